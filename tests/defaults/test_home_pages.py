import pytest

from closeout.scenarios.playing import FIRST, agree
from defaults.services import fund, ports, settling
from defaults.services.correction_actions import WithdrawSuspension
from defaults.services.exit_actions import CloseCase
from tests.contracts.conftest import book as book
from tests.defaults import cases
from tests.defaults.cases import words_of
from tests.house import M, bidder


@pytest.fixture
def default(book):
    book.open("stock", {"Z": -70, "Z customer X": -5, "A": 75}, name="QRS")
    return cases.suspend(book.house)


def home(book, role, member=None):
    return words_of(book.house.browser(role, member).get("/"))


def defaults_list(book):
    return words_of(book.house.browser("operator").get("/house/defaults/"))


def test_a_case_stays_on_today_with_its_stage_until_it_is_closed(book, default):
    assert "Default of Z Real 10 Jun 2024 Liquidating" in home(book, "operator")
    book.house.settle(default)
    assert "Provisionally settled" in home(book, "operator")
    cases.port(default, "X")
    cases.trade(default, "QRS", -70, 0)
    assert "10 Jun 2024 Settled" in home(book, "operator")
    agree(CloseCase(default.pk))
    assert "No default or drill is open" in home(book, "operator")
    assert "10 Jun 2024 Closed" in defaults_list(book)


def test_a_withdrawn_case_and_a_finished_drill_leave_today(book, default):
    agree(WithdrawSuspension(default.pk, "The wrong member."))
    settling.settle(cases.drill(), actor=FIRST)
    assert "No default or drill is open" in home(book, "operator")
    assert "Withdrawn" in defaults_list(book)


def test_a_port_is_listed_for_the_house_and_for_its_receiver_alone_while_it_waits(book, default):
    port = ports.offer_port(default, "X", "B", actor=FIRST)
    assert "Port of X to B Default of Z Offered The answer of B" in home(book, "operator")
    assert "Port of X to B" in defaults_list(book)
    assert "Port of X to B Z $25,000,000.00" in home(book, "bidder", "B")
    assert "Port of X" not in home(book, "bidder", "A")
    ports.answer_port(port, accept=True, actor=bidder("B"))
    assert "Accepted Two officers" in home(book, "operator")
    assert "Port of X" not in home(book, "bidder", "B")


def test_a_firm_never_hears_of_a_drills_port(book):
    book.open("stock", {"Z customer X": -5, "A": 5})
    ports.offer_port(cases.drill(), "X", "B", actor=FIRST)
    assert "Nothing is due" in home(book, "bidder", "B")


def test_a_member_sees_a_defaults_cash_at_once_and_until_it_is_paid(book, default):
    cases.trade(default, "QRS", -30, -2 * M)
    cases.trade(default, "QRS", -40, M, member="B")
    page = home(book, "bidder", "A")
    assert "The house pays you $2,000,000.00 11 Jun 2024, 10:00:00 CDT Firm Coming" in page
    assert "with a default's cash: trade" in page
    assert "You pay the house $1,000,000.00 11 Jun 2024, 09:00:00 CDT" in home(book, "bidder", "B")
    book.at("06-11 08:00")
    page = home(book, "bidder", "A")
    assert page.count("$2,000,000.00") == 1
    assert "Firm Due" in page
    book.pay("A", "B")
    assert "Nothing is due" in home(book, "bidder", "A")


def test_the_deposits_balance_shows_while_anything_is_drawn(book, default):
    cases.trade(default, "QRS", -70, -390 * M)
    assert "Your fund deposit" not in home(book, "bidder", "B")
    book.house.settle(default)
    assert "not made good $22,500,000.00 Balance $67,500,000.00" in home(book, "bidder", "B")
    fund.record_replenishment(default, member="B", actor=FIRST)
    assert "Your fund deposit" not in home(book, "bidder", "B")
