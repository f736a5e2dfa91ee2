"""A scenario's events: reading them, and sending each to its service."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from closeout.scenarios.nodes import Node, at
from common import clock
from common.access import SYSTEM
from common.errors import Invalid, Problem, Refusal
from common.tables import BOOLEAN, CODE, DATE, DECIMAL, MAPPING, MOMENT, MONEY, TEXT, Column, Row, choice, read_records
from contracts.assignment import Holder
from contracts.corporate import action_from
from contracts.eligibility import ticket_from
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
# Each kind's required fields, and its optional ones.
FIELDS = {
    "trade": (_TRADE, ("style", "settlement", "trade_date")),
    "final_value": (("underlying", "value"), ("settlement", "date")),
    "exercise": (("member", "account", "series", "quantity"), ("customer_id",)),
    "credit_event": (("entity",), ()),
    "cash_dividend": (("underlying", "amount"), ("special", "market_price")),
    "split": (("underlying", "ratio"), ()),
}
_KINDS = {
    **dict.fromkeys(("trade_id", "type", "style", "settlement", "file", "series", "customer_id", "ratio"), TEXT),
    **dict.fromkeys(("underlying", "member", "entity"), CODE),
    **dict.fromkeys(("strike", "quantity", "value", "amount", "market_price"), DECIMAL),
    **dict.fromkeys(("expiry", "premium_date", "trade_date", "date"), DATE),
    "buyer": MAPPING,
    "seller": MAPPING,
    "premium": MONEY,
    "account": ACCOUNT,
    "special": BOOLEAN,
}
COLUMNS = (
    Column("at", MOMENT),
    Column("kind", choice(*FIELDS)),
    *(Column(n, k, required=False) for n, k in _KINDS.items()),
)
_PARTY = (
    Column("member", CODE),
    Column("account", TEXT),
    *(Column(n, TEXT, required=False) for n in ("customer_id", "give_up")),
)
# The house answers these and goes on, as it would on the day. Any other refusal is an error in the scenario.
_COUNT_FOR_NOTHING = ("unknown_subject", "too_late", "first_value_stands")


def _problems(row: Row) -> Iterator[Problem]:
    required, optional = (("trade_id", "file"), ()) if row["kind"] == "trade" and row["file"] else FIELDS[row["kind"]]
    for name in _KINDS:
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
                row.update({side: read_records([row[side]], _PARTY, name=side)[0] for side in ("buyer", "seller")})
    return sorted(rows, key=lambda row: row["at"])


@dataclass
class Sender:
    series: Mapping[str, Series]
    ignored: list[str] = field(default_factory=list)

    def send(self, row: Row) -> None:
        place = f"events, line {row.line}"
        handler: Callable[[Row], Any] = getattr(self, row["kind"])
        with at(place):
            try:
                handler(row)
            except Refusal as refusal:
                if row["kind"] == "exercise" or refusal.code not in _COUNT_FOR_NOTHING:
                    raise
                self.ignored.append(f"{place}: {refusal.message}")

    def trade(self, row: Row) -> None:
        if row["file"]:
            tickets = read_fpml(
                row["fpml"], set(Member.objects.values_list("code", flat=True)), clock.today(), name=row["file"]
            )
            if len(tickets) > 1:
                raise Invalid(f"{row['file']} holds {len(tickets)} trades, and an event is for one.")
            ticket = replace(tickets[0], trade_id=row["trade_id"])
        else:
            ticket = ticket_from(
                row | {"style": row["style"] or "european", "settlement": row["settlement"] or "close"}
            )
        trade = trades.submit_trades([ticket], actor=SYSTEM)[0]
        if not trade.pk:
            self.ignored.append(f"events, line {row.line}: {trade.reasons[0]}")

    def final_value(self, row: Row) -> None:
        settlement = read_records(
            [{"settlement": row["settlement"] or "close"}], [Column("settlement", SETTLEMENT)], name="The value"
        )[0]
        events.report_value(row["underlying"], row["value"], day=row["date"], actor=SYSTEM, **settlement)

    def exercise(self, row: Row) -> None:
        series = self.series.get(row["series"]) or Series.objects.filter(name=row["series"]).first()
        quantity: Decimal = row["quantity"]
        if not series:
            raise Invalid(f"There is no series {row['series']}.")
        if quantity != int(quantity):
            raise Invalid("An exercise is of whole contracts.")
        holder, left = Holder(row["member"], row["account"], row["customer_id"] or ""), int(quantity)
        if not holder.customer_id:
            # With no customer ID, the account's longs are taken in the order of their IDs.
            longs = series.positions.filter(member=holder.member, account=holder.account, quantity__gt=0)
            free = {each.holder._replace(lot=0): instructions.uncommitted(series, each.holder) for each in longs}
            if left > (most := sum(free.values())) > 0:
                raise Invalid(f"{holder.member} has {most:,} long contracts of {series} there, not {left:,}.")
            for holder, part in free.items():
                if part >= left:
                    break
                if part:
                    instructions.instruct(series, holder, part, actor=SYSTEM)
                    left -= part
        instructions.instruct(series, holder, left, actor=SYSTEM)

    def credit_event(self, row: Row) -> None:
        events.confirm_credit_event(row["entity"], actor=SYSTEM)

    def split(self, row: Row) -> None:
        events.announce_action(action_from(row | {"ex_date": clock.today()}, clock.today()), actor=SYSTEM)

    cash_dividend = split
