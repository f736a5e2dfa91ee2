"""A liquidation, as the house's and the members' programs run it."""

from collections import Counter

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.defaults.programs import book as book
from tests.defaults.programs import officers as officers
from tests.house import everything_stored

TRADE = {"member": "N", "series": "QRS", "quantity": 30, "cash": "3000000"}
HEDGE = {"member": "B", "series": "QRS 70", "quantity": -6, "cash": "-600"}
OWNERS_SALE = {"member": "B", "series": "BASKET", "quantity": 5, "cash": "4000", "side": "customer", "customer_id": "X"}
PORT = {"customer_id": "Y", "receiver": "A"}


def offer(officers, case):
    return f"ports/{officers.one.send(f'{case}ports/', PORT, expect=201)['id']}/"


def bid(book, round, member, percent, price):
    sheet = {"lines": [{"percent": percent, "price": price}]}
    book.house.api("bidder", member).send(f"{round}sheets/", sheet, expect=201)


def assert_both_laws_hold(officers, case):
    """And that the positions add up to the tally."""
    tally = officers.one.read(f"{case}tally/")
    assert tally["contracts_law"] == {"holds": True, "faults": []}
    assert tally["money_law"] == {"holds": True, "faults": []}
    listed = Counter()
    for side, state, contracts in officers.rows(f"{case}positions/", "side", "state", "contracts"):
        listed[side, state.replace("in_lot", "in_lots")] += contracts
    for side in ("firm", "customer"):
        for state in ("open", "in_lots", "sold", "ported", "cancelled", "run_off"):
            assert listed[side, state] == tally[side][state], (side, state)


def test_a_whole_liquidation_from_suspension_to_a_closed_case_with_every_payment_recorded(book, officers):
    one = officers.one
    case = officers.suspend(customer_margin="5000000")
    assert one.read(case)["stage"] == "liquidating"

    risk = book.house.api("administrator", scopes=["feed"])
    risk.call("put", f"{case}customer-margins/", {"margins": [{"customer_id": "Y", "margin": "2000000"}]}, expect=204)
    assert officers.rows(f"{case}customer-margins/", "customer_id", "margin") == [("Y", "2000000.00")]
    port = offer(officers, case)
    assert one.send(f"{port}transfer/", expect=409)["code"] == "not_accepted"
    alder = book.house.api("bidder", "A")
    (offered,) = alder.read("ports/?state=offered")["results"]
    assert (offered["member"], offered["margin"], offered["positions"][0]["quantity"]) == ("Z", "2000000.00", -8)
    alder.send(f"{port}acceptance/")
    officers.agree(f"{port}transfer/")
    assert alder.read(port)["state"] == "done"
    assert book.held("QRS 70") == {"A customer Y": -8, "B": 8}

    officers.agree(f"{case}trades/", OWNERS_SALE | {"instruction": "X's letter of 10 June"})
    (flow,) = officers.rows(f"{case}flows/", "amount", "customer_id", "segregated", "trade")
    assert flow == ("4000.00", "X", True, one.read(f"{case}trades/")["results"][0]["id"])
    assert officers.rows(f"{case}payables/", "payee", "customer_id", "unpaid") == [("owner", "X", "4000.00")]
    one.send(f"{case}payouts/", {"payee": "owner", "customer_id": "X"}, expect=201)

    auction, round = officers.open_lot(case)
    assert_both_laws_hold(officers, case)
    bid(book, round, "A", "50", "-505000000")
    bid(book, round, "B", "50", "-510000000")
    officers.close_round()
    officers.agree(f"{round}decision/", {"outcome": "full"})
    assert one.read(auction)["ending"] == "sold"

    officers.agree(f"{case}settlement/")
    assert one.read(case)["stage"] == "provisional"
    assert one.read(f"{case}waterfall/")["provisional"] is True
    (charge,) = alder.read(f"{case}charges/")["results"]
    assert charge["provisional_because"] == ["The failed member still has open contracts."]
    refusal = one.send(f"{case}closing/", expect=409)
    assert refusal["problems"][0]["message"] == "The failed member still has open contracts."

    officers.agree(f"{case}trades/", TRADE)
    waterfall = one.read(f"{case}waterfall/")
    assert (waterfall["version"], waterfall["loss"], waterfall["provisional"]) == (2, "507000000.00", False)
    assert one.read(case)["stage"] == "settled"
    assert "not yet recorded as paid" in one.send(f"{case}closing/", expect=409)["problems"][0]["message"]

    book.at("06-11 08:00")
    assert sorted(officers.rows("payments/", "member", "amount")) == [
        ("A", "255000000.00"),
        ("B", "254996000.00"),
        ("N", "-3000000.00"),
    ]
    officers.record_payments()
    officers.agree(f"{case}closing/")
    one.send(f"{case}payouts/", {"payee": "customers"}, expect=201)
    assert officers.rows(f"{case}payouts/", "payee", "amount") == [("owner", "4000.00"), ("customers", "3000000.00")]
    assert set(officers.rows(f"{case}payables/", "unpaid")) == {("0.00",)}
    assert set(officers.rows("payments/", "outstanding")) == {("0.00",)}
    assert_both_laws_hold(officers, case)

    closed = one.read(case)
    assert (closed["status"], closed["stage"], closed["provisional_because"]) == ("settled", "closed", [])
    assert (closed["ported_margin"], closed["segregated_proceeds"]) == ("2000000.00", "4000.00")
    assert closed["closed_at"]
    officers.agree(f"{case}restatements/", {"amount": "-1000000", "memo": "Legal costs"})
    assert officers.rows("defaults/", "claim_on_estate") == [("1000000.00",)]


def test_positions_are_listed_by_side_and_state_a_page_at_a_time(officers):
    case = officers.suspend()
    officers.agree(f"{case}trades/", TRADE | {"quantity": 10})
    officers.agree(f"{case}trades/", HEDGE)
    auction, _ = officers.open_lot(case)
    assert officers.rows(f"{case}positions/?side=firm", "series", "state", "quantity", "auction") == [
        ("PUT", "in_lot", -100, officers.one.read(auction)["id"]),
        ("QRS", "open", 20, None),
        ("QRS", "sold", 10, None),
        ("QRS 70", "open", 6, None),
    ]
    assert officers.rows(f"{case}positions/?state=open&customer_id=X", "series", "segregated") == [("BASKET", 5)]
    page = officers.one.read(f"{case}positions/?page_size=4&page=2")
    assert (page["count"], [row["state"] for row in page["results"]]) == (6, ["sold", "open"])
    assert officers.one.read(f"{case}positions/?state=lost", expect=400)["problems"][0]["field"] == "state"
    assert_both_laws_hold(officers, case)


def test_offsetting_positions_cancel_with_no_cash(book, officers):
    book.open("stock", {"Z": 7, "Z market_maker": -4, "B": -3}, name="QRS 80", strike=80)
    case = officers.suspend()
    officers.agree(f"{case}offsets/", {"side": "firm"})
    assert officers.rows(f"{case}positions/?state=cancelled", "account", "quantity") == [
        ("firm", 4),
        ("market_maker", -4),
    ]
    assert officers.rows(f"{case}flows/") == []
    assert_both_laws_hold(officers, case)


def test_only_its_receiver_sees_or_answers_a_port(book, officers):
    case = officers.suspend()
    port = offer(officers, case)
    for member in "BZ":
        other = book.house.api("firm_administrator", member)
        assert other.read("ports/")["count"] == 0
        other.read(port, expect=404)
        other.send(f"{port}acceptance/", expect=404)
    officers.one.send(f"{port}acceptance/", expect=403)
    book.house.api("viewer", "A").send(f"{port}acceptance/", expect=403)
    assert book.house.api("bidder", "A", scopes=["bid"]).send(f"{port}refusal/")["state"] == "declined"

    again = offer(officers, case)
    officers.one.send(f"{again}withdrawal/")
    book.house.api("bidder", "A").send(f"{again}acceptance/", expect=409)
    assert officers.rows(f"{case}ports/", "state") == [("declined",), ("withdrawn",)]


def test_a_firm_sees_its_own_trades_and_nothing_of_the_failed_members_book(book, officers):
    case = officers.suspend()
    officers.agree(f"{case}trades/", TRADE)
    officers.agree(f"{case}trades/", HEDGE)
    (own,) = book.house.api("viewer", "B").read(f"{case}trades/")["results"]
    assert (own["series"], own["quantity"], own["cash"], own["detail"]) == ("QRS 70", -6, "-600.00", None)
    assert book.house.api("viewer", "A").read(f"{case}trades/")["count"] == 0
    assert [detail["hedged"] for (detail,) in officers.rows(f"{case}trades/", "detail")] == [0, 6]


def test_one_officer_rehearses_a_port_and_a_trade_which_no_firm_can_find(book, officers):
    drill = officers.one.send("drills/", {"member": "Z", "window_seconds": 3600, "self_bidders": ["A"]})
    case = f"defaults/{drill['default']}/"
    port = offer(officers, case)
    alder = book.house.api("bidder", "A")
    alder.read(port, expect=404)
    alder.send(f"{port}acceptance/", expect=404)
    officers.one.send(f"{port}acceptance/")
    assert officers.one.send(f"{port}transfer/")["state"] == "approved"
    assert officers.one.send(f"{case}trades/", TRADE | {"member": "A"})["state"] == "approved"
    alder.read(f"{case}trades/", expect=404)
    assert book.held("QRS 70") == {"Z customer Y": -8, "B": 8}


@pytest.mark.parametrize(
    ("method", "path", "body", "cause"),
    [
        ("post", "trades/", TRADE | {"series": "PUT", "quantity": -100}, "OTC"),
        ("post", "trades/", TRADE | {"quantity": 0}, "at least one contract"),
        ("post", "trades/", OWNERS_SALE, "owner's instruction"),
        ("post", "ports/", PORT | {"customer_id": "Nobody"}, "holds nothing"),
        ("post", "payouts/", {"payee": "estate"}, "only once the case is closed"),
        ("put", "customer-margins/", {"margins": [{"customer_id": "Y", "margin": "0"}] * 2}, "given twice"),
        ("put", "customer-margins/", {"margins": [{"customer_id": "Y", "margin": "1"}]}, "more than the customer"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(officers, method, path, body, cause):
    case = officers.suspend()
    before = everything_stored()
    assert cause in officers.one.call(method, f"{case}{path}", body, expect=400)["message"]
    assert everything_stored() == before


def test_a_remainder_that_is_taken_out_is_open_again(officers):
    case = officers.suspend()
    auction, round = officers.open_lot(case)
    officers.one.send(f"{auction}take-out/", expect=409)
    officers.fail_round(round)
    assert officers.one.read(auction)["ending"] is None
    officers.agree(f"{auction}take-out/")
    assert officers.rows("auctions/", "status", "ending") == [("sold", "taken_out")]
    assert officers.rows(f"{case}positions/?series=PUT", "state") == [("open",)]


def test_an_exercise_voids_the_round_and_the_next_can_have_a_fresh_nav(book, officers):
    case = officers.suspend()
    auction, round = officers.open_lot(case)
    book.exercise(40, name="PUT")
    book.at("06-10 20:00").value(4900)
    book.at("06-11")
    assert officers.rows("rounds/", "outcome", "voided") == [("failed", True)]
    round = officers.open_round(auction, nav="-290000000")
    assert officers.one.read(round)["mark"] == "-290000000.00"
    assert officers.rows(f"{case}positions/?series=PUT", "state", "quantity") == [("in_lot", -60), ("run_off", -40)]


def test_a_past_round_keeps_its_own_minimum_bid_after_a_participant_drops_out(book, officers):
    auction, first = officers.open_lot(officers.suspend())
    officers.fail_round(first)
    officers.suspend("B")
    second = officers.open_round(auction)
    alder = book.house.api("bidder", "A")
    minimums = [alder.read(f"{round}obligation/")["participant"]["minimum_bid"] for round in (first, second)]
    assert minimums == ["46.0000", "65.7143"]
    assert officers.rows(f"{auction}participants/", "member", "dropped_out")[:2] == [("A", None), ("B", "suspended")]


def test_one_member_replenishes_its_own_deposit(officers):
    case = officers.suspend()
    officers.one.send(f"{case}flows/", {"amount": "-500000000", "memo": "Losses"})
    officers.agree(f"{case}settlement/")
    officers.one.send(f"{case}replenishment/A/", expect=204)
    drawn = dict(officers.rows("members/", "member", "drawn"))
    assert (drawn["A"], drawn["B"]) == ("0.00", "18000000.00")
    assert "not an active member" in officers.one.send(f"{case}replenishment/Z/", expect=400)["message"]


def test_no_list_asks_a_question_for_each_row(officers):
    case = officers.suspend()

    def add_rows():
        officers.agree(f"{case}trades/", TRADE | {"quantity": 1})
        officers.one.send(f"{offer(officers, case)}withdrawal/")
        auction, round = officers.open_lot(case)
        officers.fail_round(round)
        officers.agree(f"{auction}take-out/")

    def count_queries():
        with CaptureQueriesContext(connection) as queries:
            for path in ("ports/", "auctions/", "approvals/", f"{case}trades/", f"{case}flows/", f"{case}positions/"):
                officers.one.read(path)
        return len(queries)

    add_rows()
    with_few = count_queries()
    add_rows()
    assert count_queries() == with_few
