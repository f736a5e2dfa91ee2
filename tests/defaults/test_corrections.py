"""Mistakes, and participants that drop out."""

from datetime import date
from decimal import Decimal

import pytest

from auctions.models import Round
from auctions.services.awards import won_ppm
from closeout.scenarios.playing import FIRST, agree
from common.access import SYSTEM
from common.errors import Conflict, Forbidden, Invalid
from contracts.models import Payment, Position
from defaults.services import approvals, closing, lots
from defaults.services.actions import Decide
from defaults.services.book import keep_up, record_rates
from defaults.services.correction_actions import ChangeDate, ChangeResources, FreezeLevels, WithdrawSuspension
from members.models import OTC_STEPS, Member
from members.services.firms import get_member, set_otc_steps
from settlement.ledger import balances
from settlement.models import Transfer
from tests.defaults.liquidating import SHORT, assert_both_laws_hold, due, losing, offer, trade, waterfall
from tests.house import DAILY_MARGINS, FULL_BIDS, HOUR, OUTLIER_BIDS, M

WHY = "It was a mistake."


def minimums(round):
    return Round.objects.get(pk=round.pk).minimum_bids_ppm


def lose_approval(member, *, by_the_house):
    set_otc_steps(get_member(member), [], actor=SYSTEM, withdrawn_by_house=by_the_house)


# Dropping out


def test_after_a_second_suspension_the_next_rounds_minimum_bids_still_cover_the_lot(house):
    first = house.open_round()
    house.suspend("A")
    second = house.decide(house.close(first))
    assert minimums(first)["B"] == 345_000
    assert minimums(second) == {"B": 575_000, "C": 383_333, "D": 191_667}
    with pytest.raises(Invalid, match=r"57\.5"):
        house.bid(second, {"B": [(40, -510)]})


@pytest.mark.parametrize("closed", [False, True], ids=["open", "closed"])
def test_a_participant_that_loses_its_approval_wins_nothing(house, closed):
    round = house.open_round()
    house.bid(round, FULL_BIDS | {"B": [(70, -510)]})
    if closed:
        house.close(round)
    lose_approval("A", by_the_house=False)
    with pytest.raises(Forbidden, match="not approved"):
        house.bid(round, {"A": [(100, -400)]})
    house.close(round)
    agree(Decide(round.pk, "full"))
    assert list(round.awards.values_list("member", "share_ppm")) == [("B", 700_000), ("C", 300_000)]
    assert_both_laws_hold()


@pytest.mark.parametrize(("by_the_house", "won"), [(False, 0), (True, 10_000)], ids=["lapsed", "withdrawn"])
def test_only_a_withdrawal_by_the_house_counts_as_winning_its_level_of_what_is_sold_afterwards(
    house, by_the_house, won
):
    second = house.decide(house.close(house.open_round(), OUTLIER_BIDS))
    lose_approval("D", by_the_house=by_the_house)
    house.decide(house.close(second, {"A": [(100, -50)]}))
    default = second.auction.lot.default
    house.settle(default)
    survivor = default.settlements.get().reckoning.survivors["D"]
    assert (survivor.level_ppm, survivor.won_ppm) == (100_000, won)


def test_a_member_that_is_approved_again_bids_from_the_next_round(house):
    first = house.open_round()
    lose_approval("A", by_the_house=False)
    keep_up()
    set_otc_steps(get_member("A"), OTC_STEPS, actor=SYSTEM)
    with pytest.raises(Forbidden, match="from the next"):
        house.bid(first, {"A": [(100, -400)]})
    second = house.decide(house.close(first))
    assert house.close(second, {"A": [(100, -400)]}).recommended_outcome == "full"


# The wrong member


def test_withdrawing_a_suspension_makes_what_went_through_the_account_due_again(book):
    book.open("otc_index", SHORT)
    book.open("cross_rate", {"Z": 5, "A": -5}, "euros")
    book.exercise(5, "Z", "euros")
    book.trade("Z", "A")
    default = book.at("06-14").house.suspend()
    record_rates(default, {"EUR": Decimal("1.10"), "JPY": Decimal("0.00625")}, actor=FIRST)
    round = offer(book, default)

    agree(WithdrawSuspension(default.pk, WHY))
    assert get_member("Z").status == "active"
    assert set(Payment.objects.filter(member="Z").values_list("currency", "state", "outstanding")) == {
        ("USD", "due", -500_00),
        ("EUR", "due", 5000_00),
        ("JPY", "due", -800_000),
    }
    assert Payment.objects.filter(member="Z").earliest("due_at").due_at.date() == date(2024, 6, 17)
    assert (Round.objects.get(pk=round.pk).voided, Position.objects.exclude(lot=0).count()) == (True, 0)
    held = balances(Transfer.objects.all())
    assert not any(amount for (account, _), amount in held.items() if account.startswith(("liquidation", "house")))
    assert book.told("B", "default.corrected")
    assert_both_laws_hold()


def test_the_member_can_later_fail_in_earnest(book):
    book.trade("Z", "A")
    agree(WithdrawSuspension(book.at("06-11").house.suspend().pk, WHY))
    assert book.house.settle(book.house.suspend()).loss == 500_00
    assert_both_laws_hold()


def test_it_repays_segregated_proceeds_that_its_customers_have_already_had(book):
    book.open("credit", {"Z customer X": 3, "A": -3})
    default = book.house.suspend()
    book.confirm("ACME")
    book.at("06-13")
    closing.record_payout(default, "owner", "X", actor=FIRST)
    agree(WithdrawSuspension(default.pk, WHY))
    assert (Payment.objects.get(member="Z").outstanding, due("repayment")) == (3_000_00, {"Z": -3_000_00})


def test_it_rejoins_another_default_as_a_survivor_and_bids_from_the_next_round(house):
    first = house.open_round()
    wrong = house.suspend("D")
    second = house.decide(house.close(first, OUTLIER_BIDS))
    agree(WithdrawSuspension(wrong.pk, WHY))
    with pytest.raises(Forbidden, match="from the next"):
        house.bid(second, {"D": [(100, -50)]})
    third = house.decide(house.close(second))
    house.decide(house.close(third, {"D": [(100, -50)]}))
    # Its level of the 90% that was sold without it, and the 10% that it then won.
    assert won_ppm(third.auction)["D"] == 90_000 + 100_000


def test_a_default_that_was_settled_without_it_is_restated(house):
    wrong = house.suspend("D")
    default = losing(house, "Z", 77)
    assert house.settle(default).charges["A"].proportionate == 12 * M
    agree(WithdrawSuspension(wrong.pk, WHY))
    assert waterfall(default).charges["D"].proportionate == 37 * M * 30 // 400
    assert house.browser("viewer", "D").get(f"/statements/{default.pk}/").status_code == 200


@pytest.mark.parametrize("correction", [WithdrawSuspension, lambda pk, why: ChangeDate(pk, "2024-06-07", why)])
def test_the_suspension_and_its_date_stand_once_anything_is_traded_or_settled(book, correction):
    book.open("otc_index", SHORT)
    traded = book.house.suspend()
    trade(traded, "A", -1, 0)
    settled = book.house.suspend("D")
    book.house.settle(settled)
    for default in (traded, settled):
        with pytest.raises(Conflict, match="too late"):
            agree(correction(default.pk, WHY))


# Wrong figures


def test_a_new_date_in_another_month_freezes_the_levels_from_the_month_before_it(house):
    house.load_margins(dict.fromkeys("ABCD", M), month=date(2020, 1, 1))
    round = house.open_round()
    agree(ChangeDate(round.auction.lot.default_id, "2020-02-28", WHY))
    assert Member.objects.get(code="Z").suspended_on == date(2020, 2, 28)
    assert set(round.auction.participants.values_list("level_ppm", flat=True)) == {250_000}


def test_changing_the_margin_restates_a_settled_default(house):
    default = losing(house, "Z", 520)
    house.settle(default)
    proposal = approvals.propose(ChangeResources(default.pk, 470 * M, 0, 10 * M, WHY), actor=FIRST)
    assert "Assessments: $0.00, from $80,000,000.00" in proposal.effects
    approvals.reject(proposal, "", actor=FIRST)
    agree(ChangeResources(default.pk, 470 * M, 0, 10 * M, WHY))
    assert (waterfall(default).borne_by_others, due("assessment", "refund")) == (0, {})
    assert_both_laws_hold()


def test_a_correction_needs_a_reason(house):
    with pytest.raises(Invalid, match="needs a reason"):
        agree(ChangeResources(house.suspend().pk, M, 0, 0, " "))


def test_freezing_the_levels_again_voids_the_open_round_until_anything_is_sold(house):
    round = house.open_round()
    default = round.auction.lot.default
    house.load_margins(DAILY_MARGINS | {"D": 1_100 * M})
    agree(FreezeLevels(default.pk, WHY))
    assert (Round.objects.get(pk=round.pk).voided, minimums(round)["D"]) == (True, 115_000)
    second = house.sweep(lots.open_lot(round.auction, window=HOUR, actor=FIRST))
    assert minimums(second)["D"] == 632_500
    house.decide(house.close(second, {"D": [(100, -500)]}))
    with pytest.raises(Conflict, match="too late"):
        agree(FreezeLevels(default.pk, WHY))
