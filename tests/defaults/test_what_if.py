"""What covers a member's failure, and the cash that it would leave unsettled. The model values none of these series."""

import pytest

from common.access import SYSTEM
from contracts.models import Payment
from contracts.services import failures, payments
from defaults.services import what_if
from members.services.margins import save_margins
from risk.moves import NO_MOVE
from risk.services import market
from tests.contracts.book import PANEL, START, Book, day
from tests.house import M
from tests.risk.market import load_market


@pytest.fixture
def book(db, snapshots):
    with snapshots.restored("book", Book, day=START) as book:
        load_market()
        yield book


def failure_of(member):
    found = what_if.failures(market.current(), NO_MOVE, discount_ppm=0, actor=SYSTEM)
    return next(failure for failure in found if failure.member.code == member)


def flows(member="A"):
    """The firm's, and the customers'."""
    account = failure_of(member).reckoning.account
    return account.firm_flows, account.customer_flows


def buy(book, buyer="A"):
    """For $1,000, due on 11 June."""
    book.open("stock")
    book.listed_trade(10, "1", buyer=buyer)


def exercise_in_yen(book):
    """A is to pay JPY 1,600,000 and collect EUR 10,000 on 12 July."""
    book.open("cross_rate")
    book.at("07-08").exercise(10)
    book.at("07-09")


@pytest.mark.parametrize("reported_on", ["05-31", "06-07"], ids=["with the others", "after the others"])
def test_futures_margin_is_no_cover_for_options(book, reported_on):
    save_margins(
        [{"member": "A", "account": "futures", "date": day(reported_on), "risk_margin": 900 * M}], actor=SYSTEM
    )
    assert failure_of("A").reckoning.account.margin == 400 * M


def test_a_premium_counts_once_from_its_trade_until_it_is_paid(book):
    buy(book)
    assert (flows("A"), flows("B")) == ((-1000_00, 0), (1000_00, 0))
    assert failure_of("A").reckoning.result.loss == 1000_00
    book.at("06-11 08:00", cycle=False)
    assert flows() == (-1000_00, 0)
    book.at("06-11 08:00")
    assert flows() == (-1000_00, 0)
    book.pay("A")
    assert (flows("A"), flows("B")) == ((0, 0), (1000_00, 0))


def test_what_is_left_of_customers_cash_stays_on_their_side(book):
    buy(book, buyer="A customer X")
    assert flows() == (0, -1000_00)
    book.at("06-11")
    payments.record_part(Payment.objects.get(member="A"), 400_00, actor=SYSTEM)
    assert flows() == (0, -600_00)


def test_foreign_cash_counts_at_the_latest_mark_and_is_reported_as_left_out_without_one(book):
    exercise_in_yen(book)
    book.value("1.05", "EUR", of="07-08")
    book.value("1.10", "EUR")
    assert flows() == (11_000_00, 0)

    answer = book.house.api("auditor").send("what-if/", {"index_move": "0", "discount": "0"})
    of_a = next(failure for failure in answer["failures"] if failure["member"] == "A")
    assert of_a["unsettled_cash"] == "11000.00"
    assert of_a["cash_left_out"] == [{"side": "firm", "currency": "JPY", "amount": "-1600000"}]
    page = book.house.browser("auditor").get("/house/what-if/?member=A").text
    for words in ("No mark for JPY", "A pays the house JPY 1,600,000", "The house pays A $11,000.00"):
        assert words in page


def test_an_early_debit_counts_once_and_not_at_all_when_it_is_paid(book):
    exercise_in_yen(book)
    book.value("0.00625", "JPY")
    payments.require_early_debit("A", "JPY", day("07-12"), PANEL, actor=SYSTEM)
    assert flows() == (-10_000_00, 0)
    book.pay("A")
    assert flows() == (0, 0)
    book.at("07-12")
    assert flows() == (0, 0)


def test_what_is_withheld_is_still_the_members_to_collect(book):
    exercise_in_yen(book)
    book.value("1.10", "EUR")
    book.at("07-12")
    unpaid = Payment.objects.get(member="A", currency="JPY")
    failures.take_step(unpaid, "withhold", failures.Figures(), PANEL, actor=SYSTEM)
    assert flows() == (11_000_00, 0)
