"""New amounts follow ISO 4217, and stored ones keep their meaning."""

import copy
from contextlib import contextmanager
from decimal import Decimal

import pytest

from common import currencies
from common.access import SYSTEM
from common.currencies import as_stored, decimals
from common.documents.text import to_text
from common.errors import Invalid
from common.money import money_text, parse_money
from contracts.models import Payment
from contracts.reports import daily_report
from contracts.services import failures, payments
from contracts.services.requirements import exposures
from defaults.services.book import record_rates
from defaults.services.integrity import faults
from members.models import Member
from settlement.ledger import balances, digest_of
from settlement.ledger_format import is_as_posted
from settlement.models import Transfer
from tests.contracts.book import PANEL, day
from tests.support import drop_triggers


@pytest.mark.parametrize(
    ("codes", "places"),
    [
        ("BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF", 0),
        ("USD EUR HUF IDR COP", 2),  # though none of the last three is shown with cents
        ("BHD IQD JOD KWD LYD OMR TND", 3),
        ("CLF", 4),
        ("DEM XAU", 2),  # withdrawn, and with no minor unit
    ],
)
def test_a_currencys_decimals_are_iso_4217s(codes, places):
    assert {decimals(code) for code in codes.split()} == {places}


def test_digits_finer_than_the_minor_unit_are_refused():
    assert parse_money("1.234", "LYD") == 1234
    with pytest.raises(Invalid, match="not a whole number"):
        parse_money("1.5", "PYG")


@pytest.mark.parametrize(
    ("code", "stated", "text"),
    [
        ("PYG", None, "123.45"),
        ("PYG", 0, "12345"),
        ("LYD", None, "123.45"),
        ("LYD", 3, "12.345"),
        ("JPY", None, "12345"),
    ],
)
def test_a_row_means_what_it_meant_when_it_was_stored(code, stated, text):
    assert money_text(12345, copy.deepcopy(as_stored(code, stated))) == text


@contextmanager
def while_everything_had_cents():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(currencies, "_iso_decimals", lambda code: 2)
        yield


def paid_by(member, currency):
    rows = Payment.objects.filter(member=member, currency=currency).order_by("id")
    return [money_text(-payment.amount, payment.currency) for payment in rows]


def in_ledger(account, code):
    (text,) = (
        money_text(amount, currency)
        for (name, currency), amount in balances(Transfer.objects.all()).items()
        if (name, currency) == (account, code)
    )
    return text


@pytest.mark.parametrize(("currency", "paid"), [("PYG", "5235"), ("LYD", "5234.567")])
def test_an_exercise_is_rounded_to_the_currencys_own_minor_unit(book, currency, paid):
    book.open("cross_rate", currency=currency, strike="5.234567")
    book.exercise(1)
    book.at("06-25")
    assert paid_by("A", currency) == [paid]


def owing_in_both_units(book, currency):
    """A's exercise was stored in hundredths, and its premium in today's unit. Both settle on Friday the 14th."""
    book.open("cross_rate", currency=currency, strike="5.234567")
    with while_everything_had_cents():
        book.exercise(1)
        book.at("06-11")
    book.at("06-13")
    book.listed_trade(1, "1.234567")


@pytest.mark.parametrize(("currency", "owed"), [("PYG", "6469.57"), ("LYD", "6469.137")])
def test_amounts_in_an_old_unit_and_a_new_one_are_netted_exactly(book, currency, owed):
    owing_in_both_units(book, currency)
    shown = f"You pay the house {currency} {Decimal(owed):,}"
    assert shown in to_text(daily_report(Member.objects.get(code="A"), day("06-14")))
    (exposure,) = (each for each in exposures("A") if each.currency == currency)
    assert money_text(-exposure.amount, exposure.currency) == owed

    book.at("06-14")
    assert (paid_by("A", currency), paid_by("B", currency)) == ([owed], [f"-{owed}"])
    assert shown in to_text(daily_report(Member.objects.get(code="A"), day("06-14")))
    assert list(faults()) == []


@pytest.mark.parametrize(("currency", "owed"), [("PYG", "-10469.57"), ("LYD", "-10469.137")])
def test_a_ledger_balance_adds_entries_in_both_units(book, currency, owed):
    with while_everything_had_cents():
        book.open("cross_rate", currency=currency, strike="5.234567")
        book.exercise(1)
        book.at("06-24")
    book.exercise(1)
    book.at("07-05")
    assert in_ledger("member:A:settlement", currency) == owed
    assert in_ledger("house:clearing", currency).strip("0.") == ""


def test_an_early_debit_in_the_old_unit_is_taken_off_and_can_be_bought_in(book):
    book.open("cross_rate", currency="LYD", strike="5.234567")
    with while_everything_had_cents():
        book.exercise(1)
        book.at("06-11")
        early = payments.require_early_debit("A", "LYD", day("06-14"), PANEL, actor=SYSTEM)
    book.at("06-13")
    book.listed_trade(1, "1.234567")
    book.at("06-14")
    assert paid_by("A", "LYD") == ["5234.57", "1234.567"]

    early.refresh_from_db()
    figures = failures.Figures.of(early, quantity="5000.01", amount="1000", buyer="B")
    for step in ("direct_buy_in", "buy_in"):
        failures.take_step(early, step, figures, PANEL, actor=SYSTEM)
    left = Payment.objects.filter(currency="LYD").order_by("id")
    assert [money_text(each.outstanding, each.currency) for each in left] == ["-234.56", "-1234.567", "1469.127"]


@pytest.mark.parametrize(("currency", "interest"), [("PYG", "PYG 6"), ("LYD", "LYD 5.816")])
def test_interest_on_an_old_amount_is_in_todays_unit(book, currency, interest):
    with while_everything_had_cents():
        book.open("cross_rate", currency=currency, strike="5.234567")
        book.exercise(1)
        book.at("06-14")
    book.at("06-24").pay("A", currency=currency)
    late = Payment.objects.get(member="A", currency=currency)
    step = failures.take_step(late, "interest", failures.Figures(rate_ppm=40_000), PANEL, actor=SYSTEM)
    assert step.text == f"A owes {interest}: 10 days at 4% a year."


def test_an_old_amount_enters_a_defaults_loss_at_its_own_value(book):
    with while_everything_had_cents():
        book.open("cross_rate", currency="PYG", strike="8000.00123")
        book.exercise(1)
        book.at("06-14")
    default = book.house.suspend("A")
    record_rates(default, {"PYG": Decimal("0.0001")}, actor=SYSTEM)
    assert [(flow.amount_cents, flow.memo[-28:]) for flow in default.flows.all()] == [
        (-800_00, "−PYG 8,000,001.23 at $0.0001")
    ]


def test_the_audit_notices_a_change_to_an_entrys_decimals(book):
    book.open("cross_rate", currency="PYG")
    book.exercise(1)
    book.at("06-14")
    drop_triggers()
    Transfer.objects.filter(currency="PYG").update(currency_decimals=None)
    (fault,) = faults()
    assert "are not those that were posted" in fault


def test_an_entry_of_the_first_release_cannot_be_given_decimals_either(house):
    entry = Transfer(book="live", at=house.suspend().declared_at, source="a", target="b", amount=1, currency="PYG")
    posted = {"digest": digest_of([entry])}
    assert is_as_posted([entry], posted)
    entry.currency_decimals = 0
    assert not is_as_posted([entry], posted)
