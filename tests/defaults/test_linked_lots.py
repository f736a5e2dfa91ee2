"""Lots and the book: each contract is sold once, and a round's prices are for the lot that exists."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from auctions.models import Award, Round
from auctions.services.awards import won_ppm
from closeout.scenarios.playing import FIRST, agree
from common.access import SYSTEM
from common.errors import Conflict, Invalid
from common.listed_options import parse_osi
from common.policy import set_policy
from defaults.models import Lot
from defaults.services import cases, lots, ports
from defaults.services.actions import Decide
from defaults.services.correction_actions import LinkLot, WithdrawLot
from defaults.services.exit_actions import CancelOffsetting, TakeOut
from tests.defaults.liquidating import (
    SHORT,
    assert_both_laws_hold,
    contents,
    draw,
    due,
    offer,
    open_for_bids,
    put,
    sell,
    trade,
    waterfall,
)
from tests.house import FULL_BIDS, HOUR, OUTLIER_BIDS, M, everything_stored


def warnings(auction):
    return {check.key for check in lots.readiness(auction.lot.default, auction) if check.state == "warning"}


def test_an_uploaded_lot_that_is_also_in_the_book_is_paid_for_once(book):
    book.open("otc_index", {"C": 1_000_000, "Z": -1_000_000})
    default = book.house.suspend()
    sell(book, book.house.open_round(default, holdings=[put(-1_000_000)]))
    assert book.held() == {"A": -500_000, "B": -400_000, "C": 900_000}
    book.at("06-21").value(4500)
    book.at("06-24")
    assert book.house.settle(default).loss == 520 * M
    assert_both_laws_hold()


def test_a_row_is_split_over_the_free_positions_of_its_sign(book):
    book.open("otc_index", {"Z": -300, "Z market_maker": -100, "C": 400})
    default = book.house.suspend()
    sell(book, book.house.open_round(default, holdings=[put(-60), put(-40)]))
    assert book.held() == {"Z": -225, "Z market_maker": -75, "A": -50, "B": -40, "C": 390}
    assert_both_laws_hold()


@pytest.mark.parametrize("rows", [[put(-1001)], [put(5)], [put(-600), put(-600)]], ids=["more", "other sign", "twice"])
def test_a_row_that_the_book_does_not_have_free_is_refused(book, rows):
    book.open("otc_index", SHORT)
    default = book.house.suspend()
    before = everything_stored()
    with pytest.raises(Invalid, match="contracts are free"):
        lots.add_lot(default, "Lot", rows, nav_cents=-M, actor=FIRST)
    assert everything_stored() == before


def test_a_row_for_what_has_gone_since_the_suspension_is_refused(book):
    book.open("otc_index", SHORT)
    default = book.house.suspend()
    trade(default, "A", -1000, -M)
    with pytest.raises(Invalid, match="only 0 short"):
        book.house.lot(default, holdings=[put(-1000)])


def test_a_listed_option_is_linked_by_its_symbol(book):
    book.open("stock", {"Z": 10, "D": -10})
    default = book.house.suspend()
    call = replace(parse_osi("QRS   241220C00060000"), quantity=10)
    sell(book, book.house.open_round(default, holdings=[call]))
    assert book.held() == {"A": 5, "B": 4, "C": 1, "D": -10}


def test_what_matches_nothing_stays_apart_and_draws_a_warning_only_if_the_member_has_a_book(book):
    book.open("otc_index", SHORT)
    default = book.house.suspend()
    mixed = book.house.lot(default, holdings=[put(-100), put(-100, strike=4000)])
    assert contents(mixed) == [("S", -100), ("", -100)]
    assert "book" in warnings(mixed)
    assert "book" in warnings(book.house.lot(default))
    assert "book" not in warnings(book.house.lot(default, holdings=[put(-100)]))
    assert "book" not in warnings(book.house.lot(book.house.suspend("N")))


def test_the_checklist_warns_of_an_expiry_inside_the_window_and_of_a_waiting_port(book):
    book.open("otc_index", {"Z customer X": -10, "C": 10})
    default = book.house.suspend()
    ports.offer_port(default, "X", "B", actor=FIRST)
    auction = draw(default, side="customer")
    assert warnings(auction) & {"ports", "expiry"} == {"ports"}
    with pytest.raises(Conflict, match="expires on 21 Jun"):
        lots.open_lot(auction, window=12 * 24 * HOUR, actor=FIRST)


def offsetting_customers(book):
    """X's short frees its long, which equals Y's short."""
    book.open("otc_index", {"Z customer X": 40, "Z customer Y": -40})
    book.open("otc_index", {"Z customer X": -40, "C": 40}, "short", strike=4000)
    return book.house.suspend()


@pytest.mark.parametrize("uploaded", [False, True], ids=["drawn", "uploaded"])
def test_positions_that_cancel_each_other_go_with_the_lot_and_cancel_at_its_first_award(book, uploaded):
    default = offsetting_customers(book)
    if uploaded:
        round = book.house.open_round(default, holdings=[put(-40, strike=4000)], side="customer")
    else:
        round = offer(book, default, side="customer")
    assert (contents(round.auction), cases.book_of(default).tally("customer").in_lots) == ([("short", -40)], 120)
    sell(book, round)
    tally = cases.book_of(default).tally("customer")
    assert (book.held(), tally.open, tally.sold, tally.cancelled) == ({}, 0, 40, 80)
    assert_both_laws_hold()


def test_two_officers_can_cancel_them_without_a_lot_but_never_a_segregated_long(book):
    book.open("otc_index", {"Z customer X": 7, "Z customer Y": -7}, "kept", type="call")
    default = offsetting_customers(book)
    agree(CancelOffsetting(default.pk, "customer"))
    assert (book.held(), book.held("kept")) == ({}, {"Z customer X": 7, "Z customer Y": -7})
    with pytest.raises(Conflict, match="No free positions"):
        agree(CancelOffsetting(default.pk, "customer"))


def assign(book, contracts, until="06-11"):
    book.exercise(contracts, "C")
    book.value(4900)
    book.at(until)


@pytest.mark.parametrize("closed", [False, True], ids=["open", "closed"])
def test_a_lot_that_is_exercised_during_its_round_pays_no_winner(book, closed):
    book.open("otc_index", SHORT)
    default = book.house.suspend(margin=0)
    round = offer(book, default, HOUR if closed else 72 * HOUR)
    book.house.bid(round, FULL_BIDS)
    if closed:
        book.house.close(round)
    assign(book, 1000)
    with pytest.raises(Conflict, match="decided"):
        agree(Decide(round.pk, "full"))
    cases.record_flow(default, -100 * M, "Costs", "firm", actor=FIRST)
    result = book.house.settle(default)
    assert (Award.objects.count(), result.loss, result.priority_charges) == (0, 100 * M + 100_000_00, 0)
    assert "No sheet is binding" in book.told("A", "round.decided")[0]
    assert_both_laws_hold()


def test_small_changes_add_up_to_void_a_round_and_the_policy_sets_how_far(book):
    book.open("otc_index", SHORT)
    set_policy(void_change_ppm=20_000, actor=SYSTEM)
    round = offer(book, book.house.suspend(), 96 * HOUR)
    assign(book, 20)
    assert Round.objects.get(pk=round.pk).state == "open"
    assign(book, 1, until="06-12")
    assert Round.objects.values_list("outcome", "voided", "cut_short").get(pk=round.pk) == ("failed", True, True)


def test_a_lot_that_has_sold_nothing_gets_a_fresh_nav_from_its_marks(book):
    book.open("otc_index", SHORT)
    auction = book.house.lot(book.house.suspend(), nav=None, holdings=[put(-1000, mark=100), put(10, 4000, mark=50)])
    open_for_bids(book, auction, 72 * HOUR)
    assign(book, 400)
    again = lots.open_lot(auction, window=HOUR, actor=FIRST)
    assert (again.number, again.mark_cents, contents(auction)) == (2, -59_500_00, [("S", -600), ("", 10)])


def test_with_no_marks_the_nav_is_scaled_and_an_officer_is_asked_for_a_fresh_one(book):
    book.open("otc_index", SHORT)
    auction = offer(book, book.house.suspend(), 72 * HOUR).auction
    assign(book, 400)
    with pytest.raises(Conflict, match="only scaled"):
        lots.open_lot(auction, window=HOUR, actor=FIRST)
    auction.refresh_from_db()
    assert auction.nav_cents == -300 * M
    assert lots.open_lot(auction, window=HOUR, nav_cents=-280 * M, actor=FIRST).mark_cents == -280 * M


def test_the_nav_of_a_lot_that_has_not_changed_stays_frozen(book):
    book.open("otc_index", SHORT)
    auction = sell(book, offer(book, book.house.suspend()), {}, reauction=None).auction
    with pytest.raises(Conflict, match="frozen"):
        lots.open_lot(auction, window=HOUR, nav_cents=-M, actor=FIRST)


def nine_tenths_sold(book):
    """A, B and C bid their minimum, and win 50%, 35% and 5%. D does not bid."""
    book.open("otc_index", SHORT)
    default = book.house.suspend(margin=0)
    return default, sell(book, offer(book, default), OUTLIER_BIDS, reauction=None).auction


CREDITED = {"A": 540_000, "B": 380_000, "C": 70_000}


def test_a_remainder_that_is_taken_out_and_traded_counts_as_a_private_sale(book):
    default, auction = nine_tenths_sold(book)
    with pytest.raises(Conflict, match="in a lot"):
        trade(default, "D", -100, -50 * M)
    agree(TakeOut(auction.pk))
    trade(default, "D", -100, -50 * M)
    assert won_ppm(auction) == CREDITED
    assert book.house.settle(default).charges["D"].shortfall.exposure_cents == 50 * M
    assert_both_laws_hold()


def test_a_remainder_that_runs_off_counts_as_a_private_sale(book):
    default, auction = nine_tenths_sold(book)
    book.at("06-21").value(5000)
    book.at("06-24")
    assert (won_ppm(auction), default.unfinished_auctions.count()) == (CREDITED, 0)
    assert_both_laws_hold()


@pytest.mark.parametrize(("traded", "nav", "won"), [(0, -500, 100_000), (50, -500, 50_000)], ids=["whole", "half"])
def test_a_part_that_joins_another_auction_counts_only_there(book, traded, nav, won):
    default, auction = nine_tenths_sold(book)
    agree(TakeOut(auction.pk))
    if traded:
        trade(default, "A", -traded, -25 * M)
    sell(book, offer(book, default, name="Rest", nav=-(100 - traded) // 2), {"D": [(100, -50)]})
    book.house.settle(default)
    reckoning = default.settlements.get().reckoning
    assert (reckoning.account.nav, reckoning.survivors["D"].won_ppm) == (nav * M, won)
    assert reckoning.survivors["A"].won_ppm == 500_000 + traded * 400


def test_a_lot_with_a_wrong_nav_is_withdrawn_and_causes_no_priority_charge(book):
    book.open("otc_index", SHORT)
    default = book.house.suspend(margin=0)
    wrong = offer(book, default, nav=-5_000)
    agree(WithdrawLot(wrong.auction_id, "The NAV has a zero too many."))
    by_level = {"A": [(40, -500), (6, -900)], "B": [(30, -500), (5, -900)], "C": [(20, -500), (3, -900)]}
    right = sell(book, offer(book, default, name="Again"), by_level | {"D": [(10, -500), (2, -900)]})
    assert book.house.settle(default).priority_charges == 0
    assert "a zero too many" in book.told("A", "auction.announcement")[0]
    with pytest.raises(Conflict, match="cannot be withdrawn"):
        agree(WithdrawLot(right.auction_id, "Too late."))
    assert_both_laws_hold()


def test_linking_an_older_lot_moves_contracts_and_no_cash(book):
    book.open("otc_index", SHORT)
    default = book.house.suspend()
    auction = book.house.lot(default, holdings=[put(-1000, strike=1)])
    # As the upgrade leaves a lot that was uploaded beside the book.
    auction.positions.update(strike=Decimal(5000), expiry=date(2024, 6, 21))
    Lot.objects.filter(auction=auction).update(awaits_linking=True)
    sell(book, open_for_bids(book, auction), OUTLIER_BIDS, reauction=None)
    lots.sell_privately(auction, "D", -55 * M, actor=FIRST)
    book.house.settle(default)
    before = (book.held(), due("award", "private_sale"), waterfall(default))
    assert before[0] == SHORT

    agree(LinkLot(auction.pk, "These are the book's."))
    assert book.held() == {"A": -500, "B": -350, "C": 950, "D": -100}
    assert (due("award", "private_sale"), waterfall(default)) == before[1:]
    with pytest.raises(Conflict, match="no need"):
        agree(LinkLot(auction.pk, "Again."))
    assert_both_laws_hold()
