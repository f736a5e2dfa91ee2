"""A suspended member's part of the book. `defaults` calls these inside its own transactions."""

from collections import Counter
from collections.abc import Collection, Mapping

from django.db.models import Q, QuerySet

from common import clock
from contracts.assignment import Holder
from contracts.cycle.positions import move
from contracts.kinds import kinds_where
from contracts.models import UNSETTLED, Payment, Position, Series
from contracts.services.book import segregated
from members.models import Account, Side


def awaiting_liquidation() -> QuerySet[Payment]:
    """What suspended members were to pay or collect. Everyone on the other side is paid as usual."""
    return Payment.objects.filter(state__in=UNSETTLED, member__suspended_on__isnull=False).order_by(
        "day", "currency", "id"
    )


def hand_over(payment: Payment) -> dict[str, int]:
    """Mark it as going through the liquidating account, and return its amount on each side."""
    Payment.objects.filter(pk=payment.pk).update(state=Payment.State.LIQUIDATED, outstanding=0, settled_at=clock.now())
    return {Side.FIRM: payment.outstanding - payment.customer_part, Side.CUSTOMER: payment.customer_part}


def on_side(member: str, side: str) -> QuerySet[Position]:
    """Those that are not yet set aside for a lot."""
    customers = Q(account=Account.CUSTOMER)
    return Position.objects.filter(
        customers if side == Side.CUSTOMER else ~customers, member=member, lot=0
    ).select_related("series")


def possible_hedges(member: str) -> list[str]:
    """The names of the member's series that a lot takes only where they are named as hedges."""
    free = Position.objects.filter(member=member, lot=0).exclude(_in_every_lot())
    return sorted(set(free.values_list("series__name", flat=True)))


def _in_every_lot() -> Q:
    return Q(series__kind__in=kinds_where(lambda kind: kind.joins_every_lot))


def sellable(member: str, side: str, hedges: Collection[str]) -> list[tuple[Position, int]]:
    """The OTC positions and the named hedges. Customers' segregated longs are outside the house's lien."""
    positions = list(on_side(member, side).filter(_in_every_lot() | Q(series__name__in=hedges)))
    locked = segregated(positions)
    parts = [(position, position.quantity - locked.get(position.pk, 0)) for position in positions]
    net: Counter[int] = Counter()
    for position, quantity in parts:
        net[position.series_id] += quantity
    return [(position, quantity) for position, quantity in parts if quantity and net[position.series_id]]


def set_aside(parts: Collection[tuple[Position, int]], lot: int) -> None:
    """They stay in the book, to be exercised, assigned and adjusted with the rest, but cannot join another lot."""
    for position, quantity in parts:
        move(position.series, {position.holder: -quantity, position.holder._replace(lot=lot): quantity})


def put_back(member: str, lot: int) -> None:
    for position in Position.objects.filter(member=member, lot=lot).select_related("series"):
        move(position.series, {position.holder: -position.quantity, position.holder._replace(lot=0): position.quantity})


def in_lot(member: str, lot: int) -> Counter[str]:
    """The net quantity of each series, by name."""
    net: Counter[str] = Counter()
    for name, quantity in Position.objects.filter(member=member, lot=lot).values_list("series__name", "quantity"):
        net[name] += quantity
    return net


def deliver(member: str, side: str, lot: int, won: Mapping[str, Mapping[str, int]]) -> None:
    """Move contracts, given by series name and then winner, to the winners' firm accounts."""
    changes: dict[str, Counter[Holder]] = {name: Counter() for name in won}
    rest = Holder(member, side, "", lot)
    for position in Position.objects.filter(member=member, lot=lot).select_related("series"):
        # The lot is sold net, so what remains of it is held as one position.
        changes[position.series.name][position.holder] -= position.quantity
        changes[position.series.name][rest] += position.quantity
    for series in Series.objects.filter(name__in=won):
        for winner, quantity in won[series.name].items():
            changes[series.name][Holder(winner, Account.FIRM.value)] += quantity
            changes[series.name][rest] -= quantity
        move(series, changes[series.name])
