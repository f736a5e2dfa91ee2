"""The sample house's book: every kind of contract, with a week of life in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from closeout.scenarios.book import run_until
from common import clock
from common.access import SYSTEM
from common.days import Calendar, add_months, house_time
from contracts.assignment import Holder
from contracts.corporate import CorporateEvent
from contracts.eligibility import Ticket
from contracts.kinds import OtcIndex
from contracts.services import book, events, instructions, series, trades
from defaults.simulation import INDEX_LEVEL

CALENDAR = Calendar()
PLOVER = "Plover Pension Plan"
# Yew's customers.
HERON = "Heron Endowment"
WREN = "Wren Family Office"
SNIPE = "Snipe Income Fund"


class _OtcSeries(NamedTuple):
    type: str
    strike: int
    months: int
    style: str
    thousands_held: dict[str, int]


# Yew, which fails, is mostly short.
OTC = (
    _OtcSeries("put", 4500, months=14, style="european", thousands_held={"YEW": -300, "ALDER": 200, "BIRCH": 100}),
    _OtcSeries("put", 5000, months=26, style="american", thousands_held={"YEW": -250, "ALDER": 150, "ELM": 100}),
    _OtcSeries("put", 4750, months=50, style="european", thousands_held={"YEW": -400, "CEDAR": 250, "FIR": 150}),
    _OtcSeries("call", 5500, months=44, style="european", thousands_held={"YEW": 120, "BIRCH": -120}),
    _OtcSeries("call", 4800, months=20, style="american", thousands_held={"ALDER": 200, "DOGWOOD": -120, "CEDAR": -80}),
    _OtcSeries("put", 4250, months=38, style="european", thousands_held={"BIRCH": -500, "GINKGO": 100, "ELM": 400}),
    _OtcSeries("put", 4000, months=17, style="european", thousands_held={"DOGWOOD": -1_400, "ALDER": 800, "FIR": 600}),
)
_LISTED_HELD = {
    "WIDGET-HIGH-100": {"ALDER": 500, "CEDAR": -500},
    "WIDGET-LOW-95": {"BIRCH": 300, "YEW": -300},
    "BASKET-1": {"BIRCH": 130, "ALDER": -100, "YEW": -30},
    "EURJPY-160": {"ALDER": 40, "YEW": 25, "FIR": -65},
    "GADGET-C60": {"ALDER": 50, "ELM": -50},
    "GADGET-C40": {"ELM": 20, "YEW": -20},
}


class _CustomerPosition(NamedTuple):
    customer_id: str
    series: _OtcSeries | str
    quantity: int
    against: str  # the member whose firm account holds the other side


# No short frees these longs, so they are segregated.
_YEWS_CUSTOMERS = (
    _CustomerPosition(HERON, OTC[0], quantity=-20_000, against="BIRCH"),
    _CustomerPosition(HERON, "GADGET-C60", quantity=30, against="ELM"),
    _CustomerPosition(WREN, OTC[1], quantity=-12_000, against="ELM"),
    _CustomerPosition(WREN, "WIDGET-LOW-95", quantity=-80, against="BIRCH"),
    _CustomerPosition(SNIPE, OTC[3], quantity=15_000, against="BIRCH"),
    _CustomerPosition(SNIPE, "GADGET-C60", quantity=40, against="ELM"),
)


def _months_on(today: date, months: int) -> date:
    return CALENDAR.on_or_after(add_months(today, months))


def _spx(option_type: str, strike: int, expiry: date, style: str = "european") -> OtcIndex:
    return OtcIndex(underlying="SPX", type=option_type, strike=Decimal(strike), expiry=expiry, style=style)


def otc_terms(otc: _OtcSeries, today: date) -> OtcIndex:
    """As text, they are the series' name."""
    return _spx(otc.type, otc.strike, _months_on(today, otc.months), otc.style)


def _listed_rows(today: date) -> list[dict[str, Any]]:
    widget = {"kind": "fixed_return", "underlying": "WIDGET"}
    gadget_call = {"kind": "stock", "underlying": "GADGET", "type": "call", "expiry": _months_on(today, 4)}
    return [
        {
            "series": "WIDGET-HIGH-100",
            **widget,
            "type": "finish_high",
            "strike": Decimal(100),
            "expiry": CALENDAR.add(today, -2),
        },
        {
            "series": "WIDGET-LOW-95",
            **widget,
            "type": "finish_low",
            "strike": Decimal(95),
            "expiry": _months_on(today, 3),
        },
        {
            "series": "BASKET-1",
            "kind": "credit",
            "entities": {"ANVIL CO": 10_000_00, "BOLT CO": 25_000_00},
            "payout": "multiple",
            "last_trading_day": _months_on(today, 6),
        },
        {
            "series": "EURJPY-160",
            "kind": "cross_rate",
            "underlying": "EUR",
            "currency": "JPY",
            "units": 62_500,
            "type": "call",
            "strike": Decimal(160),
            "expiry": _months_on(today, 5),
            "style": "american",
        },
        {"series": "GADGET-C60", **gadget_call, "strike": Decimal(60), "shares": 100},
        {"series": "GADGET-C40", **gadget_call, "strike": Decimal(40), "shares": 150, "standard_shares": 100},
    ]


def load_opening_book(today: date) -> None:
    """As things stood before the sample's first default, so that the fund has a month of open interest."""
    rows = []
    held = {}
    for otc in OTC:
        terms = otc_terms(otc, today)
        rows.append({"series": str(terms), "kind": terms.kind, **vars(terms)})
        held[str(terms)] = {member: 1_000 * thousands for member, thousands in otc.thousands_held.items()}
    series.list_series(rows + _listed_rows(today), actor=SYSTEM)

    positions = []
    for name, by_member in (held | _LISTED_HELD).items():
        for member, quantity in by_member.items():
            positions.append({"member": member, "account": "firm", "series": name, "quantity": quantity})
    book.load_positions([*positions, *_customer_rows(today)], actor=SYSTEM)


def _customer_rows(today: date) -> Iterator[dict[str, Any]]:
    for held in _YEWS_CUSTOMERS:
        name = held.series if isinstance(held.series, str) else str(otc_terms(held.series, today))
        customer = {"member": "YEW", "account": "customer", "customer_id": held.customer_id}
        yield {**customer, "series": name, "quantity": held.quantity}
        yield {"member": held.against, "account": "firm", "series": name, "quantity": -held.quantity}


open_book = load_opening_book  # its released name


def last_week(today: date) -> None:
    with _on(CALENDAR.add(today, -4), time(12)):
        trades.submit_trades(_tickets(today), actor=SYSTEM)
    with _on(CALENDAR.add(today, -2), time(16)):
        instructions.instruct(series.get_series("EURJPY-160"), Holder("ALDER", "firm"), quantity=10, actor=SYSTEM)
        events.confirm_credit_event("ANVIL CO", actor=SYSTEM)
        for underlying, value in (("SPX", INDEX_LEVEL), ("WIDGET", "104.20"), ("EUR", "1.08"), ("JPY", "0.0066")):
            events.report_value(underlying, Decimal(value), actor=SYSTEM)
        _announce_corporate_actions(today)
    run_until(clock.now())


@contextmanager
def _on(day: date, at: time) -> Iterator[None]:
    """Run the cycle to that day's noon, and hold the clock at the given time."""
    run_until(house_time(day, time(12)))
    with clock.fixed_at(house_time(day, at)):
        yield


def _tickets(today: date) -> list[Ticket]:
    """A customer's spread, and a trade that is rejected."""
    customer = Holder("ALDER", "customer", PLOVER)
    birch = Holder("BIRCH", "firm")
    return [
        Ticket(
            trade_id="S-1001",
            buyer=customer,
            seller=birch,
            terms=_spx("put", 4600, _months_on(today, 30)),
            quantity=Decimal(150_000),
            premium_cents=48_000_000_00,
            premium_date=clock.today(),
        ),
        Ticket(
            trade_id="S-1002",
            buyer=birch,
            seller=customer,
            terms=_spx("put", 4200, _months_on(today, 24)),
            quantity=Decimal(100_000),
            premium_cents=19_500_000_00,
            premium_date=clock.today(),
        ),
        Ticket(
            trade_id="S-1003",
            buyer=birch,
            seller=Holder("NETTLE", "firm"),
            terms=_spx("call", 5200, _months_on(today, 6)),
            quantity=Decimal(20_000),
            premium_cents=3_100_000_00,
            premium_date=clock.today(),
        ),
    ]


def _announce_corporate_actions(today: date) -> None:
    dividend = CorporateEvent(
        kind="cash_dividend",
        underlying="GADGET",
        ex_date=CALENDAR.add(today, 3),
        announced_on=clock.today(),
        amount=Decimal("0.09"),
        special=True,
    )
    split = CorporateEvent(
        kind="split",
        underlying="WIDGET",
        ex_date=CALENDAR.add(today, 5),
        announced_on=clock.today(),
        ratio=Fraction(3, 2),
    )
    events.announce_action(dividend, actor=SYSTEM)
    events.announce_action(split, actor=SYSTEM)
