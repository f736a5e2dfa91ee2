"""Who may reach each route. A route that is in no row here fails the test, so none can be forgotten."""

import re

import pytest
from django.db import transaction
from django.test import Client

from tests.tour import routes

PEOPLE = {
    "administrator": ("administrator",),
    "operator": ("operator",),
    "auditor": ("auditor",),
    "committee": ("committee",),
    "committee of a firm": ("committee", "B"),
    "firm administrator": ("firm_administrator", "A"),
    "bidder": ("bidder", "A"),
    "viewer": ("viewer", "A"),
}
ADMINISTRATOR = {"administrator"}
OFFICERS = ADMINISTRATOR | {"operator"}
HOUSE = OFFICERS | {"auditor", "committee"}
BIDDERS = {"firm administrator", "bidder"}
MANAGERS = ADMINISTRATOR | {"firm administrator"}
SIGNED_IN = set(PEOPLE)
PUBLIC = SIGNED_IN | {"stranger"}

# Paths are written with * for each argument. Those open to several roles still show a firm only its own rows.
PAGES = [
    (PUBLIC, "healthz api/v1/ api/v1/schema/ sign-in/ sign-out/ password/reset/ password/set/*/*/"),
    (set(), "metrics"),  # by key alone
    (SIGNED_IN, "/ sign-in/code/ account/ account/password/ account/authenticator/ notices/ firms/*/"),
    (SIGNED_IN, "rounds/*/ rounds/*/portfolio/ rounds/*/template/ rounds/*/clock/ receipts/*/ awards/*/positions/"),
    (SIGNED_IN, "statements/*/ statements/*/*/"),
    (BIDDERS, "rounds/*/terms/ rounds/*/bid/ rounds/*/release/*/"),
    (MANAGERS, "people/ people/add/ people/*/ people/*/restore/ keys/ keys/add/ keys/*/revoke/ firms/*/release/"),
    (MANAGERS, "firms/*/third-party/ firms/*/third-party/*/ firms/*/customer/ firms/*/customer/*/"),
    (HOUSE | {"committee of a firm"}, "house/defaults/ house/defaults/*/"),
    ({"committee", "committee of a firm"}, "house/defaults/*/advice/"),
    ({"committee", "committee of a firm"}, "committee/rounds/*/portfolio/ committee/rounds/*/terms/"),
    (HOUSE, "house/policy/ house/addresses/ house/audit/ house/members/ house/margins/ house/ledger/ house/drills/"),
    (HOUSE, "house/defaults/*/report/ house/defaults/*/record/ house/defaults/*/timeline/ house/lots/*/"),
    (HOUSE, "house/approvals/ house/approvals/*/ house/rounds/*/ house/rounds/*/bids/"),
    (OFFICERS, "house/members/add/ house/members/import/ house/margins/import/ firms/*/edit/"),
    (OFFICERS, "house/defaults/new/ house/defaults/*/resources/ house/defaults/*/finding/ house/defaults/*/flow/"),
    (OFFICERS, "house/defaults/*/settle/ house/defaults/*/month/ house/defaults/*/replenish/"),
    (OFFICERS, "house/defaults/*/lots/new/ house/lots/*/open/ house/lots/*/remove/ house/lots/*/sale/"),
    (OFFICERS, "house/lots/*/take-out/ house/lots/*/withdraw/ house/lots/*/link/ house/positions/*/adjust/"),
    (OFFICERS, "house/defaults/*/customer-margins/ house/defaults/*/customer-margins/import/"),
    (OFFICERS, "house/defaults/*/ports/new/ house/ports/*/withdraw/ house/ports/*/make/"),
    (SIGNED_IN, "ports/*/"),
    (BIDDERS | OFFICERS, "ports/*/accept/ ports/*/decline/"),
    (OFFICERS, "house/defaults/*/trades/new/ house/defaults/*/cancel-offsetting/"),
    (OFFICERS, "house/defaults/*/close/ house/defaults/*/payout/ house/defaults/*/corrections/suspension/"),
    (OFFICERS, "house/defaults/*/corrections/date/ house/defaults/*/corrections/levels/"),
    (HOUSE, "house/defaults/*/corrections/"),
    (OFFICERS, "house/rounds/*/decide/ house/rounds/*/extend/ house/rounds/*/announce/ house/rounds/*/remind/"),
    (OFFICERS, "house/rounds/*/close/ house/approvals/*/reject/ house/drills/new/ house/drills/*/cancel/"),
    (SIGNED_IN, "book/positions/ book/trades/ book/series/ book/series/*/ book/report/ book/report/*/ book/fund/"),
    (BIDDERS | OFFICERS, "book/positions/*/exercise/"),
    (HOUSE, "house/book/ house/book/payments/*/ house/events/ house/events/actions/*/"),
    (
        OFFICERS,
        "book/positions/import/ book/positions/*/ book/series/import/ book/series/*/amend/ book/series/*/entities/",
    ),
    (
        OFFICERS,
        "house/book/paid/ house/book/payments/*/*/ house/book/move/ house/book/early-debit/ house/book/closure/",
    ),
    (OFFICERS, "house/book/payments/*/part/ house/book/payments/*/reverse/"),
    (OFFICERS, "house/events/value/ house/events/credit/ house/events/actions/new/ house/events/actions/*/cancel/"),
    (OFFICERS, "firms/*/otc/ house/defaults/*/rate/ house/defaults/*/lots/draw/"),
    (HOUSE, "house/market/ house/market/snapshots/*/ house/valuations/ house/valuations/*/ house/what-if/"),
    (OFFICERS, "house/market/quotes/ house/market/dealer-quotes/ house/market/history/ house/valuations/new/"),
    (OFFICERS, "house/valuations/account/ house/lots/*/value/ house/lots/*/mark/"),
    (ADMINISTRATOR, "book/trades/fpml/ house/policy/edit/ house/addresses/add/ house/addresses/*/remove/"),
]
READS = [
    (PUBLIC, "signing-keys/"),
    (SIGNED_IN, "me/ members/ members/*/ margins/ notices/ awards/ sheets/ sheets/*/ rounds/ rounds/*/"),
    (SIGNED_IN, "auctions/ auctions/*/ auctions/*/positions/ auctions/*/participants/ auctions/*/announcements/"),
    (SIGNED_IN, "rounds/*/obligation/ rounds/*/held-sheet/ defaults/*/charges/ defaults/*/record/"),
    (SIGNED_IN, "series/ trades/ positions/ exercises/ values/ corporate-actions/ obligations/ payments/ exposures/"),
    (SIGNED_IN, "payments/*/records/"),
    (SIGNED_IN, "ports/ ports/*/ defaults/*/trades/"),
    (HOUSE, "defaults/*/positions/ defaults/*/tally/ defaults/*/customer-margins/ defaults/*/ports/"),
    (HOUSE, "defaults/*/payables/ defaults/*/payouts/ defaults/*/corrections/"),
    (SIGNED_IN, "fund-shares/ auctions/*/risk/ auctions/*/marks/"),
    (HOUSE, "market/snapshots/ market/episodes/ valuations/ valuations/*/ valuations/*/risk/ valuations/*/marks/"),
    (HOUSE, "policy/ audit/ ledger/ drills/ drills/*/ approvals/ approvals/*/ auctions/*/readiness/"),
    (
        HOUSE,
        "defaults/ defaults/*/ defaults/*/flows/ defaults/*/advice/ defaults/*/waterfall/ rounds/*/recommendation/",
    ),
]
WRITES = [
    (BIDDERS, "auctions/*/acknowledgement/ rounds/*/sheets/ rounds/*/held-sheet/*/release/"),
    (OFFICERS, "members/ margins/ drills/ drills/*/ approvals/*/approval/ approvals/*/rejection/ defaults/"),
    (OFFICERS, "defaults/*/resources/ defaults/*/finding/ defaults/*/substitute-month/ defaults/*/flows/"),
    (OFFICERS, "defaults/*/settlement/ defaults/*/restatements/ defaults/*/replenishment/ defaults/*/auctions/"),
    (OFFICERS, "auctions/*/ auctions/*/rounds/ auctions/*/announcements/ auctions/*/private-sale/"),
    (OFFICERS, "rounds/*/decision/ rounds/*/extension/ rounds/*/reminder/ rounds/*/close/"),
    (BIDDERS, "ports/*/acceptance/ ports/*/refusal/"),  # and officers, in a drill
    (OFFICERS, "defaults/*/customer-margins/ defaults/*/ports/ ports/*/withdrawal/ ports/*/transfer/"),
    (OFFICERS, "defaults/*/trades/ defaults/*/offsets/ defaults/*/closing/ defaults/*/payouts/"),
    (OFFICERS, "defaults/*/corrections/suspension/ defaults/*/corrections/date/ defaults/*/corrections/resources/"),
    (OFFICERS, "defaults/*/corrections/levels/ defaults/*/replenishment/*/"),
    (OFFICERS, "auctions/*/take-out/ auctions/*/withdrawal/ auctions/*/link/"),
    (BIDDERS | OFFICERS, "exercises/"),
    (
        OFFICERS,
        "series/ series/*/amendments/ series/*/entities/ positions/ positions/adjustments/ values/ credit-events/",
    ),
    (OFFICERS, "corporate-actions/ corporate-actions/preview/ corporate-actions/*/cancellation/ defaults/*/rates/"),
    (OFFICERS, "payments/*/parts/ payments/*/reversals/"),
    (OFFICERS, "payments/paid/ payments/*/failure-steps/ early-debits/ settlement-moves/ closures/"),
    (OFFICERS, "members/*/otc-checklist/ market/quotes/ market/dealer-quotes/ market/history/ valuations/"),
    (OFFICERS, "auctions/*/valuation/ auctions/*/manual-marks/"),
    (HOUSE, "what-if/"),
    (ADMINISTRATOR, "policy/ trades/ trades/fpml/ trades/listed/"),
]


def as_in_the_rows(route):
    prefix = "/api/v1/" if route.is_api else "/"
    return re.sub(r"<[^>]+>", "*", route.pattern).removeprefix(prefix) or "/"


def allowed(route, method):
    if not route.is_api:
        rows = PAGES
    elif method == "get":
        rows = READS
    else:
        rows = WRITES
    path = as_in_the_rows(route)
    found = [who for who, paths in rows if path in paths.split()]
    assert len(found) == 1, f"Say who may {method.upper()} {route.pattern}"
    return found[0]


def methods(route):
    return list(route.view.cls.operations) if route.is_api else ["get", "post"]


def is_turned_away(response):
    sent_to_sign_in = response.status_code == 302 and response.url.startswith("/sign-in/?")
    return response.status_code == 401 or sent_to_sign_in or b"does not allow this. It needs" in response.content


def test_every_row_names_a_route_that_exists():
    paths = {as_in_the_rows(route) for route in routes()}
    assert {path for _, row in PAGES + READS + WRITES for path in row.split()} == paths


@pytest.mark.one_database("A role is checked in Python. The search for a planted price reads as each role on both.")
@pytest.mark.parametrize("who", sorted(PUBLIC))
@pytest.mark.slow
def test_each_role_reaches_its_routes_and_no_other(tour, house, who):
    addresses = dict(reversed(list(tour.addresses())))  # each route's first
    browser = house.browser(*PEOPLE[who]) if who in PEOPLE else Client()
    program = house.api(*PEOPLE[who]) if who in PEOPLE else Client()
    for route, address in addresses.items():
        for method in methods(route):
            if (route.pattern, method) == ("/sign-out/", "post"):
                continue
            with transaction.atomic():
                response = getattr(program if route.is_api else browser, method)(address)
                transaction.set_rollback(True)
            if (route.pattern, method) == ("/house/approvals/<id:id>/", "post"):
                continue  # the page is the house's to read, and its service lets only an officer approve
            assert is_turned_away(response) != (who in allowed(route, method)), (method, address, response.status_code)


def test_one_firm_finds_nothing_of_anothers(tour, house):
    browser = house.browser("firm_administrator", "B")
    program = house.api("firm_administrator", "B")
    by_code = r"/(firms|members|report|statements/\d+)/A/"
    by_id = r"/(receipts|sheets|awards|positions|people|keys|ports)/\d"
    of_a = f"{by_code}|{by_id}|/held-sheet/$"
    tried = [
        (program if route.is_api else browser).get(address)
        for route, address in tour.addresses()
        if re.search(of_a, address)
    ]
    assert len(tried) > 12
    assert {response.status_code for response in tried} <= {403, 404, 405}
