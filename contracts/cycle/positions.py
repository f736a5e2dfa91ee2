"""Reading and moving one series' positions. Part of the caller's transaction, under the house lock."""

from collections.abc import Mapping
from datetime import date

from django.db.models import QuerySet

from common import clock
from contracts.assignment import Holder
from contracts.models import Change, Instruction, Position, Series


def of_holder(series: Series, holder: Holder) -> QuerySet[Position]:
    """With what is set aside for any lot."""
    return Position.objects.filter(
        series=series, member=holder.member, account=holder.account, customer_id=holder.customer_id
    )


def held_by(series: Series, holder: Holder) -> int:
    return sum(of_holder(series, holder).values_list("quantity", flat=True))


def positions_in(series: Series) -> dict[Holder, int]:
    positions = Position.objects.filter(series=series).order_by()
    rows = positions.values_list("member", "account", "customer_id", "lot", "quantity")
    return {Holder(member, account, customer_id, lot): quantity for member, account, customer_id, lot, quantity in rows}


def move(series: Series, changes: Mapping[Holder, int]) -> None:
    """Longs and shorts stay in balance, because the changes must add up to zero."""
    if sum(changes.values()):
        raise ValueError(f"A move in {series} does not balance.")
    rows = Position.objects.filter(series=series, member__in={holder.member for holder in changes})
    held = {position.holder: position for position in rows}
    for holder, change in changes.items():
        position = held.get(holder) or _empty_position(series, holder)
        position.quantity += change
        if position.quantity:
            position.save()
        elif position.pk:
            position.delete()


def _empty_position(series: Series, holder: Holder) -> Position:
    return Position(
        series=series,
        member_id=holder.member,
        account=holder.account,
        customer_id=holder.customer_id,
        lot=holder.lot,
        quantity=0,
    )


def note(series: Series, text: str) -> None:
    Change.objects.create(series=series, at=clock.now(), text=text)


def close(series: Series, day: date, text: str) -> None:
    Position.objects.filter(series=series).delete()
    series.instructions.filter(state=Instruction.State.PENDING).update(state=Instruction.State.LAPSED)
    series.closed_on = day
    series.save(update_fields=["closed_on"])
    note(series, text)
