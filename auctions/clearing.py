"""The single price. A higher price is always better for the house."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from itertools import accumulate
from operator import itemgetter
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
        self.ranked = sorted(bids, key=itemgetter(0), reverse=True)
        self.running_ppm = list(accumulate(map(itemgetter(1), self.ranked)))
        self.total_ppm = self.running_ppm[-1] if self.ranked else 0

    @classmethod
    def of(cls, sheets: Mapping[str, Sequence[Line]]) -> "Demand":
        return cls(Bid(line.price_cents, line.share_ppm, member) for member, lines in sheets.items() for line in lines)

    def price_at(self, share_ppm: int) -> int:
        """P(x): the price at which the running total first reaches the share."""
        return self.ranked[bisect_left(self.running_ppm, share_ppm)].price_cents

    def count_down_to(self, price_cents: int | Fraction) -> int:
        """How many lines are at or above a price."""
        return bisect_right(self.ranked, -price_cents, key=lambda bid: -bid.price_cents)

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


def recommend(demand: Demand, tolerance_cents: Fraction, lot_share: Fraction) -> Recommendation:
    """`lot_share` is this round's share of the original portfolio."""
    if demand.total_ppm < LEAST_AWARD_PPM:
        return Recommendation(Outcome.FAILED)
    fence = demand.price_at(LEAST_AWARD_PPM) - tolerance_cents * lot_share
    covered = demand.total_ppm >= WHOLE
    if covered and demand.price_at(WHOLE) >= fence:
        return Recommendation(Outcome.FULL, demand.price_at(WHOLE), False, fence)
    lowest_inside = demand.ranked[demand.count_down_to(fence) - 1].price_cents
    return Recommendation(Outcome.PARTIAL, lowest_inside, covered, fence)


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
    above, down_to = demand.count_down_to(price + 1), demand.count_down_to(price)
    awards = _by_member(demand.ranked[:above])
    for member, share in split(WHOLE - sum(awards.values()), _by_member(demand.ranked[above:down_to])).items():
        awards[member] += share
    return Clearing(Outcome.FULL, price, {member: share for member, share in sorted(awards.items()) if share})


def _partial(demand: Demand, price: int | None) -> Clearing:
    count = 0 if price is None else demand.count_down_to(price)
    if price is None or not count or demand.ranked[count - 1].price_cents != price:
        raise Invalid("A partial award must be at one of the prices that were bid.")
    sold = demand.running_ppm[count - 1]
    if not LEAST_AWARD_PPM <= sold < WHOLE:
        raise Invalid(
            f"At {money_words(price)} bids total {percent_words(sold)}. "
            "A partial award sells at least 80% and under 100%."
        )
    return Clearing(Outcome.PARTIAL, price, dict(sorted(_by_member(demand.ranked[:count]).items())))


def _by_member(bids: Iterable[Bid]) -> defaultdict[str, int]:
    totals: defaultdict[str, int] = defaultdict(int)
    for _, share, member in bids:
        totals[member] += share
    return totals
