from decimal import Decimal

import pytest

from common.access import SYSTEM
from common.errors import Conflict, Invalid, NotFound
from common.models import HOUSE
from contracts.models import CorporateAction
from contracts.services.series import amend_series
from tests.contracts.book import PANEL, day

PAID = {"06-24": 1000_00}


@pytest.mark.parametrize(("value", "high", "low"), [("100.001", 1000_00, 0), ("100", 0, 0), ("99.999", 0, 70_00)])
def test_finish_high_pays_above_the_strike_finish_low_below_and_neither_at_it(book, value, high, low):
    book.open("fixed_return")
    book.open("fixed_return", {"C": 10, "D": -10}, "low", type="finish_low", amount=7_00)
    book.at("06-21").value(value, "XYZ")
    assert [sum(book.at("06-24").cash(member).values()) for member in "ABCD"] == [high, -high, low, -low]
    assert book.held() == book.held("low") == {}


@pytest.mark.parametrize(
    ("expiry", "announced", "settles"),
    [
        ("06-11", "06-11 23:59:59", "06-12"),
        ("06-11", "06-12 00:00", "06-13"),
        ("06-14", "06-14", "06-17"),
        ("06-14", "06-16", "06-17"),
        ("06-14", "06-17 08:00", "06-18"),
        ("06-18", "06-18", "06-20"),
        ("06-14", "06-19", "06-20"),
    ],
)
def test_settlement_is_the_business_day_after_expiry_or_after_a_late_value(book, expiry, announced, settles):
    book.open("fixed_return", expiry=expiry)
    book.at(announced).value(101, "XYZ", expiry)
    assert book.at("06-28").cash() == {settles: 1000_00}


def test_an_expiry_on_a_saturday_takes_fridays_value(book):
    book.open("fixed_return", expiry="06-22")
    book.at("06-21").value(101, "XYZ")
    assert book.at("06-28").cash() == PAID


def test_it_is_never_exercised_by_notice(book):
    book.open("fixed_return")
    with pytest.raises(Invalid, match="automatically"):
        book.at("06-21").exercise(1)


def test_the_first_value_stands(book):
    book.open("fixed_return")
    assert [book.at("06-21").value(value, "XYZ").acted for value in ("101", "101.00")] == [True, False]
    with pytest.raises(Conflict, match="stands"):
        book.value(99, "XYZ")
    assert book.at("06-24").cash() == PAID


@pytest.mark.parametrize("when", ["06-21 18:00", "06-23 23:59:59"])
def test_a_panel_corrects_a_wrong_value_before_settlement_and_never_after(book, when):
    book.open("fixed_return")
    book.at("06-21").value("10.1", "XYZ")
    book.at(when).value(101, "XYZ", "06-21", decision=PANEL)
    with pytest.raises(Conflict, match="cannot be corrected"):
        book.at("06-24").value(99, "XYZ", "06-21", decision=PANEL)
    assert book.cash() == PAID


@pytest.mark.parametrize(
    ("underlying", "of", "value", "refusal"),
    [("WHO", None, 1, NotFound), ("XYZ", "06-11", 1, Invalid), ("XYZ", None, -1, Invalid)],
)
def test_a_value_that_is_unknown_early_or_negative_is_refused(book, underlying, of, value, refusal):
    book.open("fixed_return")
    with pytest.raises(refusal):
        book.value(value, underlying, of)


@pytest.mark.parametrize(
    ("kind", "fields", "strike"),
    [
        ("split", {"ratio": "2:1"}, "50.03"),
        ("split", {"ratio": "3:2"}, "66.70"),
        ("split", {"ratio": "1:4"}, "400.20"),
        ("stock_dividend", {"ratio": "11:10"}, "100.05"),
        ("stock_dividend", {"ratio": "111:100"}, "90.14"),
        ("stock_dividend", {"ratio": "21:20", "special": True}, "95.29"),
        ("cash_dividend", {"amount": 10, "market_price": 100, "special": True}, "100.05"),
        ("cash_dividend", {"amount": "10.01", "market_price": 100}, "90.04"),
        ("cash_dividend", {"amount": "0.124", "fund_distribution": True}, "100.05"),
        ("cash_dividend", {"amount": "0.125", "fund_distribution": True}, "99.93"),
        ("cash_dividend", {"amount": 1, "ruling": "extraordinary", "decision": PANEL}, "99.05"),
        ("cash_dividend", {"amount": 50, "market_price": 100, "ruling": "ordinary", "decision": PANEL}, "100.05"),
        ("distribution", {"amount": 3, "decision": PANEL}, "97.05"),
        ("index_break", {"ratio": "1:10", "decision": PANEL}, "10.01"),
        ("tender_offer", {}, "100.05"),
        ("rights", {}, "100.05"),
    ],
)
def test_an_adjustment_changes_only_the_strike_and_an_ordinary_distribution_nothing(book, kind, fields, strike):
    book.open("fixed_return", strike="100.05")
    book.announce(kind, "XYZ", **fields)
    assert (book.terms().strike, book.terms().amount, book.held()["A"]) == (Decimal(strike), 100_00, 10)


def test_a_cash_dividend_needs_a_market_price_only_while_such_options_are_open(book):
    book.open("fixed_return")
    with pytest.raises(Invalid, match="market price"):
        book.at("06-21").announce("cash_dividend", "XYZ", 1)
    assert book.at("06-24").announce("cash_dividend", "XYZ", 1).acted


def test_a_dividend_that_a_later_listing_leaves_unjudged_is_dropped_and_the_house_told(book):
    book.open("stock", name="stock", underlying="XYZ")
    book.announce("cash_dividend", "XYZ", 1, special=True, ex_date="06-12")
    book.open("fixed_return")
    assert book.at("06-12").told(HOUSE, "action.failed")
    assert CorporateAction.objects.get().state == "cancelled"


@pytest.mark.parametrize(
    ("ex_date", "price", "cash"),
    [("06-14", "100.01", {"06-17": 1000_00}), ("06-18", 120, {"06-20": 1000_00}), ("06-14", 100, {})],
)
def test_a_cash_merger_fixes_the_final_value_and_brings_the_expiry_forward(book, ex_date, price, cash):
    book.open("fixed_return", expiry="12-20")
    book.announce("cash_merger", "XYZ", price, ex_date=ex_date)
    assert (book.at("06-21").cash(), book.terms().expiry, book.held()) == (cash, day(ex_date), {})


MERGER = ("merger", "XYZ", {"successor": "NEW", "ratio": "1:2", "amount": 10})
SPIN_OFF = ("distribution", "XYZ", {"successor": "NEW", "ratio": "1:2"})


@pytest.mark.parametrize(
    ("actions", "values"),
    [
        ([MERGER], {"NEW": 180}),
        ([SPIN_OFF], {"XYZ": 80, "NEW": 40}),
        ([SPIN_OFF, ("split", "XYZ", {"ratio": "2:1"})], {"XYZ": 40, "NEW": 40}),
        ([SPIN_OFF, ("split", "NEW", {"ratio": "2:1"})], {"XYZ": 80, "NEW": 20}),
        ([SPIN_OFF, ("cash_merger", "NEW", {"amount": 40})], {"XYZ": 80}),
        ([SPIN_OFF, ("merger", "NEW", {"successor": "BIG", "ratio": "2:1"})], {"XYZ": 80, "BIG": 20}),
        ([SPIN_OFF, MERGER], {"NEW": 90}),
        ([("index_break", "XYZ", {"successor": "NEW"})], {"NEW": 100}),
    ],
)
def test_what_shareholders_receive_is_what_is_compared_with_the_strike(book, actions, values):
    """Each unit is worth exactly 100, so both of the options that straddle it pay."""
    book.open("fixed_return", strike="99.99")
    book.open("fixed_return", name="low", type="finish_low", strike="100.01")
    for kind, underlying, fields in actions:
        book.announce(kind, underlying, decision=PANEL, **fields)
    for symbol, value in values.items():
        book.at("06-21").value(value, symbol)
    assert book.at("06-24").cash() == {"06-24": 2000_00}


def test_a_panel_can_overrule_any_adjustment_on_record(book):
    series = book.open("fixed_return")
    assert [amend_series(series, {"strike": Decimal(90)}, PANEL, actor=SYSTEM).acted for _ in range(2)] == [True, False]
    assert PANEL.reason in series.changes.get().text
    assert book.terms().strike == 90
