"""A clearing book for tests, driven through the real services. A day such as "06-21" is in 2024."""

from collections import Counter
from datetime import date, time
from decimal import Decimal
from itertools import count

from common import clock
from common.access import SYSTEM
from common.days import house_time
from common.models import Notice
from contracts.assignment import Holder
from contracts.corporate import action_from
from contracts.eligibility import ticket_from
from contracts.models import Obligation, Payment, Position
from contracts.services import events, instructions, payments, trades
from contracts.services.book import load_positions
from contracts.services.decisions import Decision
from contracts.services.series import get_series, list_series
from defaults.services.book import keep_up
from members.services.firms import save_members
from tests.house import FIRMS, M

START = date(2024, 6, 10)  # a Monday. Wednesday the 19th is a holiday.
PANEL = Decision("The panel", "It is fair to both sides.")
TERMS = {
    "otc_index": {"underlying": "SPX", "type": "put", "strike": 5000, "expiry": "06-21", "style": "american"},
    "fixed_return": {"underlying": "XYZ", "type": "finish_high", "strike": 100, "expiry": "06-21"},
    "credit": {"entities": {"ACME": 1000_00, "BOLT": 2500_00}, "payout": "single", "last_trading_day": "06-28"},
    "cross_rate": {"underlying": "EUR", "currency": "JPY", "units": 1000, "type": "call", "strike": 160},
    "stock": {"underlying": "QRS", "type": "call", "strike": 60, "expiry": "12-20", "shares": 100},
}
TERMS["cross_rate"] |= {"expiry": "2025-03-21", "style": "american"}


def day(text):
    return date.fromisoformat(text if len(text) > 5 else f"2024-{text}")


def holder(text):
    """From "A" for a firm account, "A market_maker" or "A customer X"."""
    member, *rest = text.split()
    return Holder(member, *(rest or ["firm"]))


def exact(given):
    days = ("expiry", "last_trading_day", "premium_date", "trade_date", "ex_date", "announced_on")
    return {
        name: day(value) if name in days else Decimal(value) if name in ("strike", "market_price") else value
        for name, value in given.items()
    }


class Book:
    def __init__(self, house):
        self.house, self._ids = house, count(1)
        rows = [{"member": code, "deposit": FIRMS[code][0] * M, "customers": ["X", "Y"]} for code in "ABZ"]
        save_members(rows, actor=SYSTEM)

    def at(self, when, *, cycle=True):
        """Go to "06-21", at noon, or to "06-21 15:00"."""
        text, _, hour = when.partition(" ")
        self.house.at(house_time(day(text), time.fromisoformat(hour or "12:00")))
        if cycle:
            keep_up()
        return self

    def open(self, kind, held=None, name="S", **terms):
        """List a series. Unless told otherwise, A is long 10 and B short."""
        list_series([{"series": name, "kind": kind, **exact(TERMS[kind] | terms)}], actor=SYSTEM)
        held = {"A": 10, "B": -10} if held is None else held
        load_positions([holder(h)._asdict() | {"series": name, "quantity": n} for h, n in held.items()], actor=SYSTEM)
        return get_series(name)

    def ticket(self, buyer="A", seller="B", **changes):
        row = TERMS["otc_index"] | {"expiry": "2027-12-17", "settlement": "close", "quantity": 10, "premium": 500_00}
        row |= {"trade_id": f"T{next(self._ids)}", "premium_date": str(clock.today())}
        sides = {"buyer": buyer, "seller": seller}
        sides = {side: holder(h)._asdict() if isinstance(h, str) else h for side, h in sides.items()}
        return ticket_from(exact(row | changes) | sides)

    def trade(self, *sides, **changes):
        return trades.submit_trades([self.ticket(*sides, **changes)], actor=SYSTEM)[0]

    def listed_trade(self, quantity, price, buyer="A", seller="B", name="S"):
        ticket = trades.ListedTicket(
            f"T{next(self._ids)}", holder(buyer), holder(seller), name, quantity, Decimal(price)
        )
        return trades.submit_trades([ticket], actor=SYSTEM)[0]

    def exercise(self, quantity, who="A", name="S", actor=SYSTEM, **options):
        return instructions.instruct(get_series(name), holder(who), quantity, actor=actor, **options)

    def value(self, value, underlying="SPX", of=None, **options):
        return events.report_value(underlying, Decimal(value), day=of and day(of), actor=SYSTEM, **options)

    def confirm(self, entity):
        return events.confirm_credit_event(entity, actor=SYSTEM)

    def action(self, kind, underlying, amount=0, **fields):
        given = {"kind": kind, "underlying": underlying, "amount": Decimal(amount), "ex_date": clock.today()}
        return action_from(given | exact(fields), clock.today())

    def announce(self, *args, decision=None, **fields):
        return events.announce_action(self.action(*args, **fields), decision, actor=SYSTEM)[1]

    def pay(self, *members, **filters):
        keep_up()
        due = Payment.objects.filter(member__in=members, state__in=("due", "withheld"), **filters)
        payments.record_paid(list(due.values_list("id", flat=True)), actor=SYSTEM)

    # What the book holds

    def terms(self, name="S"):
        return get_series(name).terms

    def held(self, name="S"):
        net = Counter()
        for position in Position.objects.filter(series__name=name):
            net[" ".join(position.holder[:3]).strip().removesuffix(" firm")] += position.quantity
        return dict(net)

    def cash(self, member="A", currency="USD"):
        """What the member collects, by day, in minor units."""
        net = Counter()
        for payment in Payment.objects.filter(member=member, currency=currency):
            net[f"{payment.day:%m-%d}"] += payment.amount
        return {when: amount for when, amount in net.items() if amount}

    def exercised_on(self):
        return [f"{o.arose_on:%m-%d}" for o in Obligation.objects.filter(cause="exercise")]

    def told(self, audience, kind):
        return [f"{n.subject} {n.body}" for n in Notice.objects.filter(audience=audience, kind=kind)]
