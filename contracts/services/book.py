"""The position book: loading it, adjusting it by hand, and reading it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from common import audit, sql
from common.access import Actor, Permission
from common.changes import Changes, line_of
from common.errors import Conflict, Invalid, Problem
from contracts.assignment import Holder
from contracts.cycle import open_book
from contracts.cycle.positions import held_by, move, note, of_holder
from contracts.eligibility import Standing, party_faults
from contracts.kinds import OtcIndex
from contracts.kinds.terms import MAX_CONTRACTS
from contracts.models import Position, Series
from contracts.segregation import Leg, unsegregated
from contracts.services.series import open_series
from members.models import Account, Member


def standings() -> dict[str, Standing]:
    return {
        member.code: Standing(
            bool(member.suspended_on), member.otc, {customer.name for customer in member.customers.all()}
        )
        for member in Member.objects.prefetch_related("customers")
    }


@transaction.atomic
def load_positions(rows: Sequence[Mapping[str, Any]], *, actor: Actor) -> Changes:
    """An opening book, for series that have no positions yet. Rows for the same holder add up."""
    open_book(actor, Permission.FEED)
    members = standings()
    series = dict(Series.objects.filter(closed_on=None).values_list("name", "id"))
    taken = set(Position.objects.order_by().values_list("series", flat=True).distinct())
    book: Counter[tuple[int, str, str, str]] = Counter()
    balance: Counter[str] = Counter()
    problems: list[Problem] = []
    for position, row in enumerate(rows, 1):
        name, holder = row["series"], Holder(row["member"], row["account"], row.get("customer_id") or "")
        faults = list(party_faults("holder", holder, members, otc=False))
        if name not in series:
            faults.append(f"There is no open series {name}.")
        elif series[name] in taken:
            faults.append(f"{name} already has positions. Change them by a trade or an adjustment.")
        if abs(row["quantity"]) > MAX_CONTRACTS:
            faults.append(f"A position is at most {MAX_CONTRACTS:,} contracts.")
        problems += [Problem(fault, "", line_of(row, position)) for fault in faults]
        book[series.get(name, 0), *holder[:3]] += row["quantity"]
        balance[name] += row["quantity"]
    problems += [
        Problem(f"{name} does not balance: its longs and shorts differ by {abs(net):,}.")
        for name, net in balance.items()
        if net
    ]
    if problems:
        raise Invalid("No position was loaded.", problems=problems[:1_000])
    columns = ("series_id", "member_id", "account", "customer_id", "lot", "quantity")
    sql.insert_many(
        Position._meta.db_table, columns, ((*key, 0, quantity) for key, quantity in book.items() if quantity)
    )
    if book:
        audit.record(actor, "positions.loaded", "positions", rows=len(rows), series=len(balance))
    return Changes(sum(map(bool, book.values())))


@transaction.atomic
def adjust_position(
    series: Series, source: Holder, target: Holder, quantity: int, reason: str, *, actor: Actor
) -> None:
    """Move a long, or with a negative quantity a short, from one account to another."""
    open_book(actor, Permission.OPERATE)
    series, members = open_series(series), standings()
    held = held_by(series, source)
    if source == target or not quantity or not reason.strip():
        raise Invalid("An adjustment needs two different accounts, a quantity and a reason.")
    if not (0 < quantity <= held or held <= quantity < 0):
        raise Invalid(f"The account holds {held:,}, so {quantity:,} cannot be moved from it.")
    if of_holder(series, source).exclude(lot=0).exists():
        raise Conflict("This position is set aside for an auction.")
    if target.member == source.member:
        members[target.member] = replace(members[target.member], suspended=False)
    if faults := list(party_faults("receiver", target, members, otc=isinstance(series.terms, OtcIndex))):
        raise Invalid(" ".join(faults))
    move(series, {source: -quantity, target: quantity})
    route = " to ".join(" ".join(filter(None, holder[:3])) for holder in (source, target))
    note(series, "A position was adjusted by hand.")
    audit.record(actor, "position.adjusted", f"series:{series.pk}", quantity=quantity, moved=route, reason=reason)


def positions_for(actor: Actor) -> QuerySet[Position]:
    return actor.visible(Position.objects.select_related("series"))


def segregated(positions: Iterable[Position]) -> dict[int, int]:
    """How much of each position is segregated, by its ID. Worked out on reading, so it is never out of date."""
    longs = [p for p in positions if p.account == Account.CUSTOMER and p.quantity > 0 and not p.lot]
    # Those already set aside for a lot have had their turn.
    related = Position.objects.filter(
        member__in={p.member_id for p in longs},
        customer_id__in={p.customer_id for p in longs} - {""},
        series__kind=OtcIndex.kind,
        lot=0,
    )
    freed = unsegregated(
        Leg(
            p.pk,
            (p.member_id, p.customer_id, p.series.underlying, p.series.details["type"]),
            p.series.expiry,
            p.quantity,
        )
        for p in related.select_related("series")
    )
    return {position.pk: position.quantity - freed.get(position.pk, 0) for position in longs}
