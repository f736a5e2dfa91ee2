"""The sample house's book: every kind of contract, with a week of life in it."""

from datetime import date, time
from decimal import Decimal
from fractions import Fraction

from closeout.scenarios.book import run_until
from common import clock
from common.access import SYSTEM
from common.days import Calendar, add_months, house_time
from contracts.assignment import Holder
from contracts.corporate import Action
from contracts.eligibility import Ticket
from contracts.kinds import OtcIndex
from contracts.services import book, events, instructions, series, trades
from defaults.simulation import INDEX_LEVEL

CALENDAR = Calendar()
PLOVER = "Plover Pension Plan"

# Type, strike, months to run, style, and who holds how many thousand. Yew, which fails, is mostly short.
OTC = (
    ("put", 4500, 14, "european", {"YEW": -300, "ALDER": 200, "BIRCH": 100}),
    ("put", 5000, 26, "american", {"YEW": -250, "ALDER": 150, "ELM": 100}),
    ("put", 4750, 50, "european", {"YEW": -400, "CEDAR": 250, "FIR": 150}),
    ("call", 5500, 44, "european", {"YEW": 120, "BIRCH": -120}),
    ("call", 4800, 20, "american", {"ALDER": 200, "DOGWOOD": -120, "CEDAR": -80}),
    ("put", 4250, 38, "european", {"BIRCH": -500, "GINKGO": 100, "ELM": 400}),
    ("put", 4000, 17, "european", {"DOGWOOD": -1_400, "ALDER": 800, "FIR": 600}),
)


def _in(today: date, months: int) -> date:
    return CALENDAR.on_or_after(add_months(today, months))


def _otc(kind: str, strike: int, expiry: date, style: str = "european") -> OtcIndex:
    return OtcIndex("SPX", kind, Decimal(strike), expiry, style)


def open_book(today: date) -> None:
    """As things stood before the sample's first default, so that the fund has a month of open interest."""
    last = CALENDAR.add(today, -2)
    rows = [
        {"series": str(t), "kind": t.kind, **vars(t)}
        for t in (_otc(k, s, _in(today, m), style) for k, s, m, style, _ in OTC)
    ]
    holders = [{member: 1_000 * count for member, count in held.items()} for *_, held in OTC]
    for name, held, terms in (
        (
            "WIDGET-HIGH-100",
            {"ALDER": 500, "CEDAR": -500},
            {
                "kind": "fixed_return",
                "underlying": "WIDGET",
                "type": "finish_high",
                "strike": Decimal(100),
                "expiry": last,
            },
        ),
        (
            "WIDGET-LOW-95",
            {"BIRCH": 300, "YEW": -300},
            {
                "kind": "fixed_return",
                "underlying": "WIDGET",
                "type": "finish_low",
                "strike": Decimal(95),
                "expiry": _in(today, 3),
            },
        ),
        (
            "BASKET-1",
            {"BIRCH": 100, "ALDER": -100},
            {
                "kind": "credit",
                "entities": {"ANVIL CO": 10_000_00, "BOLT CO": 25_000_00},
                "payout": "multiple",
                "last_trading_day": _in(today, 6),
            },
        ),
        (
            "EURJPY-160",
            {"ALDER": 40, "FIR": -40},
            {
                "kind": "cross_rate",
                "underlying": "EUR",
                "currency": "JPY",
                "units": 62_500,
                "type": "call",
                "strike": Decimal(160),
                "expiry": _in(today, 5),
                "style": "american",
            },
        ),
        (
            "GADGET-C60",
            {"ALDER": 50, "ELM": -50},
            {
                "kind": "stock",
                "underlying": "GADGET",
                "type": "call",
                "strike": Decimal(60),
                "expiry": _in(today, 4),
                "shares": 100,
            },
        ),
        (
            "GADGET-C40",
            {"ELM": 20, "YEW": -20},
            {
                "kind": "stock",
                "underlying": "GADGET",
                "type": "call",
                "strike": Decimal(40),
                "expiry": _in(today, 4),
                "shares": 150,
                "standard_shares": 100,
            },
        ),
    ):
        rows.append({"series": name, **terms})
        holders.append(held)
    series.list_series(rows, actor=SYSTEM)
    positions = [
        {"member": member, "account": "firm", "series": row["series"], "quantity": quantity}
        for row, held in zip(rows, holders, strict=True)
        for member, quantity in held.items()
    ]
    book.load_positions(positions, actor=SYSTEM)


def last_week(today: date) -> None:
    def at(days_ago: int) -> date:
        day = CALENDAR.add(today, -days_ago)
        run_until(house_time(day, time(12)))
        return day

    customer, birch = Holder("ALDER", "customer", PLOVER), Holder("BIRCH", "firm")
    with clock.fixed_at(house_time(day := at(4), time(12))):
        tickets = [
            Ticket("S-1001", customer, birch, _otc("put", 4600, _in(today, 30)), Decimal(150_000), 48_000_000_00, day),
            Ticket("S-1002", birch, customer, _otc("put", 4200, _in(today, 24)), Decimal(100_000), 19_500_000_00, day),
            Ticket(
                "S-1003",
                birch,
                Holder("NETTLE", "firm"),
                _otc("call", 5200, _in(today, 6)),
                Decimal(20_000),
                3_100_000_00,
                day,
            ),
        ]
        trades.submit_trades(tickets, actor=SYSTEM)
    with clock.fixed_at(house_time(day := at(2), time(16))):
        instructions.instruct(series.get_series("EURJPY-160"), Holder("ALDER", "firm"), 10, actor=SYSTEM)
        events.confirm_credit_event("ANVIL CO", actor=SYSTEM)
        for underlying, value in (("SPX", INDEX_LEVEL), ("WIDGET", "104.20"), ("EUR", "1.08"), ("JPY", "0.0066")):
            events.report_value(underlying, Decimal(value), actor=SYSTEM)
        dividend = Action("cash_dividend", "GADGET", CALENDAR.add(today, 3), day, Decimal("0.09"), special=True)
        for action in (dividend, Action("split", "WIDGET", CALENDAR.add(today, 5), day, ratio=Fraction(3, 2))):
            events.announce_action(action, actor=SYSTEM)
    run_until(clock.now())
