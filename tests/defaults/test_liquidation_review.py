"""Where a liquidation meets the calendar and the other contracts' rules. Friday 21 June is an expiry."""

from decimal import Decimal

import pytest

from closeout.scenarios.playing import FIRST
from common.errors import Conflict, Invalid
from contracts.models import Obligation
from defaults.services import lots, ports
from defaults.services.book import record_rates
from tests.contracts.book import day as day_of
from tests.defaults.liquidating import SHORT, assert_both_laws_hold, contents, draw, due, flows, offer, port, put, trade
from tests.house import FULL_BIDS, M

SATURDAY = "06-22"
MONDAY = "06-24"


@pytest.mark.parametrize("day", [SATURDAY, MONDAY])
def test_what_expired_before_a_port_stays_with_the_default_and_lowers_the_margin_that_goes(book, day):
    book.open("otc_index", {"Z customer X": -100, "C": 100})
    book.open("stock", {"Z customer X": -1, "C": 1}, name="CALL")
    book.at("06-21 17:00").value(4800)
    default = book.at(day).house.suspend(customer_margin_cents=30_000_00)
    ports.record_customer_margins(default, {"X": 30_000_00}, actor=FIRST)
    assert port(default).margin_cents == 10_000_00

    book.at("06-25")
    assert book.held("CALL") == {"B customer X": -1, "C": 1}
    assert book.cash("B") == {}
    assert flows(default) == [("customer", -20_000_00)]
    assert_both_laws_hold()


def test_a_weekend_port_leaves_in_the_pool_what_other_customers_expiries_have_spent(book):
    book.open("otc_index", {"Z customer Y": -100, "Z customer": 50, "C": 50})
    book.open("stock", {"Z customer X": -1, "C": 1}, name="CALL")
    book.at("06-21 17:00").value(4800)
    default = book.at(SATURDAY).house.suspend(customer_margin_cents=30_000_00)
    ports.record_customer_margins(default, {"X": 25_000_00}, actor=FIRST)
    assert port(default).margin_cents == 10_000_00


def test_an_expired_position_joins_no_lot(book):
    book.open("otc_index", SHORT)
    book.open("otc_index", {"C": 10, "Z": -10}, name="LATER", expiry="12-20")
    book.at("06-21 17:00").value(4800)
    default = book.at(SATURDAY).house.suspend()
    with pytest.raises(Invalid, match="disagrees"):
        lots.add_lot(default, "Puts", [put(-1000)], nav_cents=-M, actor=FIRST)
    assert contents(draw(default)) == [("LATER", -10)]


def test_no_winner_is_paid_on_saturday_for_a_lot_that_expired_on_friday(book):
    book.open("otc_index", SHORT)
    default = book.at("06-21 09:00").house.suspend()
    round = book.house.close(offer(book, default), FULL_BIDS)
    book.at("06-21 17:00").value(5100)
    book.at(SATURDAY)
    with pytest.raises(Conflict, match="have expired"):
        book.house.decide(round)

    book.at(MONDAY)
    round.refresh_from_db()
    assert round.voided
    assert due("award") == {}
    assert_both_laws_hold()


def test_an_expiry_of_one_percent_of_a_lot_stops_no_weekend_award(book):
    book.open("otc_index", {"C": 10, "Z": -10})
    book.open("otc_index", {"C": 990, "Z": -990}, name="LATER", expiry="12-20")
    default = book.at("06-21 09:00").house.suspend()
    round = book.house.close(offer(book, default), FULL_BIDS)
    book.at(SATURDAY).house.decide(round)
    assert sum(due("award").values()) == 520 * M


@pytest.mark.parametrize(
    ("exercised", "side", "ported"),
    [("06-10", "firm", 20_000_00), ("06-11", "customer", 6_000_00)],
    ids=["before the suspension", "after it"],
)
def test_a_cross_rate_amount_is_the_firms_unless_it_is_exercised_after_the_suspension(book, exercised, side, ported):
    book.open("cross_rate", {"Z customer X": -101, "A": 101})
    if exercised == "06-10":
        book.exercise(100)
    default = book.at("06-11").house.suspend(customer_margin_cents=20_000_00)
    if exercised == "06-11":
        book.exercise(100)
    record_rates(default, {"EUR": Decimal("1.1"), "JPY": Decimal("0.006")}, actor=FIRST)
    ports.record_customer_margins(default, {"X": 20_000_00}, actor=FIRST)
    book.at("06-12")
    default.refresh_from_db()
    assert port(default).margin_cents == ported

    book.at("06-18")
    assert flows(default) == [(side, -110_000_00), (side, 96_000_00)]
    assert_both_laws_hold()


@pytest.mark.parametrize(
    ("traded", "falls_due"),
    [
        ("2024-10-11", "2024-10-15"),
        ("2024-11-08", "2024-11-12"),
        ("2029-11-09", "2029-11-13"),
        ("2028-11-09", "2028-11-10"),
    ],
    ids=["Columbus Day", "Veterans Day", "a Sunday's, kept on Monday", "a Saturday's, not kept"],
)
def test_a_defaults_cash_waits_until_the_fed_is_open(book, traded, falls_due):
    book.at(traded).open("stock", SHORT, expiry="2030-12-20")
    trade(book.house.suspend(), "A", -1000, -M)
    assert Obligation.objects.get().settles_on == day_of(falls_due)


def test_an_exercise_that_is_due_on_columbus_day_is_netted_with_a_defaults_cash_the_day_after(book):
    book.at("10-11").open("otc_index", SHORT, expiry="10-11")
    default = book.house.suspend()
    trade(default, "A", -400, -M)
    book.at("10-11 17:00").value(4800)
    book.at("10-14").at("10-15")
    assert book.cash("A") == {"10-15": M - 80_000_00}
    assert flows(default) == [("firm", -M), ("firm", -120_000_00)]
    assert_both_laws_hold()
