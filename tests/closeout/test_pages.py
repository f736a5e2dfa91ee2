"""What holds for every page and route."""

from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from tests.tour import MARKUP, Tour


def visit_everything(tour):
    """Each address as the house and as a firm: the answer, and how many queries it took."""
    roles = ("administrator", "firm_administrator")
    browsers, programs = map(tour.house.browser, roles), map(tour.house.api, roles)
    for role, browser, program in zip(roles, browsers, programs, strict=True):
        for number, (route, address) in enumerate(tour.addresses()):
            connection.queries_log.clear()
            with CaptureQueriesContext(connection) as queries:
                response = (program if route.is_api else browser).get(address)
            yield (role, number, route.pattern), response, len(queries)


def test_query_counts_do_not_grow_with_the_rows_shown(house):
    def counts(**size):
        with transaction.atomic():
            found = {key: count for key, _, count in visit_everything(Tour(house, **size))}
            transaction.set_rollback(True)
        return found

    small, large = counts(), counts(members=16, positions=30)
    assert {key: (small[key], count) for key, count in large.items() if count > small[key]} == {}


def test_users_text_stays_text_under_a_strict_policy_and_nothing_is_cached(house):
    pages = [
        (key, r) for key, r, _ in visit_everything(Tour(house)) if r.get("Content-Type", "").startswith("text/html")
    ]
    assert sum("&lt;b&gt;" in response.text for _, response in pages) > 10
    for key, response in pages:
        assert MARKUP not in response.text, key
        assert " style=" not in response.text, key
        assert response["Content-Security-Policy"].startswith(
            "default-src 'none'; script-src 'self'; style-src 'self';"
        )
        assert "no-store" in response["Cache-Control"]


def test_a_committee_member_from_a_bidding_firm_sees_no_other_bid_and_no_tolerance(house):
    tour = Tour(house)
    committee, secrets = house.browser("committee", "B"), ("25,000,000", "380,000,000", "fence", "Alder &")
    for _, address in tour.addresses():
        if address.startswith("/statements/"):
            continue  # a settled waterfall is every member's to read
        response = committee.get(address)
        assert not any(secret.encode() in response.content for secret in secrets), address
    case = f"/house/defaults/{tour.default.pk}/"
    committee.post(f"{case}advice/", {"text": "Void it."})
    assert "Void it." in committee.get(case).text
    assert "Void it." in house.browser("auditor").get(case).text
    assert "fence" in house.browser("auditor").get(f"/house/rounds/{tour.closed.pk}/").text
