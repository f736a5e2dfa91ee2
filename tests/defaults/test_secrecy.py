"""Who can learn of a drill, and what a member firm on the committee can read of a case."""

import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from django.db import transaction

from auctions.clearing import Outcome
from auctions.models import Award, Participant, Sheet
from auctions.services import rounds
from auctions.services.bidding import acknowledge_terms
from closeout.sample import market as sample_market
from closeout.scenarios.playing import FIRST
from common.access import SYSTEM
from common.errors import Conflict, NotFound
from common.holdings import Holding
from common.models import Notice
from contracts.services.book import load_positions
from contracts.services.series import get_series, list_series
from defaults import tasks
from defaults.record.verifying import verify
from defaults.services import cases, committee, drills, lots, settling
from tests.forms.browser import Browser
from tests.house import FULL_BIDS, HOUR, M, bidder
from tests.tour import routes

PUT = Holding("SPX", "put", Decimal(2917), date(2021, 6, 18), "european", "close", 1, -734_561, Decimal(680))
NO_SUCH_ID = 987_654
SHEET = {"lines": [{"percent": "100", "price": "-500000000.00"}]}
_ID_AFTER_A_WORD = re.compile(r"([\w-]+)/<id:\w+>")
# What differs between any two answers: a form's token.
_INCIDENTAL = re.compile(rb'name="csrfmiddlewaretoken" value="\w+"')


def start_drill(house, holdings=(PUT,), self_bidders="A"):
    """Z fails. The firms that are not in `self_bidders` are simulated, but for N, which has no seat."""
    drill = drills.plan_drill("Z", holdings=holdings, window=HOUR, self_bidders=self_bidders, seed=7, actor=FIRST)
    return house.sweep(drill.default.auctions.get().last_round)


def finish(house, round):
    """A outbids the simulated firms for the whole lot."""
    house.wait(HOUR * 3 / 4)
    tasks.sweep.apply()
    acknowledge_terms(round.auction, actor=bidder("A"))
    closed = house.close(round, {"A": [(100, -1)]})
    lots.decide(closed, Outcome.FULL, reauction_window=None, actor=FIRST)
    settling.settle(round.auction.lot.default, actor=FIRST)


def ids_of(round):
    """By the word before the argument in a path. What the drill does not have yet is left out."""
    default = round.auction.lot.default
    sheet = Sheet.objects.filter(round=round, member="B").first()
    award = Award.objects.filter(round=round).first()
    ids = {"rounds": round.pk, "auctions": round.auction_id, "lots": round.auction_id, "drills": default.plan.pk}
    ids |= {"defaults": default.pk, "statements": default.pk, "valuations": round.auction.lot.valuation_id}
    if sheet:
        ids |= {"sheets": sheet.pk, "receipts": sheet.pk}
    if award:
        ids |= {"awards": award.pk}
    return ids


def address_of(route, member, ids):
    pattern = re.sub(r"<text:\w+>", member, route.pattern.replace("<slug:step>", "borrow"))
    return _ID_AFTER_A_WORD.sub(lambda match: f"{match[1]}/{ids.get(match[1]) or NO_SUCH_ID}", pattern)


class Visitor:
    """One person of a firm, with a browser and a key."""

    def __init__(self, house, role, member):
        self.member = member
        self.browser = house.browser(role, member)
        self.program = house.api(role, member)

    def ask(self, route, method, ids):
        address = address_of(route, self.member, ids)
        with transaction.atomic():
            if route.is_api and method != "get":
                response = getattr(self.program, method)(address, SHEET, content_type="application/json")
            else:
                response = getattr(self.program if route.is_api else self.browser, method)(address)
            transaction.set_rollback(True)
        return response.status_code, _INCIDENTAL.sub(b"", response.content)

    def everything(self, ids):
        """What each address gives to read."""
        return {route.pattern: self.ask(route, "get", ids)[1] for route in routes() if "schema" not in route.pattern}


def telling_addresses(visitor, ids):
    """Those that answer otherwise for the drill than for something that never existed."""
    found = []
    for route in routes():
        if not any(word in ids for word in _ID_AFTER_A_WORD.findall(route.pattern)):
            continue
        for method in route.view.cls.operations if route.is_api else ("get", "post"):
            answer = visitor.ask(route, method, ids)
            if answer != visitor.ask(route, method, ids={}):
                found.append((method, route.pattern, answer[0]))
    return found


def pages_that_say(word, visitor, ids):
    return [pattern for pattern, content in visitor.everything(ids).items() if word in content]


@pytest.mark.one_database("Each filter is plain SQL, and the other tests here run them on both.")
@pytest.mark.parametrize(("role", "member"), [("firm_administrator", "B"), ("committee", "B"), ("committee", "N")])
@pytest.mark.slow
def test_no_address_tells_a_firm_of_a_drill_in_which_it_does_not_bid_for_itself(house, role, member):
    sample_market.keep_fresh()
    visitor = Visitor(house, role, member)
    round = start_drill(house)
    house.value()
    rounds.announce(round.auction, "Drill news", actor=FIRST)
    assert telling_addresses(visitor, ids_of(round)) == []
    assert pages_that_say(b"Drill ", visitor, ids_of(round)) == []

    finish(house, round)
    assert {"sheets", "awards"} <= set(ids_of(round))
    assert telling_addresses(visitor, ids_of(round)) == []
    assert pages_that_say(b"Drill ", visitor, ids_of(round)) == []
    assert pages_that_say(b'"drill":true', visitor, ids_of(round)) == []
    assert not Notice.objects.filter(audience=member).exists()


@pytest.mark.slow
def test_the_same_search_finds_the_drill_for_a_firm_that_bids_for_itself(house):
    visitor = Visitor(house, "committee", "A")
    round = start_drill(house)
    finish(house, round)
    telling = {pattern for _, pattern, _ in telling_addresses(visitor, ids_of(round))}
    assert {"/house/defaults/<id:id>/", "/statements/<id:id>/", "/committee/rounds/<id:id>/portfolio/"} <= telling
    assert {"/", "/notices/", "/house/defaults/"} <= set(pages_that_say(b"Drill ", visitor, ids_of(round)))
    assert "/api/v1/awards/" in pages_that_say(b'"drill":true', visitor, ids_of(round))


def test_a_person_cannot_acknowledge_for_a_simulated_seat(house):
    round = start_drill(house)
    with pytest.raises(NotFound, match="not a participant"):
        acknowledge_terms(round.auction, actor=house.person("bidder", "B").actor)


@pytest.mark.parametrize("door", ["page", "route"])
def test_a_lot_added_to_a_drill_has_the_same_simulated_bidders(house, door):
    default = start_drill(house).auction.lot.default
    added = lots.add_lot(default, "More", [PUT], actor=FIRST)
    if door == "route":
        house.api("operator").send(f"auctions/{added.pk}/rounds/", {"window_seconds": 3600, "accept_warnings": True})
    else:
        operator = Browser(set())
        operator.client = house.browser("operator")
        operator.open("lot-open", added.pk).press("Review", accept_warnings=True).press("Open the auction")
    round = house.sweep(added.rounds.get())
    assert rounds.bidders(added) == ["A"]
    assert set(Notice.objects.values_list("audience", flat=True)) == {"A"}
    house.wait(HOUR / 2)
    tasks.sweep.apply()
    assert set(round.sheets.values_list("member", flat=True)) == {"B", "C", "D"}


# A drill's lot that the first release drew from the book


@pytest.fixture
def undisguised(house):
    """Its round is open, and A has acknowledged the terms."""
    sample_market.keep_fresh()
    round = start_drill(house, [PUT])
    round.auction.positions.update(series="LIVE PUT")  # as the first release stored it
    house.value()
    acknowledge_terms(round.auction, actor=bidder("A"))
    rounds.announce(round.auction, "LIVE PUT was exercised.", amends_lot=True, actor=FIRST)
    return round


@pytest.mark.parametrize("role", ["bidder", "committee"])
@pytest.mark.slow
def test_no_address_gives_a_firm_an_undisguised_lot(house, undisguised, role):
    visitor = Visitor(house, role, "A")
    finish(house, undisguised)
    for secret in (b"LIVE PUT", b"734561", b"734,561"):
        assert pages_that_say(secret, visitor, ids_of(undisguised)) == []


def test_a_firm_is_told_why_an_undisguised_lot_is_closed_and_the_house_still_reads_it(house, undisguised):
    finish(house, undisguised)
    firm = house.api("bidder", "A")
    for part in ("positions", "marks", "risk"):
        path = f"auctions/{undisguised.auction_id}/{part}/"
        assert firm.read(path, expect=403)["code"] == "undisguised"
        assert house.api("auditor").read(path)
    for address in (f"/rounds/{undisguised.pk}/portfolio/", f"/awards/{Award.objects.get().pk}/positions/"):
        refused = house.browser("bidder", "A").get(f"{address}?format=csv")
        assert refused.status_code == 403
        assert "only the house can read it" in refused.text
        assert "LIVE PUT" in house.browser("auditor").get(f"{address}?format=csv").text
    assert firm.read("awards/")["results"][0]["quantities"] == []
    assert house.api("auditor").read("awards/")["results"][0]["quantities"] == [PUT.quantity]


def test_a_firms_record_of_an_undisguised_lot_verifies_without_its_quantities(house, undisguised):
    finish(house, undisguised)
    record = house.api("bidder", "A").read(f"defaults/{undisguised.auction.lot.default_id}/record/")
    [round] = record["body"]["auctions"][0]["rounds"]
    assert (round["offered"], round["award"]["quantities"]) == ([], [])
    assert verify(record).title.startswith("Record for A")


def test_a_firm_reads_the_quantities_that_it_won_of_any_other_drill_lot(house):
    finish(house, start_drill(house))
    assert house.api("bidder", "A").read("awards/")["results"][0]["quantities"] == [PUT.quantity]


# A member firm on the committee


def portfolio_of(round):
    return f"/committee/rounds/{round.pk}/portfolio/"


def case_of(round):
    return f"/house/defaults/{round.auction.lot.default_id}/"


@pytest.fixture
def live(house):
    round = house.open_round(holdings=[PUT])
    rounds.announce(round.auction, "Ten were exercised.", amends_lot=True, actor=FIRST)
    return round


def test_a_committee_member_reads_a_lot_once_their_firm_has_acknowledged(house, live):
    adviser = house.browser("committee", "B")
    assert adviser.get(portfolio_of(live)).status_code == 403
    assert "Your firm must first acknowledge" in adviser.get(case_of(live)).text
    assert "Ten were exercised." not in adviser.get(case_of(live)).text

    acknowledge_terms(live.auction, actor=bidder("B"))
    assert portfolio_of(live) in adviser.get(case_of(live)).text
    assert "Ten were exercised." in adviser.get(case_of(live)).text
    as_bidders_see_it = house.browser("bidder", "B").get(f"/rounds/{live.pk}/portfolio/?format=csv")
    assert adviser.get(f"{portfolio_of(live)}?format=csv").content == as_bidders_see_it.content
    assert "734,561" in adviser.get(portfolio_of(live)).text


def test_a_seated_firms_committee_member_cannot_acknowledge_in_person(house, live):
    with pytest.raises(Conflict, match="has no seat"):
        committee.acknowledge_in_person(live.auction, actor=house.person("committee", "B").actor)


def test_a_committee_member_with_no_seat_opens_a_lot_to_themselves_alone(house, live):
    adviser = house.browser("committee", "N")
    assert adviser.get(portfolio_of(live)).status_code == 403
    assert f"/committee/rounds/{live.pk}/terms/" in adviser.get(case_of(live)).text

    committee.acknowledge_in_person(live.auction, actor=house.person("committee", "N").actor)
    assert "734,561" in adviser.get(portfolio_of(live)).text
    assert house.browser("committee", "N", name="colleague").get(portfolio_of(live)).status_code == 403
    assert adviser.get(portfolio_of(house.open_round(live.auction.lot.default))).status_code == 403
    assert not Participant.objects.filter(member="N").exists()


@pytest.mark.parametrize("member", ["Z", "D"])
def test_a_suspended_firms_committee_member_reads_no_case_and_gives_no_advice(house, live, member):
    acknowledge_terms(live.auction, actor=bidder("D"))
    house.suspend("D")
    adviser = house.browser("committee", member)
    assert "Your firm is suspended" in adviser.get("/house/defaults/").text
    assert adviser.get(case_of(live)).status_code == 404
    assert adviser.get(portfolio_of(live)).status_code == 404
    assert adviser.post(f"{case_of(live)}advice/", {"text": "Wait."}).status_code == 404


@pytest.mark.parametrize("member", ["B", "N"])
@pytest.mark.slow
def test_a_committee_member_from_a_firm_reads_nothing_else_of_the_book(house, member):
    terms = {"kind": "otc_index", "underlying": "SPX", "type": "put", "strike": Decimal(2345), "expiry": PUT.expiry}
    list_series([{"series": "UNSOLD", **terms}], actor=SYSTEM)
    long = {"member": "A", "account": "firm", "series": "UNSOLD", "quantity": 918_273}
    load_positions([long, long | {"member": "Z", "quantity": -918_273}], actor=SYSTEM)
    sample_market.keep_fresh()
    default = house.suspend(margin=387)
    draft = lots.add_lot(default, "Unopened", [replace(PUT, quantity=-564_738)], actor=FIRST)
    round = house.open_round(default, holdings=[PUT], tolerance_cents=23 * M)
    house.value()
    cases.record_advice(default, "Others said so", actor=house.person("committee").actor)
    acknowledge_terms(round.auction, actor=bidder("B"))
    committee.acknowledge_in_person(round.auction, actor=house.person("committee", "N").actor)
    house.close(round, FULL_BIDS)

    ids = {"rounds": round.pk, "defaults": default.pk, "statements": default.pk, "series": get_series("UNSOLD").pk}
    ids["sheets"] = ids["receipts"] = Sheet.objects.get(member="A").pk
    visitor = Visitor(house, "committee", member)
    read = b""
    for auction in (round.auction, draft):
        auction.lot.refresh_from_db()
        ids |= {"auctions": auction.pk, "lots": auction.pk, "valuations": auction.lot.valuation_id}
        read += b"".join(visitor.everything(ids).values()).replace(b",", b"")
    assert b"734561" in read
    secrets = ("UNSOLD", "918273", "Unopened", "564738", "387000000", "23000000", "505000000", "Others said so")
    assert [secret for secret in secrets if secret.encode() in read] == []
