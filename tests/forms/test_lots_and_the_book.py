"""What a lot's pages say of the book, and the ways in which a lot ends without an award."""

from datetime import timedelta
from decimal import Decimal

import pytest

from auctions.models import Auction, Position
from closeout.scenarios.playing import FIRST
from common.access import SYSTEM
from contracts.assignment import Holder
from contracts.services.events import report_value
from contracts.services.instructions import instruct
from contracts.services.series import get_series
from defaults.models import Lot
from defaults.services import cases, lots, ports
from defaults.services.book import keep_up
from tests.forms.browser import submits, upload
from tests.forms.failed_member import agreed, follow, hold_calls, offers, suspend_with_a_book
from tests.house import DAY, HOUR, OUTLIER_BIDS, M, book_with_a_short_put

PORTFOLIO = """underlying,type,strike,expiry,style,multiplier,quantity,mark
SPX,put,3000,2022-12-16,american,1,-100,800
SPX,call,2500,2021-12-17,european,1,1000,100
"""


@pytest.fixture
def default(house):
    default = suspend_with_a_book(house)
    cases.record_finding(default, "Nothing else is feasible.", actor=FIRST)
    return default


def open_from_the_book(house, default):
    auction = lots.draw_lot(default, "Puts", nav_cents=-500 * M, actor=FIRST)
    return house.sweep(lots.open_lot(auction, window=HOUR, accept_warnings=True, actor=FIRST))


def exercise_puts(house, quantity):
    instruct(get_series("PUT"), Holder("A", "firm"), quantity, actor=SYSTEM)
    house.wait(7 * HOUR)
    report_value("SPX", Decimal(2300), actor=SYSTEM)
    house.wait(timedelta(days=3))
    keep_up()


def test_an_uploaded_lot_says_which_rows_are_the_books(default, operator):
    review = operator.open("lot-new", default.pk).press("Review", name="Puts", file=upload(PORTFOLIO))
    assert "set aside for this lot: 1." in review.words
    assert "sold apart from it: 1." in review.words
    page = review.press("Load")
    assert page.text.count(">PUT<") == 1
    assert page.text.count(">Apart</span>") == 1
    assert offers("See the book", page)


def test_a_drills_hedges_come_from_its_own_copy_of_the_book(house, operator):
    book_with_a_short_put("Z")
    hold_calls("EARLIER", {"Z": 5, "B": -5})
    drill = cases.declare("Z", DAY, drill=True, actor=FIRST)
    hold_calls("LATER", {"Z": 5, "B": -5}, strike=70)
    form = operator.open("lot-draw", drill.pk).form
    assert [control.value for control in form.controls if control.name == "hedges"] == ["EARLIER"]


def test_the_checklist_leads_to_a_port_that_is_waiting(house, default, operator):
    port = ports.offer_port(default, "Wren", "A", actor=FIRST)
    auction = house.lot(default, side="customer")
    assert follow(str(port), operator.open("lot", auction.pk)).route == "port"


def test_the_opening_form_warns_of_an_expiry_only_inside_the_window_chosen(house, operator):
    book_with_a_short_put("Z", expiry=DAY + timedelta(days=4))
    default = house.suspend()
    cases.record_finding(default, "Nothing else is feasible.", actor=FIRST)
    form = operator.open("lot-open", lots.draw_lot(default, "Puts", nav_cents=-M, actor=FIRST).pk)
    assert "A position expires" not in form.press("Review", minutes=60, accept_warnings=True).words
    assert "A position expires" in form.press("Review", minutes=7 * 24 * 60, accept_warnings=True).words


@submits("lot-withdraw")
def test_a_withdrawn_lot_says_so_and_offers_nothing_more(house, default, operator, second_officer):
    auction = open_from_the_book(house, default).auction
    review = follow("Withdraw", operator.open("lot", auction.pk)).press("Review", reason="The NAV had a zero too many.")
    agreed(review, second_officer)
    page = operator.open("lot", auction.pk)
    assert "It counts for nothing in the Priority Charge. The NAV had a zero too many." in page.words
    for action in ("Withdraw", "Offer what remains", "Take out", "Record a private sale"):
        assert not offers(action, page)


@submits("lot-take-out")
def test_a_remainder_that_is_taken_out_is_free_and_not_called_sold(house, default, operator, second_officer):
    auction = house.decide(house.close(open_from_the_book(house, default), OUTLIER_BIDS), reauction=None).auction
    page = operator.open("lot", auction.pk)
    assert "Ready to offer again" in page.words
    assert not offers("Withdraw", page)
    agreed(follow("Take out", page), second_officer)
    assert cases.book_of(default).tally("firm").open == 10
    words = operator.open("lot", auction.pk).words
    assert "The lot Taken out" in words
    assert "The remaining 10% was taken out" in words


def test_a_remainder_that_runs_off_says_so(house, default, operator):
    auction = house.decide(house.close(open_from_the_book(house, default), OUTLIER_BIDS), reauction=None).auction
    exercise_puts(house, 50)  # A has won 50 of the shorts, and so is long 50
    assert "The remaining 10% ran off" in operator.open("lot", auction.pk).words


def test_a_lot_that_exercise_has_changed_takes_a_fresh_nav_as_it_is_offered_again(house, default, operator):
    round = open_from_the_book(house, default)
    exercise_puts(house, 40)
    form = follow("Offer what remains", operator.open("house-round", round.pk))
    assert "On record, it is a liability of $300,000,000.00" in form.words
    no_direction = form.press("Review", amount="280,000,000", accept_warnings=True, expect=400)
    review = no_direction.press("Review", direction="out")
    assert "marked as a liability of $280,000,000.00" in review.words
    assert Auction.objects.get().nav_cents == -300 * M
    review.press("Open the auction")
    assert round.auction.rounds.get(number=2).mark_cents == -280 * M


@submits("lot-link")
def test_two_officers_link_an_older_lot(default, operator, second_officer):
    auction = lots.draw_lot(default, "Puts", nav_cents=-M, actor=FIRST)
    # As the first release left a lot that was uploaded.
    cases.book_of(default).put_back(auction.pk)
    Position.objects.update(series="")
    Lot.objects.update(awaits_linking=True, seen_change=None)

    page = operator.open("lot", auction.pk)
    assert "Not yet linked" in page.words
    agreed(follow("Link to the book", page).press("Review", reason="It is the book's put."), second_officer)
    assert cases.book_of(default).tally("firm").in_lots == 100
    assert not offers("Link to the book", operator.open("lot", auction.pk))
