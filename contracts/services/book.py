"""The position book: loading it, adjusting it by hand, and reading it."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from common import audit, sql
from common.access import Actor, Permission
from common.changes import Changes, line_of
from common.errors import Conflict, Invalid, Problem
from common.writes import require_second_officer
from contracts.assignment import Holder
from contracts.cycle import journal, open_book
from contracts.cycle.positions import held_by, move, note, of_holder
from contracts.eligibility import MemberStanding, party_faults
from contracts.kinds import kinds_where
from contracts.kinds.terms import MAX_CONTRACTS
from contracts.liquidation import NO_STAKE
from contracts.models import Position, Series
from contracts.segregation import Leg, unsegregated
from contracts.services.series import open_series
from members.models import Account, Member

_MOST_PROBLEMS = 1_000
_POSITION_COLUMNS = ("series_id", "member_id", "account", "customer_id", "lot", "quantity")


def standings() -> dict[str, MemberStanding]:
    return {
        member.code: MemberStanding(
            suspended=bool(member.suspended_on),
            otc=member.otc,
            customers={customer.name for customer in member.customers.all()},
        )
        for member in Member.objects.prefetch_related("customers")
    }


@transaction.atomic
def load_positions(rows: Sequence[Mapping[str, Any]], *, actor: Actor) -> Changes:
    """An opening book, for series that have no positions yet. Rows for the same holder add up."""
    open_book(actor, Permission.FEED)
    members = standings()
    series_ids = dict(Series.objects.filter(closed_on=None).values_list("name", "id"))
    already_held = set(Position.objects.order_by().values_list("series", flat=True).distinct())

    quantities: Counter[tuple[str, str, str, str]] = Counter()
    net_by_series: Counter[str] = Counter()
    problems = []
    for number, row in enumerate(rows, 1):
        holder = Holder(row["member"], row["account"], row.get("customer_id") or "")
        for fault in _opening_faults(row, holder, members, series_ids, already_held):
            problems.append(Problem(fault, line=line_of(row, number)))
        quantities[row["series"], holder.member, holder.account, holder.customer_id] += row["quantity"]
        net_by_series[row["series"]] += row["quantity"]
    for name, net in net_by_series.items():
        if net:
            problems.append(Problem(f"{name} does not balance: its longs and shorts differ by {abs(net):,}."))
    if problems:
        raise Invalid("No position was loaded.", problems=problems[:_MOST_PROBLEMS])

    positions = (
        (series_ids[name], member, account, customer_id, 0, quantity)
        for (name, member, account, customer_id), quantity in quantities.items()
        if quantity
    )
    sql.insert_many(Position._meta.db_table, _POSITION_COLUMNS, positions)
    if rows:
        audit.record(actor, "positions.loaded", "positions", rows=len(rows), series=len(net_by_series))
    return Changes(sum(1 for quantity in quantities.values() if quantity))


def _opening_faults(
    row: Mapping[str, Any],
    holder: Holder,
    members: Mapping[str, MemberStanding],
    series_ids: Mapping[str, int],
    already_held: Collection[int],
) -> Iterator[str]:
    yield from party_faults("holder", holder, members, otc=False)
    name = row["series"]
    if name not in series_ids:
        yield f"There is no open series {name}."
    elif series_ids[name] in already_held:
        yield f"{name} already has positions. Change them by a trade or an adjustment."
    if abs(row["quantity"]) > MAX_CONTRACTS:
        yield f"A position is at most {MAX_CONTRACTS:,} contracts."


@transaction.atomic
def adjust_position(
    series: Series, source: Holder, target: Holder, quantity: int, reason: str, *, actor: Actor
) -> None:
    """Move a long, or with a negative quantity a short, from one account to another."""
    open_book(actor, Permission.OPERATE)
    series = open_series(series)
    members = standings()
    held = held_by(series, source)
    if source == target or not quantity or not reason.strip():
        raise Invalid("An adjustment needs two different accounts, a quantity and a reason.")
    if not (0 < quantity <= held or held <= quantity < 0):
        raise Invalid(f"The account holds {held:,}, so {quantity:,} cannot be moved from it.")
    if of_holder(series, source).exclude(lot=0).exists():
        raise Conflict("This position is set aside for an auction.")
    if target.member == source.member:
        # A suspended member may still move contracts between its own accounts.
        members[target.member] = replace(members[target.member], suspended=False)
    faults = list(party_faults("receiver", target, members, otc=series.terms.needs_otc_approval))
    if faults:
        raise Invalid(" ".join(faults))
    if source.member in journal.live_cases():
        require_second_officer(actor, released_for_one=True)
        _record_in_journal(series, source, target, quantity)
    move(series, {source: -quantity, target: quantity})
    route = f"{account_words(source)} to {account_words(target)}"
    note(series, "A position was adjusted by hand.")
    audit.record(actor, "position.adjusted", f"series:{series.pk}", quantity=quantity, moved=route, reason=reason)


def _record_in_journal(series: Series, source: Holder, target: Holder, quantity: int) -> None:
    """For a suspended member, whose customers' segregated longs can only follow their owners."""
    if target.member == source.member:
        way = journal.Way.ADJUSTED
    elif source.account == Account.CUSTOMER and target == source._replace(member=target.member):
        way = journal.Way.PORTED
    else:
        way = journal.Way.SOLD
    # A short that is moved closes the long of the account that receives it.
    stake = journal.segregated_longs().get((series.pk, source if quantity > 0 else target))
    if stake and way != journal.Way.PORTED and stake.segregated_among(abs(quantity)):
        raise Conflict(
            f"{stake.segregated:,} of these contracts are segregated. They can be ported, or traded on their owner's "
            "instruction.",
            code="segregated",
        )
    journal.record_for_suspended(way, {(series.pk, source): -quantity, (series.pk, target): quantity})


def account_words(holder: Holder) -> str:
    return " ".join(part for part in holder.owner if part)


def positions_for(actor: Actor) -> QuerySet[Position]:
    return actor.visible(Position.objects.select_related("series"))


def segregated(positions: Iterable[Position]) -> dict[int, int]:
    """How much of each position is segregated, by its ID. A suspended member's was fixed as it was suspended."""
    longs = [each for each in positions if each.account == Account.CUSTOMER and each.quantity > 0 and not each.lot]
    if not longs:
        return {}
    suspended = journal.live_cases()
    found = _segregated_today([position for position in longs if position.member_id not in suspended])
    if len(found) < len(longs):
        fixed = journal.segregated_longs()
        for position in longs:
            if position.member_id in suspended:
                found[position.pk] = fixed.get((position.series_id, position.holder), NO_STAKE).segregated
    return found


def _segregated_today(longs: Sequence[Position]) -> dict[int, int]:
    """Worked out on reading, so it is never out of date."""
    related = Position.objects.filter(
        member__in={position.member_id for position in longs},
        customer_id__in={position.customer_id for position in longs if position.customer_id},
        series__kind__in=kinds_where(lambda kind: kind.spreads_free_longs),
        lot=0,
    )
    freed = unsegregated(_legs(related.select_related("series")))
    return {position.pk: position.quantity - freed.get(position.pk, 0) for position in longs}


def _legs(positions: Iterable[Position]) -> Iterator[Leg]:
    spread_classes = {}  # by series, so that its terms are read once
    for position in positions:
        if position.series_id not in spread_classes:
            spread_classes[position.series_id] = position.series.terms.spread_class
        yield Leg(
            id=position.pk,
            spread=(position.member_id, position.customer_id, spread_classes[position.series_id]),
            expiry=position.series.expiry,
            quantity=position.quantity,
        )
