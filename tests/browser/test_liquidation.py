"""A member with all five kinds of contract, from its suspension to a closed case, as its people would do it."""

from datetime import UTC, date, time

import pytest

from auctions import tasks
from common import clock
from common.days import house_time
from contracts.models import Payment, Position
from defaults.services.book import keep_up
from defaults.services.integrity import faults
from tests.browser.test_default import approve, bid
from tests.contracts.book import Book
from tests.house import DAILY_MARGINS

pytestmark = [pytest.mark.browser, pytest.mark.slow]

PROPOSE = "Propose to a second officer"


class SharedClock:
    """In place of the fixed clock, which is each thread's own, so that the server's threads keep the test's time."""

    def __init__(self):
        self.moment = None

    def get(self):
        return self.moment

    def go_to(self, day, hour):
        self.moment = house_time(date(2024, 6, day), time(hour)).astimezone(UTC)
        keep_up()
        tasks.sweep.apply()


@pytest.fixture
def days(house, monkeypatch):
    shared = SharedClock()
    monkeypatch.setattr(clock, "_fixed", shared)
    shared.go_to(10, 9)
    house.load_margins(DAILY_MARGINS)
    return shared


def open_book(house):
    """Z's customer X is short the put. Y's fixed return long is segregated, and expires on the 11th."""
    book = Book(house)
    book.open("otc_index", {"Z": -900_000, "Z customer X": -50_000, "A": 950_000}, "PUT", expiry="2026-12-18")
    book.open("otc_index", {}, "HEDGE", expiry="2026-12-18", strike=4500)
    book.open("fixed_return", {"Z": -300, "Z customer Y": 200, "A": 100}, "HIGH", expiry="06-11")
    book.open("credit", {"Z": -40, "B": 40}, "CREDIT")
    book.open("cross_rate", {"Z": -25, "B": 25}, "EURJPY")
    book.open("stock", {"Z": 70, "A": -70}, "QRS")
    return book


def trade(officer, member, takes, contracts, series, *, house_pays):
    officer.press("Trade or hedge").fill(
        {
            "The other member": member,
            "Series": series,
            "The other member becomes": takes,
            "Contracts": contracts,
            "Who pays": "in" if house_pays.startswith("-") else "out",
            "Cash for the whole trade": house_pays.removeprefix("-"),
        }
    )
    return officer.press("Review")


def record_payments(officer):
    officer.go("/house/book/").press("Record payments")
    for box in officer.page.get_by_role("checkbox").all():
        box.check()
    officer.press("Review", "Record as paid")


def test_a_member_with_all_five_kinds_goes_from_suspension_to_a_closed_case(house, days, signed_in):
    book = open_book(house)
    one = signed_in("operator", name="one")
    two = signed_in("operator", name="two")
    a = signed_in("bidder", "A")
    b = signed_in("bidder", "B", javascript=False)

    resources = {"Its own margin": "600,000,000", "Customer margin": "30,000,000"}
    one.press("Declare a default").fill({"Member": "Z", "Reason": "It did not pay.", **resources})
    one.press("Review", PROPOSE)
    case = approve(two).sees("900,000", "Unmarked").page.url

    # X is ported to B.
    one.go(case).press("Record customers' margins").fill({"Customer ID": "X", "margin": "25,000,000"}).press("Record")
    one.go(case).press("Offer a port").fill({"Receiver": "B"}).press("Review", "Offer")
    b.go("/").press("Port of X to B").sees("$25,000,000.00", "50,000").press("Accept", "Accept for my firm")
    one.go(case).press("Make the port", PROPOSE)
    approve(two)

    # The listed options are traded, and the puts are hedged.
    trade(one.go(case), "N", "short", "40", "CREDIT", house_pays="30,000").sees("The house pays N $30,000.00")
    one.press(PROPOSE)
    approve(two)
    trade(one.go(case), "B", "short", "25", "EURJPY", house_pays="2,000").press(PROPOSE)
    approve(two)
    trade(one.go(case), "A", "long", "70", "QRS", house_pays="-12,000").press(PROPOSE)
    approve(two)
    trade(one.go(case), "C", "short", "100,000", "HEDGE", house_pays="20,000,000").sees("A hedge joins").press(PROPOSE)
    approve(two)

    # The puts and their hedge are auctioned.
    one.go(case).press("Draw from the book").fill({"Name of the lot": "Puts", "NAV": "-500,000,000"})
    one.press("Review", "Load", "Record the finding").fill({"Why no other": "Nobody will quote it."}).press("Record")
    one.press("Go to the lot", "Open for bids").fill({"Open despite": True}).press("Review", "Open the auction")
    bid(a, ("60", "505,000,000")).press("Submit this sheet")
    bid(b, ("40", "510,000,000")).press("Submit this sheet")
    days.go_to(10, 12)
    one.go("/").press("See the bids", "Follow the recommendation", "Review", PROPOSE)
    approve(two)

    # The fixed return options are still open, so the settlement is provisional until they have run off.
    one.go(case).press("Settle provisionally").sees("The loss: $530,020,000.00", "provisional").press(PROPOSE)
    approve(two).sees("Provisional")
    a.go("/").sees("The house pays you $305,988,000.00").press("Default of Z").sees("provisional")
    days.go_to(11, 8)
    record_payments(one)
    book.value(101, "XYZ")
    days.go_to(12, 8)
    record_payments(one)

    one.go(case).press("Close the case").sees("$109,950,000.00 becomes payable to the estate").press(PROPOSE)
    approve(two).sees("Closed")
    for paid in ("Payable to Y, from segregated longs: $20,000.00", "customers: $5,000,000.00", "$109,950,000.00"):
        one.go(case).press("Record a payout", "Review").sees(paid).press("Record")

    assert not Position.objects.filter(member="Z").exists()
    assert set(Payment.objects.values_list("state", flat=True)) == {"paid", "liquidated"}
    assert book.cash("B") == {"06-11": 204_002_000_00}
    assert list(faults()) == []
