"""A failed member with a book, for the tests of a liquidation's pages. The day is Friday 20 March 2020."""

import re
from datetime import date
from decimal import Decimal

from common.access import SYSTEM
from contracts.services.book import load_positions
from contracts.services.series import list_series
from tests.contracts.book import holder
from tests.house import M, book_with_a_short_put

PROPOSE = "Propose to a second officer"
_CALL = {"kind": "stock", "underlying": "QRS", "type": "call", "expiry": date(2020, 12, 18), "shares": 100}


def hold_calls(name, held, strike=60):
    """`held` is by holder, as `tests.contracts.book.holder` reads one."""
    list_series([_CALL | {"series": name, "strike": Decimal(strike)}], actor=SYSTEM)
    rows = [holder(who)._asdict() | {"series": name, "quantity": quantity} for who, quantity in held.items()]
    load_positions(rows, actor=SYSTEM)


def suspend_with_a_book(house):
    """Z is short 100 of PUT. Of the listed CALL, its customer Wren is short 10, and Lark has 4 segregated longs."""
    book_with_a_short_put("Z")
    hold_calls("CALL", {"Z customer Wren": -10, "Z customer Lark": 4, "B": 6})
    return house.suspend(customer_margin_cents=5 * M)


def agreed(review, second_officer):
    """Propose what the page reviews, and approve it."""
    return second_officer.visit(review.press(PROPOSE).address).press("Approve")


def follow(text, page):
    return page.browser.visit(re.search(f'href="([^"]+)">{re.escape(text)}<', page.text)[1])


def offers(text, page):
    return f">{text}</a>" in page.text
