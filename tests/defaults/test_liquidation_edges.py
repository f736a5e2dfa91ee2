"""Corners of a liquidation, where two rules meet."""

import pytest

from closeout.scenarios.playing import agree
from common.errors import Conflict
from defaults.services.correction_actions import WithdrawSuspension
from defaults.services.exit_actions import AdjustPosition
from tests.contracts.book import START, Book
from tests.house import House


@pytest.fixture
def book(db):
    with House(START) as house:
        yield Book(house)


def test_a_reinstated_member_rejoins_a_default_whose_levels_are_not_frozen(house):
    mistaken = house.suspend("D")
    default = house.suspend("Z")
    agree(WithdrawSuspension(mistaken.pk, "It was another firm."))
    assert "D" in house.open_round(default).minimum_bids_ppm


def test_a_short_cannot_be_adjusted_onto_another_customers_segregated_long(book):
    book.open("stock", {"Z customer X": -10, "Z customer Y": 10})
    default = book.house.suspend()
    with pytest.raises(Conflict, match="10 of these contracts are segregated"):
        agree(AdjustPosition(default.pk, "S", ["customer", "X"], ["Z", "customer", "Y"], -4, "Booked wrongly."))
