"""A failed member's contracts, position by position, in each of the states that its tally counts."""

from dataclasses import dataclass
from typing import Any

from django.db.models import BigIntegerField, Case, CharField, F, QuerySet, Sum, Value, When
from django.db.models.functions import Cast, NullIf

from common.signing import Json
from contracts.cycle.journal import Way
from contracts.services.failed_book import FailedBook
from members.models import Account, Side

STATES = ["open", "in_lot", "sold", "ported", "cancelled", "run_off"]
_WAYS_OUT = [Way.SOLD, Way.PORTED, Way.CANCELLED, Way.SET_ASIDE, Way.RUN_OFF]
_POSITION = ["side", "series_name", "account", "customer_id", "state", "auction"]


@dataclass(frozen=True)
class ContractStates:
    """Reads like a queryset. It is a union of two, and Django cannot filter a union."""

    held: QuerySet[Any]
    gone: QuerySet[Any]

    def filter(self, **lookups: object) -> "ContractStates":
        return ContractStates(held=self.held.filter(**lookups), gone=self.gone.filter(**lookups))

    def count(self) -> int:
        return self.held.count() + self.gone.count()

    def __getitem__(self, rows: slice) -> list[Json]:
        in_order = self.held.union(self.gone, all=True).order_by(*_POSITION)
        return list(in_order[rows])


def contract_states(book: FailedBook) -> ContractStates:
    side = Case(When(account=Account.CUSTOMER, then=Value(Side.CUSTOMER.value)), default=Value(Side.FIRM.value))
    entries = book.entries.order_by().annotate(side=side, series_name=F("series__name"))
    return ContractStates(held=_held(entries), gone=_gone(entries))


def _held(entries: QuerySet[Any]) -> QuerySet[Any]:
    state = Case(When(lot=0, then=Value("open")), default=Value("in_lot"))
    positions = entries.annotate(state=state, auction=NullIf("lot", 0, output_field=BigIntegerField()))
    totals = positions.values(*_POSITION).annotate(
        size=Sum("contracts"),
        net=Sum("quantity"),
        outside_lien=Sum("segregated"),
    )
    return totals.exclude(size=0)


def _gone(entries: QuerySet[Any]) -> QuerySet[Any]:
    # Setting aside adds up to nothing, unless what comes back from a lot cancels against a hedge of it.
    state = Case(When(way=Way.SET_ASIDE, then=Value(Way.CANCELLED.value)), default=F("way"), output_field=CharField())
    positions = entries.filter(way__in=_WAYS_OUT).annotate(state=state, auction=Cast(Value(None), BigIntegerField()))
    totals = positions.values(*_POSITION).annotate(
        size=-Sum("contracts"),
        net=-Sum("quantity"),
        outside_lien=-Sum("segregated"),
    )
    return totals.exclude(size=0)
