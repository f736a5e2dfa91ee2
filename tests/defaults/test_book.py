"""The book joined to a default. Z is the member that fails."""

from decimal import Decimal

import pytest

from auctions.clearing import Outcome
from auctions.models import Announcement
from closeout.scenarios.playing import FIRST
from common.access import SYSTEM
from common.errors import Conflict, Forbidden, Invalid
from common.models import HOUSE
from contracts import cycle
from contracts.models import Position
from contracts.services.book import adjust_position
from contracts.services.series import get_series
from defaults.record.verifying import verify
from defaults.services import cases, lots
from defaults.services.book import record_rates
from defaults.services.integrity import faults
from tests.contracts.book import START, holder
from tests.defaults.liquidating import SHORT, contents, draw, flows, offer, sell
from tests.defaults.test_record import own_record, whole_record
from tests.house import FULL_BIDS, HOUR, OUTLIER_BIDS, M, bidder


def assert_settles_and_verifies(book, default):
    book.house.settle(default)
    default.refresh_from_db()
    assert verify(whole_record(default)).findings
    assert verify(own_record(default, "A")).findings
    assert list(faults()) == []


def test_a_lot_holds_the_firm_sides_otc_positions_net_and_only_the_hedges_picked(book):
    book.open("otc_index", {"Z": -100, "Z market_maker": 30, "Z customer X": -5, "A": 75})
    for name in ("hedge", "other"):
        book.open("stock", {"Z": 7, "A": -7}, name)
    default = book.house.suspend()
    with pytest.raises(Invalid, match="absent"):
        draw(default, hedges=["absent"])
    assert contents(draw(default, hedges=["hedge"])) == [("S", -70), ("hedge", 7)]
    assert contents(draw(default, "Rest", hedges=["other"])) == [("other", 7)]


def test_customers_segregated_longs_stay_out_of_every_lot(book):
    book.open("otc_index", {"Z customer X": 100, "Z customer Y": 50, "C": -150})
    book.open("otc_index", {"Z customer X": -40, "C": 40}, "short", strike=4000)
    default = book.house.suspend()
    round = offer(book, default, side="customer")
    assert contents(round.auction) == [("S", 40), ("short", -40)]
    sell(book, round)
    assert book.held() == {"Z customer X": 60, "Z customer Y": 50, "A": 20, "B": 16, "C": -146}
    assert book.held("short") == {"A": -20, "B": -16, "C": 36}
    with pytest.raises(Invalid, match="no OTC position"):
        draw(default, side="customer")


def test_a_position_is_in_one_lot_at_a_time_and_removing_a_draft_frees_it(book):
    series = book.open("otc_index", SHORT)
    default = book.house.suspend()
    auction = draw(default)
    with pytest.raises(Invalid):
        draw(default, "Again")
    with pytest.raises(Conflict, match="set aside"):
        adjust_position(series, holder("Z"), holder("A"), -1, "A transfer.", actor=SYSTEM)
    lots.remove_lot(auction, actor=FIRST)
    assert (book.held(), contents(draw(default))) == (SHORT, [("S", -1000)])


def test_awards_move_the_positions_to_the_winners_so_that_the_house_is_matched(book):
    book.open("otc_index", {"C": 1000, "Z": -1200, "Z market_maker": 200})
    default = book.house.suspend()
    sell(book, offer(book, default))
    assert book.held() == {"A": -500, "B": -400, "C": 900}
    assert_settles_and_verifies(book, default)


def test_a_remainder_stays_with_the_defaulter_until_it_is_sold_privately_to_an_otc_member(book):
    book.open("otc_index", SHORT)
    default = book.house.suspend()
    auction = sell(book, offer(book, default), OUTLIER_BIDS, reauction=None).auction
    assert book.held() == {"A": -500, "B": -350, "C": 950, "Z": -100}
    for buyer in ("N", "Z", "A stranger"):
        with pytest.raises(Invalid):
            lots.sell_privately(auction, buyer, -55 * M, actor=FIRST)
    lots.sell_privately(auction, "d", -55 * M, actor=FIRST)
    assert book.held() == {"A": -500, "B": -350, "C": 950, "D": -100}
    assert_settles_and_verifies(book, default)


def test_an_uploaded_portfolio_and_a_drill_leave_the_book_alone(book):
    book.open("otc_index", SHORT)
    drill = cases.declare("Z", START, drill=True, actor=FIRST)
    round = book.house.close(offer(book, drill), FULL_BIDS)
    lots.decide(round, Outcome.FULL, reauction_window=None, actor=FIRST)
    book.house.settled_default()
    assert list(Position.objects.values_list("member", "lot", "quantity")) == [("C", 0, 1000), ("Z", 0, -1000)]


def split(book):
    book.announce("split", "QRS", ratio="2:1", ex_date="06-11")


def assignment(book):
    book.exercise(10, "C")
    book.value(4900)


@pytest.mark.parametrize("closed", [False, True], ids=["open", "closed"])
@pytest.mark.parametrize(
    ("event", "lot", "paid"),
    [(split, [-1000, 200], []), (assignment, [-990, 100], [("firm", -1_000_00)])],
)
def test_a_split_or_a_small_change_is_only_announced_and_the_award_moves_what_exists(book, event, lot, paid, closed):
    book.open("otc_index", SHORT, expiry="12-20")
    book.open("stock", {"Z": 100, "D": -100}, "hedge")
    default = book.house.suspend()
    round = offer(book, default, HOUR if closed else 72 * HOUR, hedges=["hedge"])
    round = book.house.close(round, FULL_BIDS) if closed else round
    event(book)
    book.at("06-12")
    assert Announcement.objects.get().amends_lot
    assert len(book.told("B", "auction.amended")) == 1
    book.house.decide(round if closed else book.house.close(round, FULL_BIDS))
    assert [book.held(name).get("A", 0) for name in ("S", "hedge")] == [quantity // 2 for quantity in lot]
    assert (Position.objects.filter(member="Z").count(), flows(default)) == (0, paid)
    assert_settles_and_verifies(book, default)


def test_a_change_between_rounds_reaches_only_the_remainder(book):
    book.open("otc_index", SHORT)
    default = book.house.suspend()
    auction = sell(book, offer(book, default), OUTLIER_BIDS, reauction=None).auction
    book.exercise(95, "C")
    book.value(4900)
    book.at("06-11")
    second = book.house.sweep(lots.open_lot(auction, window=HOUR, actor=FIRST))
    assert (contents(second.auction), second.mark_cents) == ([("S", -90)], -50 * M)
    sell(book, second, {"D": [(100, -50)]})
    assert book.held() == {"A": -450, "B": -315, "C": 855, "D": -90}
    assert_settles_and_verifies(book, default)


def test_a_credit_hedge_that_pays_out_during_the_auction_withdraws_the_lot(book):
    book.open("credit", {"Z": 10, "D": -10})
    default = book.house.suspend()
    round = offer(book, default, 96 * HOUR, hedges=["S"])
    book.confirm("ACME")
    book.at("06-13")
    assert (contents(round.auction), flows(default)) == ([("S", 0)], [("firm", 10_000_00)])
    assert default.auctions.get().withdrawn_at
    assert_settles_and_verifies(book, default)


def test_bidders_hear_nothing_of_what_leaves_the_lot_as_it_was(book):
    series = book.open("otc_index", SHORT)
    offer(book, book.house.suspend())
    adjust_position(series, holder("C"), holder("A"), 1, "A transfer.", actor=SYSTEM)
    book.at("06-10 09:30")
    assert not Announcement.objects.exists()


def test_a_missed_payment_leads_to_suspension_and_the_other_side_is_paid_as_usual(book):
    book.trade("Z", "A")
    book.trade("B", "Z customer X", premium=70_00)
    assert len(book.at("06-11 09:00").told(HOUSE, "payment.missed")) == 2
    default = book.house.suspend()
    book.pay("A", "B")
    assert (sorted(flows(default)), list(cycle.missed_payments())) == ([("customer", 70_00), ("firm", -500_00)], [])
    assert_settles_and_verifies(book, default)


def test_only_the_house_exercises_for_a_suspended_member_and_into_its_liquidating_account(book):
    book.open("otc_index", {"Z": 10, "A": -10})
    default = book.house.suspend()
    with pytest.raises(Forbidden):
        book.exercise(10, "Z", actor=bidder("Z"))
    book.exercise(10, "Z")
    book.value(4900)
    assert (book.at("06-11").cash("A"), flows(default)) == ({"06-11": -1000_00}, [("firm", 1000_00)])


@pytest.mark.parametrize("firm", [3, 5], ids=["unequal", "netting to nothing"])
def test_foreign_amounts_enter_the_loss_at_the_recorded_rate_with_the_sides_apart(book, firm):
    book.open("cross_rate", {"Z customer X": 5, "A": -5})
    book.open("cross_rate", {"Z": firm, "A": -firm}, "put", type="put")
    book.exercise(5, "Z customer X")
    book.exercise(firm, "Z", "put")
    default = book.house.suspend()
    book.at("06-14")
    with pytest.raises(Conflict, match="EUR, JPY"):
        book.house.settle(default)
    record_rates(default, {"eur": Decimal("1.10"), "JPY": Decimal("0.00625")}, actor=FIRST)
    euros = [("firm", firm * -1100_00), ("customer", 5500_00)]
    yen = [("firm", firm * 1000_00), ("customer", -5000_00)]
    assert flows(default) == euros + yen
    assert_settles_and_verifies(book, default)
    result = default.settlements.get().reckoning.result
    assert (result.loss, result.returned_for_customers) == (firm * 100_00, 500_00)


def test_an_event_after_settlement_restates_the_default_once(book):
    book.open("credit", {"A": 10, "Z": -10})
    default = book.house.suspend()
    book.house.settle(default)
    book.confirm("BOLT")
    book.at("06-13").at("06-14")
    assert [settlement.reckoning.result.loss for settlement in default.settlements.all()] == [0, 25_000_00]
    assert verify(whole_record(default)).findings
    assert (list(faults()), get_series("S").positions.count()) == ([], 0)


def test_a_lot_is_drawn_and_rates_are_recorded_over_the_api(book):
    book.open("otc_index", SHORT)
    default = book.house.suspend()
    api = book.house.api("operator")
    api.send(f"defaults/{default.pk}/auctions/", {"name": "Lot", "from_book": True, "nav": "-1000"})
    api.call("put", f"defaults/{default.pk}/rates/", {"rates": {"EUR": "1.07"}})
    default.refresh_from_db()
    assert (contents(default.auctions.get()), default.rates) == ([("S", -1000)], {"EUR": "1.07"})
