"""What one survivor may read of a case, beside its charges. It names no customer, and no other member's dealings."""

from datetime import datetime
from typing import NamedTuple

from auctions.models import Award, Participant, PrivateSale
from contracts.models import Obligation
from contracts.services.liquidation import cash_of
from defaults.models import CaseTrade, Correction, Default

# Their own words describe the failed member's book or its customers' margin, and survivors were not given them.
_IN_OUTLINE = {
    Correction.Kind.RESOURCES.value: "The failed member's margin or other assets were corrected.",
    Correction.Kind.LINK.value: "A lot was linked to the book. What was won of it moved, and no cash did.",
}


class ToldCorrection(NamedTuple):
    at: datetime
    kind: Correction.Kind
    text: str
    reason: str


def trades_of(default: Default, member: str) -> list[CaseTrade]:
    """A drill's trades are in the live book's series, which no firm may learn."""
    if default.drill:
        return []
    return list(default.trades.filter(member=member).select_related("series"))


def private_purchases_of(default: Default, member: str) -> list[PrivateSale]:
    sales = PrivateSale.objects.filter(auction__lot__default=default, buying_member=member)
    return list(sales.select_related("auction").order_by("id"))


def cash_due_of(default: Default, member: str) -> list[Obligation]:
    return list(cash_of(default.pk).filter(member=member))


def corrections_for(default: Default, member: str) -> list[ToldCorrection]:
    kinds = [Correction.Kind.SUSPENSION, Correction.Kind.DATE, Correction.Kind.RESOURCES]
    if Participant.objects.filter(auction__lot__default=default, member=member).exists():
        kinds += [Correction.Kind.LEVELS, Correction.Kind.LOT]
    if Award.objects.filter(round__auction__lot__default=default, member=member).exists():
        kinds.append(Correction.Kind.LINK)
    return [_as_told(correction) for correction in default.corrections.filter(kind__in=kinds)]


def _as_told(correction: Correction) -> ToldCorrection:
    kind = Correction.Kind(correction.kind)
    if correction.kind in _IN_OUTLINE:
        return ToldCorrection(correction.at, kind, text=_IN_OUTLINE[correction.kind], reason="")
    return ToldCorrection(correction.at, kind, text=correction.text, reason=correction.reason)
