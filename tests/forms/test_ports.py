"""Customers' margins, and a port from its offer to its end."""

import csv

import pytest
from django.urls import reverse

from closeout.scenarios.playing import FIRST
from defaults.models import Default, Port
from defaults.services import cases, ports
from members.models import Customer
from tests.forms.books import all_positions
from tests.forms.browser import submits, upload
from tests.forms.failed_member import PROPOSE, follow, hold_calls, offers, suspend_with_a_book
from tests.house import DAY, M


@pytest.fixture
def default(house):
    return suspend_with_a_book(house)


@pytest.fixture
def port(default):
    ports.record_customer_margins(default, {"Wren": 2 * M}, actor=FIRST)
    return ports.offer_port(default, "Wren", "A", actor=FIRST)


@submits("customer-margins")
def test_one_customers_margin_is_typed_and_the_page_shows_who_has_none(default, operator):
    page = operator.open("customer-margins", default.pk).press("Record", customer_id="Wren", margin_cents="2,000,000")
    assert Default.objects.get().customer_parts_cents == {"Wren": 2 * M}
    assert page.text.count(">Not reported<") == 1


@submits("customer-margins-import")
def test_a_table_of_margins_is_previewed_and_then_loaded(default, operator):
    ports.record_customer_margins(default, {"Wren": M}, actor=FIRST)
    table = upload('customer_id,margin\nWren,"2,000,000.00"\nLark,0.05\n')
    review = operator.open("customer-margins-import", default.pk).press("Review", file=table)
    assert "1 to add, 1 to correct" in review.words
    assert Default.objects.get().customer_parts_cents == {"Wren": M}
    review.press("Load")
    assert Default.objects.get().customer_parts_cents == {"Wren": 2 * M, "Lark": 5}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("Wren,4000000\nLark,2000000", "more than the customer margin"), ("Wren,1\nWren,2", "Line 3")],
)
def test_a_table_of_margins_that_cannot_be_right_loads_nothing(default, operator, rows, cause):
    form = operator.open("customer-margins-import", default.pk)
    assert cause in form.press("Review", file=upload(f"customer_id,margin\n{rows}\n"), expect=400).words
    assert Default.objects.get().customer_parts_cents == {}


@submits("port-new", "port-accept", "port-make")
def test_a_customer_moves_once_the_receiver_accepts_and_two_officers_agree(default, operator, second_officer, bidder):
    ports.record_customer_margins(default, {"Wren": 2 * M}, actor=FIRST)
    review = operator.open("port-new", default.pk, query="?customer=Wren").press("Review", receiver="A")
    assert "Short 10 of CALL" in review.words
    assert not Port.objects.exists()
    offered = review.press("Offer")
    assert not offers("Accept", offered)
    assert not offers("Make the port", offered)

    offer = bidder.visit(offered.address)
    assert "$2,000,000.00" in offer.words
    assert "registers Wren as an eligible customer" in offer.words
    follow("Accept", offer).press("Accept for my firm")
    assert ("Z", "customer", "Wren", -10) in all_positions()

    proposal = follow("Make the port", operator.visit(offered.address)).press(PROPOSE)
    assert offers("See the proposal", operator.visit(offered.address))
    second_officer.visit(proposal.address).press("Approve")
    assert ("A", "customer", "Wren", -10) in all_positions()
    assert Customer.objects.filter(member="A", name="Wren").exists()
    assert "The positions that moved" in bidder.visit(offered.address).words


def test_the_receiver_downloads_the_positions_that_it_is_offered(house, port):
    file = house.browser("bidder", "A").get(reverse("port", args=[port.pk]), {"format": "csv"})
    header, row = csv.reader(file.content.decode("utf-8-sig").splitlines())
    assert (header[0], header[-1]) == ("Series", "Quantity")
    assert (row[0], row[-1]) == ("CALL", "-10")


def test_the_review_of_an_offer_warns_that_no_margin_is_on_record(default, operator):
    review = operator.open("port-new", default.pk).press("Review", customer_id="Wren", receiver="A")
    assert "No margin is on record for Wren" in review.words


@submits("port-decline")
def test_a_declined_customer_can_be_offered_again(port, operator, bidder):
    follow("Decline", bidder.open("port", port.pk)).press("Decline for my firm")
    assert Port.objects.get().state == "declined"
    follow("Offer it again", operator.open("port", port.pk)).press("Review", receiver="B").press("Offer")
    assert Port.objects.values_list("customer_id", "receiver", "state").last() == ("Wren", "B", "offered")


@submits("port-withdraw")
def test_a_withdrawn_offer_cannot_be_accepted_from_a_page_that_was_left_open(port, operator, bidder):
    left_open = bidder.open("port-accept", port.pk)
    follow("Withdraw the offer", operator.open("port", port.pk)).press("Withdraw")
    assert "already withdrawn" in left_open.press("Accept for my firm", expect=409).words
    assert not offers("Accept", bidder.open("port", port.pk))


def test_only_those_who_can_commit_the_receiver_can_answer(house, port, signed_in, operator):
    viewer = signed_in(house.person("viewer", "A"))
    assert not offers("Accept", viewer.open("port", port.pk))
    accept = reverse("port-accept", args=[port.pk])
    other_firm = house.browser("bidder", "B")
    assert other_firm.get(reverse("port", args=[port.pk])).status_code == 404
    assert other_firm.post(accept, {"confirmed": "yes"}).status_code == 404
    assert house.browser("operator").post(accept, {"confirmed": "yes"}).status_code == 403
    assert Port.objects.get().state == "offered"


def test_the_house_is_warned_when_less_margin_can_go_than_was_accepted(port, operator, bidder):
    bidder.open("port-accept", port.pk).press("Accept for my firm")
    ports.record_customer_margins(port.default, {"Wren": M}, actor=FIRST)
    assert "only $1,000,000.00 can go now" in operator.open("port", port.pk).words


def test_in_a_drill_one_officer_answers_for_the_receiver_and_nothing_live_moves(house, operator):
    hold_calls("CALL", {"Z customer Wren": -10, "B": 10})
    before = all_positions()
    drill = cases.declare("Z", DAY, drill=True, actor=FIRST)
    offered = operator.open("port-new", drill.pk).press("Review", customer_id="Wren", receiver="A").press("Offer")
    assert house.browser("bidder", "A").get(offered.address).status_code == 404

    accepted = follow("Accept", offered).press("Accept for A")
    follow("Make the port", accepted).press("Confirm")
    assert cases.book_of(drill).tally("customer").ported == 10
    assert all_positions() == before
