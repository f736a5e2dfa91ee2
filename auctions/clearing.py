"""The single price. A higher price is always better for the house."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from auctions.sheets import Line
from common.errors import Invalid
from common.money import WHOLE, money_words, percent_words, split

LEAST_AWARD_PPM = 800_000
DEFAULT_TOLERANCE = Fraction(5, 100)


class Outcome(StrEnum):
    FULL = "full"
    PARTIAL = "partial"
    FAILED = "failed"


class Bid(NamedTuple):
    price_cents: int
    share_ppm: int
    member: str


class Demand:
    """All the lines of a round, ranked from the highest price down, with their running total."""

    def __init__(self, bids: Iterable[Bid]) -> None:
        self.ranked = sorted(bids, key=attrgetter("price_cents"), reverse=True)
        self.running_ppm = list(accumulate(map(attrgetter("share_ppm"), self.ranked)))
        self.total_ppm = self.running_ppm[-1] if self.ranked else 0

    @classmethod
    def of(cls, sheets: Mapping[str, Sequence[Line]]) -> "Demand":
        bids: list[Bid] = []
        for member, lines in sheets.items():
            bids.extend(Bid(line.price_cents, line.share_ppm, member) for line in lines)
        return cls(bids)

    def price_at(self, share_ppm: int) -> int:
        """P(x): the price at which the running total first reaches the share."""
        return self.ranked[bisect_left(self.running_ppm, share_ppm)].price_cents

    def count_down_to(self, price_cents: int | Fraction) -> int:
        """How many lines are at or above a price."""
        return bisect_right(self.ranked, -price_cents, key=lambda bid: -bid.price_cents)

    def bids_above(self, price_cents: int) -> list[Bid]:
        return self.ranked[: self.count_down_to(price_cents + 1)]

    def bids_at(self, price_cents: int) -> list[Bid]:
        return self.ranked[self.count_down_to(price_cents + 1) : self.count_down_to(price_cents)]

    def curve(self) -> dict[int, int]:
        """The running total at each bid price, from the highest down."""
        return {bid.price_cents: total for bid, total in zip(self.ranked, self.running_ppm, strict=True)}

    def partial_prices(self) -> dict[int, int]:
        """The prices that a partial award may use, with what each sells."""
        return {price: total for price, total in self.curve().items() if LEAST_AWARD_PPM <= total < WHOLE}


@dataclass(frozen=True)
class Recommendation:
    outcome: Outcome
    price_cents: int | None = None
    outlier: bool = False
    fence_cents: Fraction | None = None


@dataclass(frozen=True)
class Clearing:
    outcome: Outcome
    price_cents: int | None = None
    awards_ppm: Mapping[str, int] = field(default_factory=dict)

    @property
    def sold_ppm(self) -> int:
        return sum(self.awards_ppm.values())


def default_tolerance(nav_cents: int, defaulter_margin_cents: int) -> Fraction:
    # Not taken from the spread of the bids, which members could widen at no cost by bidding very high.
    return DEFAULT_TOLERANCE * max(abs(nav_cents), defaulter_margin_cents)


def fence(demand: Demand, tolerance_cents: Fraction, lot_share: Fraction) -> Fraction:
    """A clearing bid below this is an outlier. Bids must reach 80%."""
    return demand.price_at(LEAST_AWARD_PPM) - tolerance_cents * lot_share


def recommend(demand: Demand, tolerance_cents: Fraction, lot_share: Fraction) -> Recommendation:
    """`lot_share` is this round's share of the original portfolio."""
    if demand.total_ppm < LEAST_AWARD_PPM:
        return Recommendation(Outcome.FAILED)

    fence_cents = fence(demand, tolerance_cents, lot_share)
    covered = demand.total_ppm >= WHOLE
    if covered and demand.price_at(WHOLE) >= fence_cents:
        return Recommendation(Outcome.FULL, demand.price_at(WHOLE), outlier=False, fence_cents=fence_cents)

    lowest_inside = demand.ranked[demand.count_down_to(fence_cents) - 1]
    return Recommendation(Outcome.PARTIAL, lowest_inside.price_cents, outlier=covered, fence_cents=fence_cents)


def clear(demand: Demand, outcome: Outcome, price_cents: int | None = None) -> Clearing:
    """The awards that a decision gives. Only a partial award has a price to choose."""
    match outcome:
        case Outcome.FULL:
            return _full(demand)
        case Outcome.PARTIAL:
            return _partial(demand, price_cents)
        case Outcome.FAILED:
            return Clearing(Outcome.FAILED)


def _full(demand: Demand) -> Clearing:
    if demand.total_ppm < WHOLE:
        raise Invalid(f"Bids total {percent_words(demand.total_ppm)}, so the whole lot cannot be awarded.")
    price = demand.price_at(WHOLE)
    awards = _by_member(demand.bids_above(price))
    left_ppm = WHOLE - sum(awards.values())
    tied = _by_member(demand.bids_at(price))
    for member, share in split(left_ppm, tied).items():
        awards[member] += share
    winners = {member: share for member, share in sorted(awards.items()) if share}
    return Clearing(Outcome.FULL, price, winners)


def _partial(demand: Demand, price: int | None) -> Clearing:
    if price is None or not demand.bids_at(price):
        raise Invalid("A partial award must be at one of the prices that were bid.")
    awards = _by_member(demand.ranked[: demand.count_down_to(price)])
    sold_ppm = sum(awards.values())
    if not LEAST_AWARD_PPM <= sold_ppm < WHOLE:
        raise Invalid(
            f"At {money_words(price)} bids total {percent_words(sold_ppm)}. "
            "A partial award sells at least 80% and under 100%."
        )
    return Clearing(Outcome.PARTIAL, price, dict(sorted(awards.items())))


def _by_member(bids: Iterable[Bid]) -> defaultdict[str, int]:
    totals: defaultdict[str, int] = defaultdict(int)
    for _, share_ppm, member in bids:
        totals[member] += share_ppm
    return totals
