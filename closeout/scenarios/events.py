"""A scenario's events: reading them, and sending each to its service."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from closeout.scenarios.nodes import Node, at
from common import clock
from common.access import SYSTEM
from common.errors import Invalid, Problem, Refusal
from common.tables import BOOLEAN, CODE, DATE, DECIMAL, MAPPING, MOMENT, MONEY, TEXT, Column, Row, choice, read_records
from contracts.assignment import Holder
from contracts.corporate import action_from
from contracts.eligibility import Ticket, ticket_from
from contracts.fpml import read_fpml
from contracts.models import Series
from contracts.services import events, instructions, trades
from contracts.tables import SETTLEMENT
from members.models import Member
from members.tables import ACCOUNT

_TRADE = (
    "trade_id",
    "buyer",
    "seller",
    "underlying",
    "type",
    "strike",
    "expiry",
    "quantity",
    "premium",
    "premium_date",
)
_TRADE_IN_A_FILE = (("trade_id", "file"), ())
# Each kind of event's required fields, and its optional ones.
FIELDS = {
    "trade": (_TRADE, ("style", "settlement", "trade_date")),
    "final_value": (("underlying", "value"), ("settlement", "date")),
    "exercise": (("member", "account", "series", "quantity"), ("customer_id",)),
    "credit_event": (("entity",), ()),
    "cash_dividend": (("underlying", "amount"), ("special", "market_price")),
    "split": (("underlying", "ratio"), ()),
}
# How each field is read.
_CELLS = {
    "trade_id": TEXT,
    "type": TEXT,
    "style": TEXT,
    "settlement": TEXT,
    "file": TEXT,
    "series": TEXT,
    "customer_id": TEXT,
    "ratio": TEXT,
    "underlying": CODE,
    "member": CODE,
    "entity": CODE,
    "strike": DECIMAL,
    "quantity": DECIMAL,
    "value": DECIMAL,
    "amount": DECIMAL,
    "market_price": DECIMAL,
    "expiry": DATE,
    "premium_date": DATE,
    "trade_date": DATE,
    "date": DATE,
    "buyer": MAPPING,
    "seller": MAPPING,
    "premium": MONEY,
    "account": ACCOUNT,
    "special": BOOLEAN,
}
COLUMNS = (
    Column("at", MOMENT),
    Column("kind", choice(*FIELDS)),
    *(Column(name, cell, required=False) for name, cell in _CELLS.items()),
)
_PARTY = (
    Column("member", CODE),
    Column("account", TEXT),
    Column("customer_id", TEXT, required=False),
    Column("give_up", TEXT, required=False),
)
# The house answers these and goes on, as it would on the day. Any other refusal is an error in the scenario.
_COUNT_FOR_NOTHING = ("unknown_subject", "too_late", "first_value_stands")


def _problems(row: Row) -> Iterator[Problem]:
    in_a_file = row["kind"] == "trade" and row["file"]
    required, optional = _TRADE_IN_A_FILE if in_a_file else FIELDS[row["kind"]]
    for name in _CELLS:
        if row[name] is None and name in required:
            yield Problem(f"An event of the kind {row['kind']} needs this.", name)
        elif row[name] is not None and name not in (*required, *optional):
            yield Problem(f"An event of the kind {row['kind']} has no such field.", name)


def read_events(root: Node) -> list[Row]:
    """In order of time, and otherwise as listed."""
    rows = root.table("events", COLUMNS, required=False, check=_problems)
    for row in rows:
        with at(f"events, line {row.line}"):
            if row["file"]:
                row["fpml"] = root.file(row["file"])
            elif row["kind"] == "trade":
                for side in ("buyer", "seller"):
                    [row[side]] = read_records([row[side]], _PARTY, name=side)
    return sorted(rows, key=lambda row: row["at"])


@dataclass
class Sender:
    """Has a method for each kind of event, by the kind's name."""

    series: Mapping[str, Series]
    ignored: list[str] = field(default_factory=list)

    def send(self, row: Row) -> None:
        place = f"events, line {row.line}"
        handler: Callable[[Row], None] = getattr(self, row["kind"])
        with at(place):
            try:
                handler(row)
            except Refusal as refusal:
                if row["kind"] == "exercise" or refusal.code not in _COUNT_FOR_NOTHING:
                    raise
                self.ignored.append(f"{place}: {refusal.message}")

    def trade(self, row: Row) -> None:
        ticket = _ticket_in_file(row) if row["file"] else _ticket_in_row(row)
        [trade] = trades.submit_trades([ticket], actor=SYSTEM)
        if not trade.pk:  # its ID is another trade's
            self.ignored.append(f"events, line {row.line}: {trade.reasons[0]}")

    def final_value(self, row: Row) -> None:
        given = {"settlement": row["settlement"] or "close"}
        [read] = read_records([given], [Column("settlement", SETTLEMENT)], name="The value")
        events.report_value(
            row["underlying"], row["value"], day=row["date"], settlement=read["settlement"], actor=SYSTEM
        )

    def exercise(self, row: Row) -> None:
        series = self.series.get(row["series"]) or Series.objects.filter(name=row["series"]).first()
        quantity: Decimal = row["quantity"]
        if not series:
            raise Invalid(f"There is no series {row['series']}.")
        if quantity != int(quantity):
            raise Invalid("An exercise is of whole contracts.")
        holder = Holder(row["member"], row["account"], row["customer_id"] or "")
        if holder.customer_id:
            instructions.instruct(series, holder, int(quantity), actor=SYSTEM)
        else:
            _exercise_across_customers(series, holder, int(quantity))

    def credit_event(self, row: Row) -> None:
        events.confirm_credit_event(row["entity"], actor=SYSTEM)

    def split(self, row: Row) -> None:
        events.announce_action(action_from(row | {"ex_date": clock.today()}, clock.today()), actor=SYSTEM)

    cash_dividend = split


def _ticket_in_file(row: Row) -> Ticket:
    members = set(Member.objects.values_list("code", flat=True))
    tickets = read_fpml(row["fpml"], members, clock.today(), name=row["file"])
    if len(tickets) > 1:
        raise Invalid(f"{row['file']} holds {len(tickets)} trades, and an event is for one.")
    return replace(tickets[0], trade_id=row["trade_id"])


def _ticket_in_row(row: Row) -> Ticket:
    return ticket_from(row | {"style": row["style"] or "european", "settlement": row["settlement"] or "close"})


def _exercise_across_customers(series: Series, account: Holder, quantity: int) -> None:
    """With no customer ID, the account's longs are taken in the order of their IDs."""
    longs = series.positions.filter(member=account.member, account=account.account, quantity__gt=0)
    free = {position.holder._replace(lot=0): instructions.uncommitted(series, position.holder) for position in longs}
    all_free = sum(free.values())
    if 0 < all_free < quantity:
        raise Invalid(f"{account.member} has {all_free:,} long contracts of {series} there, not {quantity:,}.")

    # The last notice is given whatever is free, so that the service refuses an exercise of nothing.
    holder = account
    left = quantity
    for holder, contracts in free.items():
        if contracts >= left:
            break
        if contracts:
            instructions.instruct(series, holder, contracts, actor=SYSTEM)
            left -= contracts
    instructions.instruct(series, holder, left, actor=SYSTEM)
