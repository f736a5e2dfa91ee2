from decimal import Decimal

import pytest

from common.access import SYSTEM
from common.errors import Forbidden, Invalid
from common.models import AuditEvent
from common.policy import set_policy
from contracts.models import Position
from contracts.services.book import adjust_position, load_positions, positions_for, segregated
from contracts.services.requirements import fund_shares
from tests.contracts.book import day, holder
from tests.house import M, bidder


def locked(*names):
    positions = [Position.objects.get(series__name=name, quantity__gt=0) for name in names]
    return [segregated([position]).get(position.pk, 0) for position in positions]


@pytest.mark.parametrize(
    ("writer", "size", "terms", "left"),
    [
        ("A customer X", 4, {}, 6),
        ("A customer X", 15, {}, 0),
        ("A customer X", 4, {"expiry": "06-20", "style": "european", "settlement": "open"}, 6),
        ("A customer X", 4, {"expiry": "06-24"}, 10),
        ("A customer X", 4, {"type": "call"}, 10),
        ("A customer X", 4, {"underlying": "NDX"}, 10),
        ("A customer Y", 4, {}, 10),
        ("B customer X", 4, {}, 10),
        ("A", 4, {}, 10),
    ],
)
def test_a_customers_long_is_unsegregated_only_up_to_its_own_qualifying_short(book, writer, size, terms, left):
    book.open("otc_index", {"A customer X": 10, "C": -10})
    book.open("otc_index", {"C": size, writer: -size}, "short", strike=4000, **terms)
    assert locked("S", "short") == [left, 0]


def test_one_short_frees_its_size_once_and_only_while_it_lasts(book):
    for name, expiry in (("S", "09-20"), ("later", "12-20")):
        book.open("otc_index", {"A customer X": 10, "C": -10}, name, expiry=expiry)
    book.open("otc_index", {"C": 12, "A customer X": -12}, "short")
    assert sum(locked("S", "later")) == 8
    book.at("06-21").value(6000)
    book.at("06-24")
    assert locked("S", "later") == [10, 10]


def adjust(series, source, target, quantity, reason="Booked to the wrong account.", actor=SYSTEM):
    adjust_position(series, holder(source), holder(target), quantity, reason, actor=actor)


def test_a_manual_adjustment_moves_a_long_or_a_short_on_record(book):
    series = book.open("otc_index")
    adjust(series, "A", "A customer X", 4)
    adjust(series, "B", "C", -10)
    assert book.held() == {"A": 6, "A customer X": 4, "C": -10}
    assert [e.detail["reason"] for e in AuditEvent.objects.filter(action="position.adjusted")] == [
        "Booked to the wrong account."
    ] * 2


@pytest.mark.parametrize(
    "arguments",
    [
        ("A", "C", 11),
        ("A", "C", -1),
        ("A", "A", 1),
        ("A", "C", 1, " "),
        ("A", "N", 1),
        ("A", "Q", 1),
        ("Q", "Q market_maker", 1),
        ("A", "A customer W", 1),
        ("A", "C", 1, "A firm cannot.", bidder("A")),
    ],
)
def test_an_adjustment_needs_the_house_the_contracts_an_eligible_receiver_and_a_reason(book, arguments):
    with pytest.raises((Invalid, Forbidden)):
        adjust(book.open("otc_index"), *arguments)
    assert book.held() == {"A": 10, "B": -10}


def rows(*lines):
    return [holder(who)._asdict() | {"series": name, "quantity": quantity} for who, name, quantity in lines]


def test_an_opening_book_adds_up_its_rows_and_a_firm_sees_only_its_own(book):
    book.open("stock", {})
    load_positions(rows(("A", "S", 4), ("A", "S", 6), ("B", "S", -10), ("C", "S", 0)), actor=SYSTEM)
    assert book.held() == {"A": 10, "B": -10}
    assert [position.quantity for position in positions_for(bidder("B"))] == [-10]


def test_an_opening_book_reports_every_bad_row_and_loads_nothing(book):
    book.open("stock", {})
    book.open("credit", name="held")
    with pytest.raises(Invalid) as refusal:
        load_positions(rows(("A", "S", 5), ("Q", "S", -4), ("A", "none", 0), ("A", "held", 0)), actor=SYSTEM)
    assert [problem.line for problem in refusal.value.problems] == [2, 3, 4, None]
    assert "S does not balance" in str(refusal.value)
    assert book.held() == {}


def shares():
    found = fund_shares(day("07-01"))
    return {s.member.code: (s.average_contracts, s.share_cents, s.shortfall_cents) for s in found if s.share_cents}


def test_the_fund_follows_average_open_contracts_with_an_otc_one_a_hundredth_of_a_listed(book):
    set_policy(fund_cents=200 * M, actor=SYSTEM)
    book.open("otc_index", {"A": 1000, "B": -1000}, expiry="12-20")
    # July has 22 business days, and these are open at the end of the last 11.
    book.at("07-17").open("stock", {"A": 20, "D": -20}, "listed")
    book.at("08-05")
    assert shares() == {"A": (20, 100 * M, 0), "B": (10, 50 * M, 0), "D": (10, 50 * M, 20 * M)}


def test_a_day_on_which_the_whole_book_is_empty_counts_in_the_average(book):
    book.at("06-28").at("07-17").open("stock", {"A": 5, "B": -5})
    book.at("08-05")
    assert shares()["A"][0] == Decimal("2.5")
