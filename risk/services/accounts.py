"""The house's own book, as portfolios. Segregated longs are outside the house's lien, and give no credit."""

from collections import Counter
from collections.abc import Iterator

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


def credited(positions: QuerySet[Position]) -> Iterator[tuple[str, str, int, int, int]]:
    """Each position's member, account and series ID, then how much of it counts and how much is segregated."""
    locked = segregated(positions.filter(account=Account.CUSTOMER, quantity__gt=0))
    rows = positions.order_by().values_list("pk", "member", "account", "series", "quantity")
    for pk, member, account, series, quantity in rows:
        yield member, account, series, quantity - locked.get(pk, 0), locked.get(pk, 0)


def value_account(code: str, account: str, snapshot: Snapshot | None = None, *, actor: Actor) -> Valuation:
    member, net, left_out = get_member(code), Counter[int](), 0
    positions = Position.objects.filter(member=member, account=account)
    for _, _, series_id, counted, locked in credited(positions):
        net[series_id] += counted
        left_out += locked
    if not net:
        raise Invalid(f"{member} has no positions in its {Account(account).label.lower()} account.")
    held = Series.objects.filter(pk__in=positions.values("series"))
    holdings = [as_holding(series.name, series.terms, net[series.pk]) for series in held if series.pk in net]
    notes = [f"Segregated longs give no credit. Contracts left out: {left_out:,}."] if left_out else []
    title = f"{member}: {Account(account).label.lower()} account"
    return valuations.start(title, holdings, snapshot, notes=notes, actor=actor)
