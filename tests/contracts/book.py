"""A clearing book for tests, driven through the real services. A day such as "06-21" is in 2024."""

from collections import Counter
from datetime import date, time
from decimal import Decimal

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
    "cross_rate": {
        "underlying": "EUR",
        "currency": "JPY",
        "units": 1000,
        "type": "call",
        "strike": 160,
        "expiry": "2025-03-21",
        "style": "american",
    },
    "stock": {"underlying": "QRS", "type": "call", "strike": 60, "expiry": "12-20", "shares": 100},
}
_DAY_FIELDS = ("expiry", "last_trading_day", "premium_date", "trade_date", "ex_date", "announced_on")
_DECIMAL_FIELDS = ("strike", "market_price")


def day(text):
    has_year = text.count("-") == 2
    return date.fromisoformat(text if has_year else f"2024-{text}")


def holder(text):
    """From "A" for a firm account, "A market_maker" or "A customer X"."""
    member, *rest = text.split()
    return Holder(member, *rest) if rest else Holder(member, "firm")


def _holder_text(position):
    """As `holder` reads it."""
    text = f"{position.member_id} {position.account} {position.customer_id}"
    return text.strip().removesuffix(" firm")


def _side(given):
    """A side of a trade, from a holder's text or as it stands."""
    return holder(given)._asdict() if isinstance(given, str) else given


def exact(given):
    """With days and prices as the services take them."""
    converted = dict(given)
    for name, value in given.items():
        if name in _DAY_FIELDS:
            converted[name] = day(value)
        elif name in _DECIMAL_FIELDS:
            converted[name] = Decimal(value)
    return converted


class Book:
    def __init__(self, house):
        self.house = house
        self._trade_count = 0
        rows = [{"member": code, "deposit": FIRMS[code].deposit * M, "customers": ["X", "Y"]} for code in "ABZ"]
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
        if held is None:
            held = {"A": 10, "B": -10}
        rows = [holder(who)._asdict() | {"series": name, "quantity": quantity} for who, quantity in held.items()]
        load_positions(rows, actor=SYSTEM)
        return get_series(name)

    def _new_trade_id(self):
        self._trade_count += 1
        return f"T{self._trade_count}"

    def ticket(self, buyer="A", seller="B", **changes):
        row = TERMS["otc_index"] | {"expiry": "2027-12-17", "settlement": "close", "quantity": 10, "premium": 500_00}
        row |= {"trade_id": self._new_trade_id(), "premium_date": str(clock.today())}
        return ticket_from(exact(row | changes) | {"buyer": _side(buyer), "seller": _side(seller)})

    def trade(self, *sides, **changes):
        return trades.submit_trades([self.ticket(*sides, **changes)], actor=SYSTEM)[0]

    def listed_trade(self, quantity, price, buyer="A", seller="B", name="S"):
        ticket = trades.ListedTicket(
            trade_id=self._new_trade_id(),
            buyer=holder(buyer),
            seller=holder(seller),
            series=name,
            quantity=quantity,
            price=Decimal(price),
        )
        return trades.submit_trades([ticket], actor=SYSTEM)[0]

    def exercise(self, quantity, who="A", name="S", actor=SYSTEM, **options):
        return instructions.instruct(get_series(name), holder(who), quantity, actor=actor, **options)

    def value(self, value, underlying="SPX", of=None, **options):
        """Report the underlying's value, today's unless it is `of` another day."""
        value_day = day(of) if of else None
        return events.report_value(underlying, Decimal(value), day=value_day, actor=SYSTEM, **options)

    def confirm(self, entity):
        return events.confirm_credit_event(entity, actor=SYSTEM)

    def action(self, kind, underlying, amount=0, **fields):
        given = {"kind": kind, "underlying": underlying, "amount": Decimal(amount), "ex_date": clock.today()}
        return action_from(given | exact(fields), clock.today())

    def announce(self, *args, decision=None, **fields):
        _, reply = events.announce_action(self.action(*args, **fields), decision, actor=SYSTEM)
        return reply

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
            net[_holder_text(position)] += position.quantity
        return dict(net)

    def cash(self, member="A", currency="USD"):
        """What the member collects, by day, in minor units."""
        net = Counter()
        for payment in Payment.objects.filter(member=member, currency=currency):
            net[f"{payment.day:%m-%d}"] += payment.amount
        return {when: amount for when, amount in net.items() if amount}

    def exercised_on(self):
        return [f"{obligation.arose_on:%m-%d}" for obligation in Obligation.objects.filter(cause="exercise")]

    def told(self, audience, kind):
        return [f"{notice.subject} {notice.body}" for notice in Notice.objects.filter(audience=audience, kind=kind)]
