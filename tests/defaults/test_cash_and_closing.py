"""Whatever a member must pay or collect falls due, and a surplus leaves only when the case is closed."""

from datetime import date

import pytest

from closeout.scenarios.playing import FIRST, agree
from common.access import SYSTEM
from common.errors import Conflict, Invalid
from common.policy import set_policy
from contracts.models import Obligation
from defaults.services import cases, closing, lots, settling
from defaults.services.exit_actions import CloseCase
from settlement.ledger import balances
from settlement.models import Transfer
from tests.defaults.liquidating import (
    SHORT,
    assert_both_laws_hold,
    drawn,
    due,
    losing,
    offer,
    pay_everything,
    restate,
    sell,
    trade,
    waterfall,
)
from tests.house import OUTLIER_BIDS, M

DEPOSITS = {"A": 120 * M, "B": 90 * M, "C": 80 * M, "D": 30 * M, "N": 80 * M}


def test_awards_and_assessments_are_netted_and_paid_like_any_other_amount(book):
    book.trade("A", "B", premium=M)
    default = book.house.suspend(margin=0)
    sell(book, book.house.open_round(default))
    book.house.settle(default)
    assert due("award") == {"A": 260 * M, "B": 208 * M, "C": 52 * M}
    assert due("assessment") == {member: -deposit // 5 for member, deposit in DEPOSITS.items()}
    assert set(Obligation.objects.exclude(purpose="").values_list("cause", "settles_on")) == {
        ("failure", date(2024, 6, 11))
    }
    assert drawn() == DEPOSITS | {"Z": 40 * M}

    book.at("06-11")
    assert (book.cash("A"), book.cash("D")) == ({"06-11": (260 - 24 - 1) * M}, {"06-11": -6 * M})
    assert book.told("D", "payment.missed")
    assert balances(Transfer.objects.all())["house:clearing", "USD"] == 0
    assert_both_laws_hold()


def test_a_private_sale_falls_due_only_to_a_buyer_that_is_a_member(house):
    default = house.suspend()
    for buyer in ("d", "A stranger"):
        round = house.decide(house.close(house.open_round(default), OUTLIER_BIDS), reauction=None)
        lots.sell_privately(round.auction, buyer, -55 * M, actor=FIRST)
    assert due("private_sale") == {"D": 55 * M}
    assert_both_laws_hold()


def test_a_winner_that_fails_before_it_is_paid_collects_through_its_own_liquidating_account(book):
    sell(book, book.house.open_round())
    second = book.house.suspend("C")
    book.at("06-11")
    assert list(second.flows.values_list("side", "amount_cents")) == [("firm", 52 * M)]


def test_a_restatement_makes_only_the_difference_due(house):
    default = losing(house, "Z", 520)
    house.settle(default)
    restate(default, 60)
    assert (due("assessment")["A"], due("refund")["A"]) == (-24 * M, 18 * M)
    restate(default, 120)
    assert (due("assessment", "refund"), drawn()["A"], due("deposit_refund")) == ({}, 90 * M, {})


def test_a_drill_makes_nothing_due_and_draws_on_no_deposit(house):
    drill = cases.declare("Z", date(2020, 3, 20), drill=True, actor=FIRST)
    cases.record_flow(drill, -900 * M, "Close-out", "firm", actor=FIRST)
    assert settling.settle(drill, actor=FIRST).reckoning.result.assessments
    assert (Obligation.objects.count(), drawn()) == (0, {})


def test_a_refund_first_reduces_what_is_drawn_and_the_rest_falls_due(house):
    default = losing(house, "Z", 240)
    house.settle(default)
    settling.record_replenishment(default, member="a", actor=FIRST)
    assert ("A" in drawn(), drawn()["B"]) == (False, 45 * M)
    restate(default, -100)
    assert drawn()["A"] == 30 * M
    restate(default, 140)
    assert ("A" in drawn(), drawn()["B"], due("deposit_refund")) == (False, 36 * M, {"A": 12 * M})
    restate(default, -40)
    assert drawn()["A"] == 12 * M


def test_a_refund_from_one_default_first_makes_good_what_another_has_drawn(house):
    first = losing(house, "Z", 140)
    house.settle(first)
    settling.record_replenishment(first, actor=FIRST)
    house.settle(losing(house, "D", 67))
    assert drawn()["A"] == 12 * M
    restate(first, 100)
    assert ("A" in drawn(), due("deposit_refund")["A"]) == (False, 18 * M)


def test_only_a_survivor_can_replenish(house):
    default = losing(house, "Z", 240)
    house.settle(default)
    for member in ("Z", "NOBODY"):
        with pytest.raises(Invalid, match="not an active member that survived"):
            settling.record_replenishment(default, member=member, actor=FIRST)


def test_a_recovery_on_the_first_of_two_defaults_refunds_the_seconds_assessments(house):
    set_policy(house_contribution_cents=10 * M, actor=SYSTEM)
    first = losing(house, "Z", 420)
    second = losing(house, "D", 140)
    house.settle(first)
    assert house.settle(second).assessments == 110 * M
    restate(first, 380)
    result = waterfall(second)
    assert (result.house_contribution, result.proportionate_charges, result.assessments) == (10 * M, 100 * M, 0)
    assert due("assessment", "refund") == {}
    # What the second has now taken is no longer there for the first.
    assert restate(first, -380).proportionate_charges == 270 * M
    assert waterfall(second) == result
    assert_both_laws_hold()


def test_a_recovery_gives_a_later_defaulter_its_own_deposit_back(house):
    first = losing(house, "Z", 240)
    house.settle(first)
    second = losing(house, "D", 30)
    assert house.settle(second).defaulter_deposit == 15 * M
    restate(first, 200)
    assert (waterfall(second).defaulter_deposit, drawn()) == (30 * M, {"D": 30 * M, "Z": 40 * M})


def test_a_settlement_with_contracts_open_is_provisional_and_a_later_lot_restates_it(book):
    book.open("otc_index", SHORT)
    default = book.house.suspend()
    book.house.settle(default)
    default.refresh_from_db()
    assert (default.status, closing.stage_of(default), closing.payables(default)) == ("settled", "provisional", [])
    with pytest.raises(Conflict, match="still has open contracts"):
        agree(CloseCase(default.pk))

    second = sell(book, offer(book, default), OUTLIER_BIDS)
    so_far = default.settlements.last().reckoning
    assert (so_far.result.loss, so_far.account.nav, so_far.result.priority_charges) == (486 * M, 0, 0)
    sell(book, second, {"A": [(100, -54)]})
    assert (waterfall(default).loss, waterfall(default).priority_charges) == (540 * M, 105 * M)
    assert_both_laws_hold()


def closed_with_a_surplus(book):
    """$320m goes to the estate, and $15m for the customers. A segregated long is still open."""
    book.open("otc_index", {"C": 990, "Z": -1000, "Z customer X": 10})
    default = book.house.suspend(customer_margin_cents=15 * M)
    trade(default, "A", -1000, -100 * M)
    book.house.settle(default)
    with pytest.raises(Conflict, match="not yet recorded as paid"):
        agree(CloseCase(default.pk))
    book.at("06-11")
    pay_everything()
    return agree(CloseCase(default.pk))


def test_a_surplus_is_payable_once_the_case_is_closed(book):
    default = closed_with_a_surplus(book)
    assert [(each.payee, each.unpaid_cents) for each in closing.payables(default)] == [
        ("customers", 15 * M),
        ("estate", 320 * M),
    ]
    closing.record_payout(default, "estate", actor=FIRST)
    assert balances(Transfer.objects.all())["member:Z:estate", "USD"] == 0
    with pytest.raises(Conflict, match="closed"):
        trade(default, "A", -1, 0)


def test_a_loss_after_closing_goes_down_the_waterfall_as_a_claim_on_the_estate(book):
    default = closed_with_a_surplus(book)
    restate(default, -40)
    result = restate(default, -10, side="customer")
    assert (result.defaulter_margin, result.proportionate_charges) == (100 * M, 50 * M)
    assert (result.returned_to_estate, result.returned_for_customers) == (320 * M, 15 * M)
    assert closing.claim_on_estate_cents(default) == 50 * M
    restate(default, 55)
    assert (closing.claim_on_estate_cents(default), waterfall(default).returned_to_estate) == (0, 325 * M)
    assert_both_laws_hold()


def test_a_gain_that_was_paid_out_offsets_no_later_loss(house):
    default = losing(house, "Z", -10)
    house.settle(default)
    default = agree(CloseCase(default.pk))
    assert restate(default, -4).proportionate_charges == 4 * M
    assert_both_laws_hold()


def test_a_segregated_long_still_pays_its_owner_after_closing(book):
    default = closed_with_a_surplus(book)
    book.at("06-21").value(4900)
    book.at("06-24")
    assert closing.payables(default)[0] == ("owner", "X", 1000_00, 0)
    assert waterfall(default).returned_for_customers == 15 * M + 1000_00
