import pytest

from common.access import SYSTEM
from common.errors import Conflict, Invalid
from contracts.cycle import missed_payments
from contracts.models import Payment
from contracts.reports import daily_report
from contracts.services import payments
from contracts.services.requirements import exposures
from members.models import Member
from tests.contracts.book import PANEL, day


@pytest.mark.parametrize(
    ("terms", "euros", "other"),
    [
        ({}, 3000_00, -480_000),
        ({"type": "put"}, -3000_00, 480_000),
        ({"strike": "160.0005"}, 3000_00, -480_002),
        ({"currency": "KWD", "strike": "0.33125"}, 3000_00, -993_750),
    ],
)
def test_a_call_receives_the_units_and_pays_the_strike_each_in_its_minor_unit(book, terms, euros, other):
    book.open("cross_rate", **terms)
    book.exercise(3)
    currencies = ("EUR", terms.get("currency", "JPY"))
    assert [book.at("06-14").cash("A", c) for c in currencies] == [{"06-14": euros}, {"06-14": other}]
    assert [book.cash("B", c) for c in currencies] == [{"06-14": -euros}, {"06-14": -other}]


@pytest.mark.parametrize(
    ("currency", "given", "settles"),
    [
        ("JPY", "06-10 23:59:59", "06-14"),
        ("JPY", "06-11 00:00", "06-17"),
        ("JPY", "06-14", "06-21"),
        ("JPY", "06-15", "06-24"),
        ("JPY", "06-19", "06-26"),
        ("JPY", "07-09", "07-16"),  # Marine Day
        ("JPY", "07-10", "07-16"),  # a bank holiday on the way does not count
        ("JPY", "09-27", "10-04"),  # German Unity Day
        ("JPY", "12-24", "01-06"),  # Japan's banks close from 31 December to 3 January
        ("GBP", "08-20", "08-27"),  # the summer bank holiday
        ("USD", "10-08", "10-15"),  # Columbus Day, on which the exchange is open
    ],
)
def test_settlement_is_the_fourth_business_day_or_the_next_with_both_banks_open(book, currency, given, settles):
    book.open("cross_rate", currency=currency)
    book.at(given).exercise(1)
    assert book.at("2025-01-31").cash("A", "EUR") == {settles: 1000_00}


def test_a_closure_moves_settlement_to_a_day_on_which_both_banks_are_open(book):
    book.open("cross_rate")
    book.at("07-08").exercise(1)
    book.at("07-10")
    payments.add_closure(day("07-12"), "A storm.", actor=SYSTEM)
    assert book.at("07-31").cash("A", "EUR") == {"07-16": 1000_00}


def test_a_european_option_is_exercised_only_by_a_notice_at_expiry(book):
    book.open("cross_rate", style="european", expiry="06-21")
    with pytest.raises(Conflict):
        book.at("06-20").exercise(1)
    book.at("06-21").exercise(4)
    assert (book.at("06-28").cash("A", "EUR"), book.held()) == ({"06-27": 4000_00}, {})


def test_amounts_net_across_accounts_and_exercise_days_into_the_firm_account(book):
    book.open("cross_rate", {"A customer X": 5, "B": -5})
    book.open("cross_rate", {"A market_maker": 2, "C": -2}, "put", type="put", strike=170)
    book.at("07-09").exercise(5, "A customer X")
    book.at("07-10").exercise(2, "A market_maker", "put")
    book.at("07-16")
    paid = Payment.objects.filter(member="A").values_list("day", "account", "currency", "amount")
    assert list(paid) == [(day("07-16"), "firm", "EUR", 3000_00), (day("07-16"), "firm", "JPY", -460_000)]
    sections = daily_report(Member.objects.get(code="A"), day("07-16")).sections
    euros = next(s for s in sections if "Payment Amounts" in s.title).table.rows[0]
    assert [euros[1].minor, euros[2].minor, euros[3]] == [5000_00, 2000_00, "The house pays you EUR 3,000.00"]


@pytest.mark.parametrize("moved_on", ["06-10", "06-11"])
@pytest.mark.parametrize("to", ["06-12", "06-18"])
def test_a_named_officer_can_advance_or_postpone_settlement(book, moved_on, to):
    series = book.open("cross_rate")
    book.exercise(1)
    book.at(moved_on)
    payments.move_settlement(day("06-14"), day(to), series, PANEL, actor=SYSTEM)
    assert book.at("06-28").cash("A", "EUR") == {to: 1000_00}


def test_a_settlement_that_is_postponed_and_then_brought_back_is_still_paid(book):
    series = book.open("cross_rate")
    book.exercise(1)
    book.at("06-11")
    for first, second in (("06-14", "06-18"), ("06-18", "06-14")):
        payments.move_settlement(day(first), day(second), series, PANEL, actor=SYSTEM)
    assert book.at("06-28").cash("A", "EUR") == {"06-14": 1000_00}


def debit(member="A", settles="06-14"):
    return payments.require_early_debit(member, "JPY", day(settles), PANEL, actor=SYSTEM)


@pytest.mark.parametrize(
    ("given", "now", "settles", "early"),
    [
        ("06-10", "06-13 08:59", "06-14", "06-13"),
        ("06-11", "06-12", "06-17", "06-14"),
        ("06-13", "06-14", "06-20", "06-19"),
        ("07-10", "07-11", "07-16", "07-12"),
    ],
)
def test_an_early_debit_is_due_one_foreign_business_day_early_and_only_once(book, given, now, settles, early):
    book.open("cross_rate")
    book.at(given).exercise(1)
    book.at(now)
    payment = debit(settles=settles)
    book.at(f"{early} 08:59:59")
    assert not missed_payments()
    book.at(f"{early} 09:00")
    assert list(missed_payments()) == [payment]
    assert (book.at("07-31").cash("A", "JPY"), book.cash("B", "JPY")) == ({settles: -160_000}, {settles: 160_000})


@pytest.mark.parametrize(("member", "now", "refusal"), [("B", "06-11", Invalid), ("A", "06-13 09:00", Conflict)])
def test_an_early_debit_is_only_for_a_payer_and_while_there_is_time(book, member, now, refusal):
    book.open("cross_rate")
    book.exercise(1)
    book.at(now)
    with pytest.raises(refusal):
        debit(member)


def test_what_is_unsettled_is_shown_at_its_marked_value_until_it_is_paid(book):
    book.open("cross_rate")
    book.exercise(1)
    book.value("1.07", "EUR")

    def shown():
        return [(e.currency, e.amount, e.marked_cents) for e in exposures("A")]

    book.at("06-11")
    assert shown() == [("EUR", 1000_00, 1070_00), ("JPY", -160_000, None)]
    book.at("06-17").value("0.0064", "JPY")
    assert shown() == [("EUR", 1000_00, 1070_00), ("JPY", -160_000, -1024_00)]
    book.pay("A")
    assert shown() == []


@pytest.mark.parametrize("terms", [{"currency": "EUR"}, {"currency": "XXX"}, {"underlying": "EURO"}, {"units": 0}])
def test_a_series_needs_two_known_currencies_and_a_size(book, terms):
    with pytest.raises(Invalid):
        book.open("cross_rate", **terms)
