"""Format 2: the records of a case that takes the ways out and the corrections."""

import json

import pytest

from auctions.clearing import Outcome
from closeout.scenarios.playing import FIRST
from common.errors import Invalid
from contracts.services.liquidation import cash_of
from defaults.models import Default
from defaults.record.verifying import verify
from defaults.services import cases, closing, corrections, fund, laws, lots, reinstating, settling, trades
from tests.contracts.book import START, Book
from tests.defaults import liquidations
from tests.defaults.liquidations import OWNER, PORTED, STORIES, WIDE_BIDS
from tests.defaults.records import records_of
from tests.defaults.test_forged_records import GONE, alterations, forged, is_listed, unnoticed_alterations
from tests.house import FULL_BIDS, M


@pytest.fixture
def book(db, snapshots):
    with snapshots.restored("book", Book, day=START) as book:
        yield book


def verified_records(default, format=2):
    records = records_of(default)
    for record in records.values():
        assert verify(record).findings
        assert record["body"]["format"] == format
    return {reader: record["body"] for reader, record in records.items()}


@pytest.mark.parametrize("story", STORIES)
def test_both_records_verify_and_a_members_names_no_customer_and_no_other_member(book, story):
    bodies = verified_records(story(book))
    house = bodies.pop("house")
    for member, body in bodies.items():
        assert body["totals"] == house["settlement"]["totals"]
        secrets = [OWNER, PORTED, "Sell them", *(f'"{other}"' for other in bodies if other != member)]
        assert [secret for secret in secrets if secret in json.dumps(body)] == []
        assert len(body["trades"]) == sum(1 for trade in house["trades"] if trade["member"] == member)


def test_a_case_stays_in_format_1_until_it_has_something_that_needs_more(book):
    default = book.house.settled_default()
    settling.restate(default, M, "A recovery", "firm", actor=FIRST)
    verified_records(default, format=1)
    liquidations.close(book, default)
    assert verified_records(default)["A"]["stage"] == "closed"


def test_levels_can_be_frozen_and_frozen_again_after_the_latest_settlement(book):
    house = book.house
    default = house.suspend(margin=0)
    cases.record_flow(default, -100 * M, "Costs", "firm", actor=FIRST)
    house.settle(default)
    round = house.open_round(default)
    assert verified_records(default)["A"]["level"] == "40.0000"
    house.load_margins({"A": 0})
    corrections.freeze_levels_again(default, "A had no margin.", actor=FIRST)
    assert verified_records(default)["A"]["level"] == "0.0000"
    corrections.withdraw_lot(round.auction, "A mistake.", actor=FIRST)
    assert verified_records(default)["house"]["stage"] == "settled"


def test_a_survivor_that_has_failed_since_sees_only_the_nav_of_a_later_lot(book):
    house = book.house
    default = house.settled_default()
    house.suspend("D")
    house.decide(house.close(house.open_round(default, -40), WIDE_BIDS))
    later = verified_records(default)["D"]["auctions"][1]
    assert (later["seated"], later["nav"], later["rounds"]) == (False, "-40000000.00", [])


def test_a_remainder_of_rounds_that_were_all_cut_short_is_credited_to_everyone(book):
    round = book.house.open_round()
    default = round.auction.lot.default
    corrections.freeze_levels_again(default, "To be sure.", actor=FIRST)
    lots.sell_privately(round.auction, "Tern Fund", -510 * M, actor=FIRST)
    book.house.settle(default)
    assert verified_records(default)["house"]["auctions"][0]["remainder"]["credited"] == ["A", "B", "C", "D"]


def test_the_record_of_a_withdrawn_suspension_verifies(book):
    round = book.house.open_round()
    default = round.auction.lot.default
    cases.record_flow(default, -M, "Costs", "firm", actor=FIRST)
    reinstating.withdraw_suspension(default, "The wrong member.", actor=FIRST)
    assert verified_records(default)["house"]["stage"] == "withdrawn"


def test_a_drills_record_makes_nothing_due_and_keeps_its_trades_from_the_firms(book):
    book.open("otc_index", {"C": 1000, "Z": -1000}, "LIVE")
    drill = cases.declare("Z", START, margin_cents=M, drill=True, actor=FIRST)
    trades.trade(drill, trades.TradeTerms("A", "LIVE", -1100, -3 * M), actor=FIRST)
    round = book.house.close(liquidations.offer(book.house, liquidations.draw(drill, "Lot", -500)), FULL_BIDS)
    lots.decide(round, Outcome.FULL, reauction_window=None, actor=FIRST)
    settling.settle(drill, actor=FIRST)
    bodies = verified_records(drill)
    assert (bodies["house"]["fell_due"], bodies["house"]["contracts"]["firm"]["hedged"]) == ([], 100)
    assert "LIVE" not in json.dumps(bodies["A"])


def test_a_recovery_that_is_paid_out_after_closing_is_no_resource_for_the_next_loss(book):
    default = liquidations.closed_with_a_late_loss(book)
    fund.record_replenishment(default, actor=FIRST)
    settling.restate(default, 50 * M, "A recovery", "firm", actor=FIRST)
    closing.record_payout(default, "estate", actor=FIRST)
    assert verified_records(default)["house"]["no_longer_resources"]["estate"] == "110000000.00"
    settling.restate(default, -5 * M, "Another claim", "customer", actor=FIRST)
    house = verified_records(default)["house"]
    assert (house["no_longer_resources"]["estate"], house["result"]["claim_on_estate"]) == (
        "130000000.00",
        "5000000.00",
    )


def test_cash_from_before_an_upgrade_counts_as_having_fallen_due(book):
    default = book.house.settled_default()
    earlier = {"version": 1, "cash": dict(laws.cash_fallen_due(default))}
    cash_of(default.pk).delete()
    Default.objects.update(before_upgrade=earlier)
    book.house.decide(book.house.close(book.house.open_round(default), FULL_BIDS))
    body = verified_records(default)["house"]
    with pytest.raises(Invalid, match="What fell due to A is not"):
        verify(forged(body, {"cash_before_upgrade.A": GONE}))


FORGERIES = {
    liquidations.carried: [
        ({"contracts.firm.sold": 999}, "not each in exactly one state"),
        ({"contracts.customer.ported": 6, "contracts.customer.sold": 6}, "not those of the ports"),
        ({"ports.0.margin": "4000000.01"}, "more margin than that customer's part"),
        ({"ports.0.margin": "3000000.00"}, "not what the ports left"),
        ({"trades.1.cash": "-1.00"}, "its flows are not its cash"),
        ({"other_flows.0.segregated": False}, "segregated only if"),
        ({"payouts.0.customer_id": PORTED}, "never brought"),
        ({"fell_due.0": GONE}, r"\$0.00 fell due to N as trade"),
        ({"auctions.1.withdrawn": True}, "though it had sold something"),
        ({"auctions.1.rounds.0.excused": ["A", "D"]}, "A is excused, though it was not kept out"),
        ({"auctions.1.rounds.0.voided": True}, "a void round sold something"),
        ({"auctions.2.rounds.0.minimum_bids.C": "23.0000"}, "do not follow from the levels"),
        ({"auctions.2.carried_in": []}, "settlement.totals.nav"),
        ({"auctions.2.carried_in.0.quantities": [-91]}, "not part of what was taken out"),
    ],
    liquidations.provisional: [
        ({"stage": "settled", "why_provisional": []}, "something is still open"),
        ({"why_provisional": []}, "does not say why"),
        ({"payouts.0.payee": "estate"}, "not closed"),
    ],
    liquidations.closed_with_a_late_loss: [
        ({"no_longer_resources.estate": "0.00"}, "not what went to the estate"),
        ({"result.claim_on_estate": "0.00"}, "claim_on_estate"),
        ({"payouts.2.amount": "5000000.01"}, "More was paid to the customers"),
    ],
}


@pytest.mark.parametrize("story", FORGERIES)
def test_a_false_record_is_refused_and_its_fault_named(book, story):
    body = records_of(story(book))["house"]["body"]
    for changes, fault in FORGERIES[story]:
        with pytest.raises(Invalid, match=fault):
            verify(forged(body, changes))


def test_no_result_or_total_is_taken_on_trust(book):
    record = records_of(liquidations.carried(book))["house"]
    taken_on_trust = verify(record).taken_on_trust
    results = {path for path, _ in alterations(record["body"]) if path.startswith(("result", "settlement.totals"))}
    assert [path for path in results if any(is_listed(path, trusted) for trusted in taken_on_trust)] == []


@pytest.mark.slow
@pytest.mark.one_database("Checking a record needs no database.")
@pytest.mark.parametrize("story", [story for story in STORIES if story is not liquidations.provisional])
def test_every_alteration_is_refused_or_listed_as_taken_on_trust(book, story):
    assert unnoticed_alterations(records_of(story(book)), readers=["house", "A", "D", "N"]) == []
