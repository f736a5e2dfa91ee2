"""Corners of a liquidation, where two rules meet."""

import pytest

from closeout.scenarios.playing import FIRST, agree
from common.errors import Conflict
from defaults.services import closing, ports
from defaults.services.correction_actions import FreezeLevels, WithdrawSuspension
from defaults.services.exit_actions import AdjustPosition, MakePort, RecordRates
from members.services.firms import get_member, set_otc_steps
from tests.contracts.book import START, Book
from tests.house import House, bidder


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


def accepted_port(default, customer_id):
    port = ports.offer_port(default, customer_id, "A", actor=FIRST)
    return ports.answer_port(port, accept=True, actor=bidder("A"))


@pytest.mark.parametrize("held", [{"Z customer X": -1}, {}])
def test_a_receiver_is_not_given_contracts_that_it_did_not_accept(book, held):
    book.open("fixed_return", {"Z customer X": 1, "B": -1}, name="OTHER")
    book.open("stock", {"Z customer Y": -10, "B": 10 + len(held), **held})
    default = book.house.suspend()
    port = accepted_port(default, "X")
    agree(AdjustPosition(default.pk, "S", ["customer", "Y"], ["Z", "customer", "X"], -10, "Booked wrongly."))
    with pytest.raises(Conflict, match="contracts of S that A did not accept"):
        agree(MakePort(port.pk))


def test_a_split_leaves_an_accepted_port_standing(book):
    book.open("stock", {"Z customer X": -10, "B": 10})
    port = accepted_port(book.house.suspend(), "X")
    book.announce("split", "QRS", ratio="2:1")
    agree(MakePort(port.pk))
    assert book.held() == {"A customer X": -20, "B": 20}


def test_an_owner_is_not_paid_one_leg_of_a_cross_rate_exercise_before_the_other_has_its_rate(book):
    book.open("cross_rate", {"Z customer X": 1, "B": -1})
    default = book.house.suspend()
    agree(RecordRates(default.pk, {"EUR": "2"}))
    book.exercise(1, "Z customer X")
    book.at("06-14")
    with pytest.raises(Conflict, match="settles in JPY"):
        closing.record_payout(default, "owner", "X", actor=FIRST)
    agree(RecordRates(default.pk, {"JPY": "0.01"}))
    assert closing.record_payout(default, "owner", "X", actor=FIRST).amount_cents == 2_000_00 - 1_600_00


def test_a_member_that_gave_up_its_approval_keeps_its_level_when_levels_are_frozen_again(house):
    auction = house.open_round().auction
    set_otc_steps(get_member("B"), [], actor=FIRST)
    agree(FreezeLevels(auction.lot.default_id, "The margins were wrong."))
    assert auction.participants.get(member="B").level_ppm == 300_000
