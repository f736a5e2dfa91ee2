"""A customer's longs are segregated, except as far as that customer has a qualifying short."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from datetime import date
from typing import NamedTuple


class Leg(NamedTuple):
    id: int
    spread: Hashable  # equal for legs that can offset each other: one customer's, of one class
    expiry: date
    quantity: int


def unsegregated(legs: Iterable[Leg]) -> dict[int, int]:
    """The free part of each long, by its ID. A short frees up to its own size, of longs that expire no earlier."""
    unused_shorts: dict[Hashable, int] = defaultdict(int)
    freed = {}
    # In order of expiry, shorts first: every short seen so far then qualifies for the long at hand.
    for leg in sorted(legs, key=lambda leg: (leg.expiry, leg.quantity > 0, leg.id)):
        if leg.quantity > 0:
            freed[leg.id] = min(leg.quantity, unused_shorts[leg.spread])
            unused_shorts[leg.spread] -= freed[leg.id]
        else:
            unused_shorts[leg.spread] += abs(leg.quantity)
    return freed
