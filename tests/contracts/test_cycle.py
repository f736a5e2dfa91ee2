from decimal import Decimal

import pytest

from common.access import SYSTEM
from common.errors import Conflict, Invalid
from common.models import HOUSE
from contracts import cycle
from contracts.models import Payment, Trade
from contracts.reports import daily_report
from contracts.services import payments
from contracts.services.decisions import Decision
from contracts.services.requirements import exposures
from contracts.services.series import amend_series
from defaults.services.book import record_rates
from members.models import Member
from settlement.ledger import balances
from settlement.models import Transfer
from tests.contracts.book import PANEL, day
from tests.house import everything_stored


def test_cash_is_netted_to_one_amount_an_account_and_posted(book):
    book.trade("A", "B", premium=700)
    book.trade("B", "A", premium=200)
    book.trade("A customer X", "B", premium=30)
    book.trade("A customer Y", "B", premium=4)
    book.at("06-11")
    netted = Payment.objects.values_list("member", "account", "amount")
    assert list(netted) == [("A", "customer", -34), ("A", "firm", -500), ("B", "firm", 534)]
    assert list(balances(Transfer.objects.all()).values()) == [0, -534, 534]


def test_the_house_pays_by_ten_once_the_member_has_met_its_own_obligations(book):
    book.trade("A", "A market_maker")
    book.at("06-11 08:00")
    assert [f"{p.due_at:%H:%M %Z}" for p in Payment.objects.all()] == ["14:00 UTC", "15:00 UTC"]
    with pytest.raises(Conflict, match="own obligations"):
        book.pay("A", account="market_maker")
    book.pay("A")
    assert [p.state for p in Payment.objects.all()] == ["paid", "paid"]


def test_a_payment_is_missed_at_nine_on_the_dot_and_chased_once(book):
    book.trade()
    assert not book.at("06-11 08:59:59").told(HOUSE, "payment.missed")
    assert [len(book.at(when).told(HOUSE, "payment.missed")) for when in ("06-11 09:00", "06-12")] == [1, 1]
    book.pay("A")
    assert not cycle.missed_payments()


def test_each_member_gets_a_report_of_its_exercises_assignments_and_settlement(book):
    book.open("otc_index")
    book.exercise(4)
    book.value(4900)
    assert [len(book.at("06-11").told(member, "report.ready")) for member in "ABC"] == [1, 1, 0]
    for member, cause, words in (("A", "Exercise", "The house pays you"), ("B", "Assignment", "You pay the house")):
        net, lines, *_ = daily_report(Member.objects.get(code=member), day("06-11")).sections
        assert (net.table.rows[0][1], lines.table.rows[0][:4]) == (f"{words} $400.00", (cause, "S", "Firm", 4))


def test_margin_on_an_exercised_contract_stops_at_the_open_on_its_settlement_day(book):
    book.open("credit")
    book.confirm("ACME")
    for when, amounts in (("06-12", [-10_000_00]), ("06-13 08:29:59", [-10_000_00]), ("06-13 08:30", [])):
        book.at(when)
        assert [exposure.amount for exposure in exposures("B")] == amounts, when


def move(first, second, series=None, decision=PANEL):
    payments.move_settlement(day(first), day(second), series, decision, actor=SYSTEM)


@pytest.mark.parametrize(("one", "cash"), [(False, {"06-26": 500_00}), (True, {"06-24": -500_00, "06-26": 1000_00})])
def test_a_postponement_holds_for_a_day_or_a_series_even_before_the_amounts_arise(book, one, cash):
    series = book.open("otc_index")
    book.trade(premium_date="06-24")
    move("06-24", "06-26", series if one else None)
    book.at("06-21").value(4900)
    assert book.at("06-28").cash() == cash


def test_postponing_todays_payments_moves_their_deadline(book):
    book.trade()
    book.at("06-11 08:00")
    move("06-11", "06-13")
    assert [bool(book.at(when) and cycle.missed_payments()) for when in ("06-13 08:59", "06-13 09:00")] == [False, True]


@pytest.mark.parametrize(
    "arguments",
    [("06-13", "06-12"), ("06-13", "06-15"), ("06-07", "06-13"), ("06-13", "06-14", None, Decision("An officer", ""))],
)
def test_a_postponement_is_of_a_coming_day_to_a_later_business_day_with_a_reason(book, arguments):
    with pytest.raises((Invalid, Conflict)):
        move(*arguments)


def test_a_closure_is_no_business_day_for_what_is_due_or_what_expires(book):
    book.trade(premium_date="06-14")
    book.open("otc_index", {"C": 1, "D": -1}, expiry="06-14")
    payments.add_closure(day("06-14"), "A day of mourning.", actor=SYSTEM)
    book.at("06-13").value(4900)
    assert (book.at("06-28").cash("A"), book.cash("C")) == ({"06-17": -500_00}, {"06-17": 100_00})


@pytest.mark.parametrize(("when", "reason"), [("06-10", "It has begun."), ("06-15", "A Saturday."), ("06-11", " ")])
def test_a_closure_is_of_a_coming_business_day_with_a_reason(book, when, reason):
    with pytest.raises(Invalid):
        payments.add_closure(day(when), reason, actor=SYSTEM)


def test_running_twice_changes_nothing(book):
    book.trade()
    book.at("06-11")
    before = everything_stored()
    book.at("06-11 13:00")
    assert (cycle.catch_up(), everything_stored()) == ([], before)


def test_a_backloaded_trade_is_accepted_on_its_own_day_though_the_cycle_was_down(book):
    book.open("otc_index")
    book.trade("B", "A", expiry="06-21", premium_date="06-07")
    assert (book.at("06-28").held(), Trade.objects.get().status) == ({}, "accepted")


# Nothing that one series does may stop the cycle for the rest.

VAST = {"A": 10**9, "B": -(10**9)}


def goes_on(book):
    book.at("06-27").trade("C", "D")
    return book.at("06-28").cash("D") == {"06-28": 500_00}


def test_an_exercise_too_large_for_the_ledger_waits_until_its_value_is_corrected(book):
    for strike in range(1, 12):
        book.open("otc_index", VAST, f"S{strike}", type="call", strike=strike)
    book.at("06-21").value(10**7)
    assert goes_on(book)
    assert book.told(HOUSE, "exercise.too_large")
    book.value(2, of="06-21", decision=PANEL)
    assert book.at("07-01").cash() == {"07-01": 10**9 * 1_00}


@pytest.mark.parametrize("kind", ["cross_rate", "credit", "fixed_return"])
def test_an_exercise_too_large_for_the_ledger_stops_no_other(book, kind):
    terms = {"cross_rate": {"units": 10**9, "strike": 10}, "credit": {"entities": {"ACME": 10**9}}}
    book.open(kind, VAST, **terms.get(kind, {"amount": 10**9}))
    for _ in range(10):
        book.listed_trade(10**9, 0)
    if kind == "cross_rate":
        book.exercise(10**10)
    elif kind == "credit":
        book.confirm("ACME")
    else:
        book.at("06-21").value(101, "XYZ")
    assert goes_on(book)
    assert book.told(HOUSE, "exercise.too_large")


def test_premiums_that_together_are_too_large_for_the_ledger_are_rejected(book):
    assert [book.trade(premium=10**17 - 1).status for _ in range(100)][-1] == "rejected"
    assert goes_on(book)


@pytest.mark.parametrize("ratio", ["10000:1", "9999:2"])
def test_splits_cannot_grow_a_position_or_a_contract_without_limit(book, ratio):
    book.open("stock", {"A": 1000, "Z": -1000})
    for ex_date in ("06-11", "06-12", "06-13", "06-14", "06-17", "06-18"):
        book.announce("split", "QRS", ratio=ratio, ex_date=ex_date)
    book.house.lot()
    assert goes_on(book)
    assert book.told(HOUSE, "action.failed")


def test_a_rate_that_makes_an_amount_too_large_for_the_ledger_stops_nothing(book):
    book.open("cross_rate", {"A": 10**6, "Z": -(10**6)}, units=10**7)
    book.exercise(10**6)
    default = book.house.suspend()
    record_rates(default, {"EUR": Decimal(1), "JPY": Decimal(999)}, actor=SYSTEM)
    assert goes_on(book)
    with pytest.raises(Conflict, match="JPY"):
        book.house.settle(default)
    record_rates(default, {"JPY": Decimal("0.00625")}, actor=SYSTEM)
    assert book.house.settle(default).loss == 0


def test_an_expiry_that_is_amended_under_a_pending_notice_stops_nothing(book):
    series = book.open("otc_index")
    book.at("06-21").exercise(4)
    amend_series(series, {"expiry": day("06-25")}, PANEL, actor=SYSTEM)
    book.value(4900)
    assert goes_on(book)
    assert book.cash() == {"06-24": 400_00}
