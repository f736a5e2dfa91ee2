"""The house's own book, as portfolios. Segregated longs are outside the house's lien, and give no credit."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import QuerySet

from common.access import Actor
from common.errors import Invalid
from contracts.holdings import as_holding
from contracts.models import Position, Series
from contracts.services.book import segregated
from members.models import Account
from members.services.firms import get_member
from risk.models import Snapshot, Valuation
from risk.services import valuations


class _Credit(NamedTuple):
    member: str
    account: str
    series_id: int
    counted: int  # contracts, long or short
    segregated: int


def credited(positions: QuerySet[Position]) -> Iterator[_Credit]:
    """Each position's member, account and series ID, then how much of it counts and how much is segregated."""
    customers_longs = positions.filter(account=Account.CUSTOMER, quantity__gt=0)
    segregated_by_position = segregated(customers_longs)
    rows = positions.order_by().values_list("pk", "member", "account", "series", "quantity")
    for position_id, member, account, series_id, quantity in rows:
        left_out = segregated_by_position.get(position_id, 0)
        counted = quantity - left_out
        yield _Credit(member, account, series_id, counted, left_out)


def value_account(code: str, account: str, snapshot: Snapshot | None = None, *, actor: Actor) -> Valuation:
    member = get_member(code)
    positions = Position.objects.filter(member=member, account=account)
    net: Counter[int] = Counter()
    left_out = 0
    for credit in credited(positions):
        net[credit.series_id] += credit.counted
        left_out += credit.segregated

    account_name = f"{Account(account).label.lower()} account"
    if not net:
        raise Invalid(f"{member} has no positions in its {account_name}.")
    held = Series.objects.filter(pk__in=positions.values("series"))
    holdings = [as_holding(series.name, series.terms, net[series.pk]) for series in held if series.pk in net]
    notes = []
    if left_out:
        notes.append(f"Segregated longs give no credit. Contracts left out: {left_out:,}.")
    return valuations.start(f"{member}: {account_name}", holdings, snapshot, notes=notes, actor=actor)
