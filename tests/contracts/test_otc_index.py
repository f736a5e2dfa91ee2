from decimal import Decimal

import pytest

from common.access import SYSTEM
from common.errors import Conflict, Forbidden, Invalid
from common.models import HOUSE
from contracts.models import FinalValue, Instruction, Obligation
from contracts.services import payments
from contracts.services.decisions import Decision
from tests.contracts.book import PANEL, day
from tests.house import bidder


@pytest.mark.parametrize(
    ("type", "value", "cents"),
    [
        ("put", "4900.25", 997_50),
        ("put", "4999.99", 10),
        ("put", "4999.991", 0),
        ("put", "5000", 0),
        ("put", "5100", 0),
        ("call", "5000.01", 10),
        ("call", "5000.009", 0),
        ("call", "5000.0125", 13),
    ],
)
def test_at_expiry_an_option_at_least_a_cent_in_the_money_is_exercised(book, type, value, cents):
    book.open("otc_index", {"A": 10, "B": -7, "C": -3}, type=type)
    book.at("06-21").value(value)
    assert (book.at("06-24").held(), book.cash()) == ({}, {"06-24": cents} if cents else {})
    assert sum(book.cash(member).get("06-24", 0) for member in "BC") == -cents


@pytest.mark.parametrize(("settlement", "cents"), [("open", 1000_00), ("close", 2000_00)])
def test_expiry_takes_the_series_own_settlement_value(book, settlement, cents):
    book.open("otc_index", settlement=settlement, expiry="06-18")
    book.at("06-18").value(4900, settlement="open")
    book.value(4800)
    assert book.at("06-28").cash() == {"06-20": cents}


def test_a_holder_may_decline_at_expiry(book):
    book.open("otc_index", {"A": 10, "C": 10, "B": -20}, style="european")
    book.exercise(4, abandon=True)
    book.at("06-21").value(4999)
    assert [book.at("06-24").cash(member)["06-24"] for member in "ACB"] == [6_00, 10_00, -16_00]


def test_a_holder_may_exercise_at_expiry_what_is_under_a_cent_in_the_money(book):
    book.open("otc_index", style="european")
    book.at("06-21").exercise(10)
    book.value("4999.995")
    assert book.at("06-24").cash() == {"06-24": 5}


@pytest.mark.parametrize(
    ("given", "counts", "settles"),
    [
        ("06-11 23:59:59", "06-11", "06-12"),
        ("06-12 00:00", "06-12", "06-13"),
        ("06-14", "06-14", "06-17"),
        ("06-15", "06-17", "06-18"),
        ("06-18", "06-18", "06-20"),
        ("06-19", "06-20", "06-21"),
    ],
)
def test_an_early_exercise_is_at_its_business_days_close_and_settles_on_the_next(book, given, counts, settles):
    book.open("otc_index", settlement="open")
    book.at(given).exercise(4)
    book.at(f"{counts} 23:59:59").value(4000, settlement="open")
    book.value(4900)
    assert (book.at("06-21").cash(), book.held()) == ({settles: 400_00}, {"A": 6, "B": -6})


def test_a_notice_for_a_day_that_is_then_closed_counts_on_the_next(book):
    book.open("otc_index")
    book.at("06-14").value(4000)
    book.at("06-15").exercise(4)
    payments.add_closure(day("06-17"), "A storm.", actor=SYSTEM)
    book.at("06-18").value(4900)
    assert book.at("06-21").cash() == {"06-20": 400_00}


@pytest.mark.parametrize("value", [5000, 5001])
def test_a_notice_that_is_not_in_the_money_at_the_close_lapses(book, value):
    book.open("otc_index")
    book.exercise(10)
    book.value(value)
    assert (book.at("06-12").held(), book.cash(), Instruction.objects.get().state) == (
        {"A": 10, "B": -10},
        {},
        "lapsed",
    )


@pytest.mark.parametrize(
    ("style", "when", "who", "quantity", "code"),
    [
        ("american", "06-10", "A", 11, "too_large"),
        ("american", "06-10", "A", 0, "too_large"),
        ("american", "06-10", "B", 1, "too_large"),
        ("american", "06-10", "A market_maker", 1, "too_large"),
        ("european", "06-20 23:59:59", "A", 1, "too_early"),
        ("european", "06-22 00:00", "A", 1, "too_late"),
        ("american", "06-24", "A", 1, "too_late"),
    ],
)
def test_an_exercise_that_is_too_large_too_early_or_too_late_is_refused(book, style, when, who, quantity, code):
    book.open("otc_index", style=style)
    with pytest.raises(Conflict) as refusal:
        book.at(when).exercise(quantity, who)
    assert (refusal.value.code, Instruction.objects.count()) == (code, 0)


def test_notices_together_cannot_exceed_the_position_and_come_only_from_its_firm(book):
    book.open("otc_index")
    book.exercise(6, actor=bidder("A"))
    with pytest.raises(Conflict):
        book.exercise(5)
    with pytest.raises(Forbidden):
        book.exercise(1, actor=bidder("B"))


@pytest.mark.parametrize(
    ("shorts", "quantity", "assigned"),
    [
        ({"B": 60, "C": 30, "D": 10}, 7, [4, 2, 1]),
        ({"B": 5, "C": 5}, 1, [1, 0]),
        ({"B customer Y": 5, "B firm": 5, "B market_maker": 5}, 2, [1, 1, 0]),
        ({"B customer X": 5, "B customer Y": 5}, 3, [2, 1]),
    ],
)
def test_a_partial_exercise_is_split_with_ties_by_member_account_and_customer(book, shorts, quantity, assigned):
    book.open("otc_index", {"A": sum(shorts.values())} | {who: -n for who, n in reversed(shorts.items())})
    book.exercise(quantity)
    book.value(4999)
    held = book.at("06-11").held()
    assert [held[who.removesuffix(" firm")] + n for who, n in shorts.items()] == assigned


@pytest.mark.parametrize(("announced", "settles"), [("06-13", "06-14"), ("06-15", "06-17"), ("06-18", "06-20")])
@pytest.mark.parametrize("expiry", ["06-11", "12-20"])
def test_nothing_settles_on_a_missing_value_until_the_business_day_after_it_comes(book, expiry, announced, settles):
    book.open("otc_index", expiry=expiry)
    book.at("06-11").exercise(10)
    book.at("06-12").value(1000)
    assert not book.at(announced).cash()
    assert "SPX close of 11 Jun 2024" in book.told(HOUSE, "value.missing")[0]
    book.value(4900, of="06-11")
    assert book.at("06-28").cash() == {settles: 1000_00}


def test_an_earlier_notice_that_waits_for_its_value_holds_up_the_expiry(book):
    book.open("otc_index")
    book.at("06-20").exercise(4)
    book.at("06-21").value(4990)
    assert not Obligation.objects.exists()
    book.at("06-25").value(4900, of="06-20")
    assert book.at("06-28").cash() == {"06-26": 4 * 100_00 + 6 * 10_00}


def test_the_house_fixes_a_missing_value_only_with_a_reason_on_record(book):
    book.open("otc_index")
    with pytest.raises(Invalid):
        book.at("06-25").value(4900, of="06-21", decision=Decision("The risk committee", " "))
    book.value(4900, of="06-21", decision=PANEL)
    assert PANEL.reason in FinalValue.objects.get().decision
    assert book.at("06-26").cash() == {"06-26": 1000_00}


def test_terms_change_for_a_break_in_the_index_only_by_a_recorded_decision(book):
    book.open("otc_index")
    with pytest.raises(Invalid, match="who decided"):
        book.announce("index_break", "SPX", ratio="1:10")
    book.announce("index_break", "SPX", ratio="1:10", decision=PANEL)
    assert book.terms().strike == Decimal(500)
