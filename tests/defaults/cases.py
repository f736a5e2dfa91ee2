"""A member with all five kinds of contract, taken through its liquidation for the tests of the case page."""

import html
import re
from decimal import Decimal

from closeout.sample import market as made_up
from closeout.scenarios.playing import FIRST, agree
from common import clock
from common.access import SYSTEM
from contracts.services.book import load_positions
from contracts.services.series import list_series
from defaults.services import cases, lots, ports
from defaults.services.exit_actions import MakePort, MakeTrade
from members.models import Side
from risk.services import market
from tests.contracts.book import TERMS, exact
from tests.house import FULL_BIDS, HOUR, M, bidder

LONG_PUT = {"expiry": "2026-12-18", "style": "european", "settlement": "close"}


def open_five_kinds(book):
    """Z's firm is short all five. Its customer X is short the put, and Y has a segregated long."""
    book.open("otc_index", {"Z": -900_000, "Z customer X": -50_000, "A": 950_000}, name="PUT", **LONG_PUT)
    book.open("fixed_return", {"Z": -300, "A": 300}, name="HIGH")
    book.open("credit", {"Z": -40, "B": 40}, name="CREDIT")
    book.open("cross_rate", {"Z": -25, "B": 25}, name="EURJPY")
    book.open("stock", {"Z": -70, "Z customer Y": 20, "A": 50}, name="QRS")


def open_many(count, *, first=0, customers=0, style="european"):
    """Z is short 10 of each series: in its firm account, or in turn for each of `customers`."""
    terms = TERMS["otc_index"] | LONG_PUT | {"style": style}
    series = []
    positions = []
    for number in range(first, first + count):
        name = f"PUT{number}"
        series.append({"series": name, "kind": "otc_index", **exact(terms), "strike": 3000 + Decimal(number) / 2})
        account = {"account": "firm"}
        if customers:
            account = {"account": "customer", "customer_id": f"K{number % customers}"}
        positions.append({"member": "Z", **account, "series": name, "quantity": -10})
        positions.append({"member": "A", "account": "firm", "series": name, "quantity": 10})
    list_series(series, actor=SYSTEM)
    load_positions(positions, actor=SYSTEM)


def suspend(house):
    default = house.suspend(margin=250, customer_margin_cents=30 * M)
    ports.record_customer_margins(default, {"X": 25 * M}, actor=FIRST)
    default.refresh_from_db()
    return default


def drill(margin=250):
    return cases.declare("Z", clock.today(), margin_cents=margin * M, drill=True, actor=FIRST)


def port(default, customer_id, receiver="B"):
    offered = ports.offer_port(default, customer_id, receiver, actor=FIRST)
    ports.answer_port(offered, accept=True, actor=bidder(receiver))
    agree(MakePort(offered.pk))


def trade(default, series, quantity, cash_cents, member="A", **terms):
    agree(MakeTrade(default.pk, member, series, quantity, cash_cents, **terms))


def trade_the_listed(default):
    for series, quantity in {"HIGH": -300, "CREDIT": -40, "EURJPY": -25, "QRS": -70}.items():
        trade(default, series, quantity, -M)


def draw(default, **terms):
    cases.record_finding(default, "Nobody will quote the puts.", actor=FIRST)
    return lots.draw_lot(default, "Index puts", side=Side.FIRM, actor=FIRST, **terms)


def load_quotes(day=None):
    return market.load_quotes(made_up.chain(day or clock.today()), name="chain.csv", actor=SYSTEM)


def sell_by_auction(house, default):
    """The firm's puts, for $520m."""
    auction = draw(default, nav_cents=-500 * M)
    round = house.sweep(lots.open_lot(auction, window=HOUR, accept_warnings=True, actor=FIRST))
    house.decide(house.close(round, FULL_BIDS))


def words_of(response):
    """What a person reads on a page, on one line."""
    assert response.status_code == 200
    main = response.text.partition("<main")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())
