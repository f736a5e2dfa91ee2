"""Which of a suspended member's contracts go into a lot, and where they go when it is sold."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from contracts.assignment import Holder


class Candidate(NamedTuple):
    """A position that a lot could take."""

    id: int
    series_id: int
    quantity: int
    segregated: int

    @property
    def under_lien(self) -> int:
        """A customer's segregated long is outside the house's lien."""
        return self.quantity - self.segregated


def for_sale(candidates: Sequence[Candidate]) -> dict[int, int]:
    """The quantity to sell of each position, by its ID. A lot is sold net, so a series that nets to zero stays out."""
    net_by_series: Counter[int] = Counter()
    for candidate in candidates:
        net_by_series[candidate.series_id] += candidate.under_lien
    return {each.id: each.under_lien for each in candidates if each.under_lien and net_by_series[each.series_id]}


def delivery(in_lot: Mapping[Holder, int], won: Mapping[str, int], remainder: Holder) -> dict[Holder, int]:
    """The changes to one series' positions, which add up to zero.

    Winners take their contracts in their firm accounts. What remains of the lot is held as one position.
    """
    changes: Counter[Holder] = Counter()
    for holder, quantity in in_lot.items():
        changes[holder] -= quantity
        changes[remainder] += quantity
    for winner, quantity in won.items():
        changes[Holder(winner, "firm")] += quantity
        changes[remainder] -= quantity
    return changes
