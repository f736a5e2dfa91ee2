"""Programs that run a case over REST, and a failed member's book for them to work on."""

import pytest

from auctions import tasks
from common import clock
from tests.contracts.book import START, Book
from tests.house import HOUR


def fill_book(book):
    """Z has OTC puts, stock options and a credit option. Its customer X has a segregated long, and Y is short."""
    book.open("otc_index", {"Z": -100, "A": 100}, name="PUT", expiry="2026-12-18")
    book.open("stock", {"Z": 30, "B": -30}, name="QRS")
    book.open("credit", {"Z customer X": 5, "B": -5}, name="BASKET")
    book.open("stock", {"Z customer Y": -8, "B": 8}, name="QRS 70", strike=70)


class Officers:
    """Two operators' programs. The first proposes, and the second approves."""

    def __init__(self, house):
        self.house = house
        self.one = house.api("operator", name="one")
        self.two = house.api("operator", name="two")

    def approve(self, proposal, **options):
        return self.two.send(f"approvals/{proposal['id']}/approval/", **options)

    def agree(self, path, body=None, method="post"):
        proposal = self.one.call(method, path, body, expect=202)
        assert proposal["state"] == "pending"
        return self.approve(proposal)

    def rows(self, path, *fields):
        return [tuple(row[field] for field in fields) for row in self.one.read(path)["results"]]

    def suspend(self, member="Z", **resources):
        """Returns the case's path."""
        declaration = {"member": member, "date": str(clock.today()), "margin": "380000000"} | resources
        return f"defaults/{self.agree('defaults/', declaration)['default']}/"

    def open_lot(self, case, nav="-500000000"):
        """Draws the firm side's OTC options. Returns the paths of the auction and its round."""
        self.one.call("put", f"{case}finding/", {"text": "No dealer will quote."})
        auction = self.one.send(f"{case}auctions/", {"name": "Puts", "from_book": True, "nav": nav})
        path = f"auctions/{auction['id']}/"
        return path, self.open_round(path)

    def open_round(self, auction, **options):
        round = self.one.send(f"{auction}rounds/", {"window_seconds": 3600, "accept_warnings": True} | options)
        tasks.sweep.apply()
        return f"rounds/{round['id']}/"

    def close_round(self):
        self.house.wait(HOUR)
        tasks.sweep.apply()

    def fail_round(self, round):
        """Nobody bids, and the remainder is held back."""
        self.close_round()
        self.agree(f"{round}decision/", {"outcome": "failed", "reauction": False})

    def record_payments(self):
        due = [id for (id,) in self.rows("payments/?state=due", "id")]
        self.one.send("payments/paid/", {"payments": due})


@pytest.fixture
def book(db, snapshots):
    with snapshots.restored("book", Book, day=START) as book:
        fill_book(book)
        yield book


@pytest.fixture
def officers(book):
    return Officers(book.house)
