from decimal import Decimal
from fractions import Fraction

import pytest

from common.access import SYSTEM
from common.errors import Conflict, Invalid, NotFound
from contracts.models import CorporateAction
from contracts.services import events
from tests.contracts.book import PANEL
from tests.house import everything_stored

# The tables of SR-OCC-2008-16: by shares, whether each dividend adjusts.
WITH_STANDARD = {
    100: "NO YES NO NO",
    133: "NO YES NO NO",
    150: "NO YES NO NO",
    10: "NO NO NO NO",
    177: "NO YES NO NO",
    1000: "YES YES YES NO",
    1500: "YES YES YES NO",
}
WITHOUT_STANDARD = {133: "NO YES", 150: "YES YES", 10: "NO NO", 177: "YES YES", 1000: "YES YES", 1500: "YES YES"}
CELLS = [
    pytest.param(table, shares, dividend, answer, id=f"{name}-{shares}-{dividend}")
    for name, table in (("A", WITH_STANDARD), ("B", WITHOUT_STANDARD))
    for shares, row in table.items()
    for dividend, answer in zip(("0.09", "0.13", "0.02", "0.01"), row.split(), strict=False)
]
assert len(CELLS) == 40


@pytest.mark.parametrize(("table", "shares", "dividend", "answer"), CELLS)
def test_a_special_dividend_adjusts_as_the_filings_tables_say(book, table, shares, dividend, answer):
    for size in table:
        book.open("stock", {}, str(size), shares=size, standard_shares=1000 if size >= 1000 else 100)
    book.announce("cash_dividend", "QRS", dividend, special=True)
    assert book.terms(str(shares)).strike == 60 - Decimal(dividend) * (answer == "YES")


@pytest.mark.parametrize(
    ("terms", "dividend", "fields", "strike", "cash"),
    [
        ({}, "0.1249", {}, "60", 0),
        ({}, "0.125", {}, "59.88", 0),
        ({}, "0.126", {}, "59.87", 0),
        ({}, "5", {"special": False}, "60", 0),
        ({}, "1", {"announced_on": "2009-01-31"}, "60", 0),
        ({}, "1", {"announced_on": "2009-02-01"}, "59", 0),
        ({"shares": 150, "multiplier": 100}, "1", {}, "58.50", 0),
        ({}, "59.99", {}, "0.01", 0),
        ({}, "60", {}, "60", 6000),
    ],
)
def test_a_special_dividend_from_12_50_a_contract_lowers_the_strike(book, terms, dividend, fields, strike, cash):
    book.open("stock", **terms)
    book.announce("cash_dividend", "QRS", dividend, **{"special": True} | fields)
    assert (book.terms().strike, book.terms().cash, book.held()["A"]) == (Decimal(strike), cash, 10)


@pytest.mark.parametrize(("today", "strike"), [("06-21", "60"), ("06-22", "59.91")])
def test_a_standard_series_of_any_strike_holds_back_an_adjusted_one_until_it_expires(book, today, strike):
    book.open("stock", name="standard", strike=5, type="put", expiry="06-21")
    book.open("stock", shares=150, standard_shares=100)
    book.at(today).announce("cash_dividend", "QRS", "0.09", special=True)
    assert book.terms().strike == Decimal(strike)


@pytest.mark.parametrize(
    ("ratio", "contracts", "strike", "shares", "multiplier", "in_lieu"),
    [
        ("2:1", 20, "30.03", 100, 100, 0),
        ("6:2", 30, "20.02", 100, 100, 0),
        ("3:2", 10, "40.03", 150, 150, 0),
        ("4:3", 10, "45.04", 133, 133, Fraction(1, 3)),
        ("1:10", 10, "60.05", 10, 100, 0),
        ("2:3", 10, "60.05", 66, 100, Fraction(2, 3)),
    ],
)
def test_a_split_changes_the_contracts_or_the_shares(book, ratio, contracts, strike, shares, multiplier, in_lieu):
    book.open("stock", strike="60.05")
    book.announce("split", "QRS", ratio=ratio)
    terms = book.terms()
    assert book.held() == {"A": contracts, "B": -contracts}
    assert (terms.strike, terms.shares, terms.multiplier) == (Decimal(strike), shares, multiplier)
    assert (terms.cash_in_lieu, terms.standard_shares) == (in_lieu, 100)


@pytest.mark.parametrize(("eve", "ex_date"), [("06-11", "06-12"), ("06-16", "06-17"), ("06-19", "06-20")])
def test_a_change_takes_effect_as_its_ex_date_begins_and_holders_get_both_terms(book, eve, ex_date):
    book.open("stock")
    book.announce("split", "QRS", ratio="2:1", ex_date=ex_date)
    assert (book.at(f"{eve} 23:59:59").terms().strike, book.at(f"{ex_date} 00:00").terms().strike) == (60, 30)
    (notice,) = book.told("B", "series.adjusted")
    assert "QRS 60 call" in notice
    assert "QRS 30 call" in notice
    assert not book.told("C", "series.adjusted")


def test_a_preview_says_which_series_change_and_why_and_changes_nothing(book):
    book.open("stock")
    book.open("stock", name="maxi", shares=1000)
    before = everything_stored()
    rows = events.preview_action(book.action("cash_dividend", "QRS", "0.09", special=True), actor=SYSTEM)
    assert [(name, bool(new), "$12.50" in why) for name, _, new, why in rows] == [("S", 0, 1), ("maxi", 1, 1)]
    assert everything_stored() == before


def test_an_action_sent_twice_acts_once(book):
    book.open("stock")
    assert [book.announce("split", "QRS", ratio=ratio).acted for ratio in ("2:1", "4:2")] == [True, False]
    assert book.held()["A"] == 20


@pytest.mark.parametrize(
    ("underlying", "fields", "refusal"),
    [
        ("WHO", {"ratio": "2:1"}, NotFound),
        ('W"H\\O', {"ratio": "2:1"}, NotFound),
        ("QRS", {"ratio": "2:1", "ex_date": "06-07"}, Conflict),
        ("QRS", {"ratio": "2:0"}, Invalid),
        ("QRS", {}, Invalid),
    ],
)
def test_an_action_that_is_late_unknown_or_incomplete_changes_nothing(book, underlying, fields, refusal):
    book.open("stock")
    before = everything_stored()
    with pytest.raises(refusal):
        book.announce("split", underlying, **fields)
    assert everything_stored() == before


def test_a_cancelled_action_never_takes_effect(book):
    book.open("stock")
    book.announce("split", "QRS", ratio="2:1", ex_date="06-12")
    events.cancel_action(CorporateAction.objects.get(), PANEL, actor=SYSTEM)
    assert book.at("06-12").terms().strike == 60


def test_an_exercise_is_assigned_and_an_expiry_closes_the_rest_but_no_cash_moves_here(book):
    book.open("stock")
    book.exercise(4)
    assert book.at("06-11").held() == {"A": 6, "B": -6}
    assert (book.at("12-23").held(), book.cash()) == ({}, {})
