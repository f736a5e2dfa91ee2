"""A valuation's figures. Floats become cents here, once, on their way out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import zip_longest
from math import ceil, fsum
from typing import NamedTuple

from common.money import round_half_away, to_minor
from common.portfolios import Holding
from common.signing import Json

MARK_PLACES = 6
TAIL = Fraction(1, 100)
INDEX_MOVES = (-20, -10, -5, 0, 5, 10, 20)  # percent
VOLATILITY_MOVES = (-5, 0, 5, 10)  # points, at every tenor
GREEKS = ("delta", "gamma", "vega", "theta", "rho")
EXPOSURES = ("Three-year level", "Five-year level", "Skew")
# An American option costs about as much as this many European ones, and a part should take a second or two.
AMERICAN_COST, PART_COST = 500, 2_000


class Widths(NamedTuple):
    """How far each of `EXPOSURES` might be mismarked, in points of volatility."""

    three_year: float = 1.0
    five_year: float = 1.5
    skew: float = 0.5


@dataclass(frozen=True)
class Mark:
    """The model's view of one unit of an option."""

    price: float | None = None
    extrapolated: bool = False
    greeks: dict[str, float] = field(default_factory=dict)
    grid: list[float] = field(default_factory=list)  # its gain under each index move, then each volatility move
    unvalued: str = ""

    @property
    def decimal(self) -> Decimal | None:
        """The price as it is shown and stored, so that a NAV can be checked against its marks to the cent."""
        return None if self.price is None else Decimal(f"{self.price + 0.0:.{MARK_PLACES}f}")


@dataclass(frozen=True)
class Part:
    marks: list[Mark]
    static_profits: list[float]  # dollars, under each historical move
    moving_profits: list[float]
    exposures: list[float]

    @classmethod
    def from_json(cls, data: Json) -> "Part":
        return replace(cls(**data), marks=[Mark(**mark) for mark in data["marks"]])


@dataclass(frozen=True)
class Figures:
    marks: list[Mark]
    shortfall_cents: int | None  # None without a history
    static_shortfall_cents: int | None
    exposures_cents: list[int]
    adjustment_cents: int

    @classmethod
    def of(cls, parts: Iterable[Part], widths: Widths) -> "Figures":
        """Takes the parts one at a time, since each holds a profit for every day of the history."""
        marks: list[Mark] = []
        totals: list[list[float]] = [[], [], [0, 0, 0]]
        for part in parts:
            marks += part.marks
            pairs = zip(totals, (part.moving_profits, part.static_profits, part.exposures), strict=True)
            totals = [[a + b for a, b in zip_longest(total, more, fillvalue=0.0)] for total, more in pairs]
        moving, static, exposures = totals
        adjustment = fsum(abs(exposure) * width for exposure, width in zip(exposures, widths, strict=True))
        return cls(
            marks,
            expected_shortfall(moving),
            expected_shortfall(static),
            list(map(cents, exposures)),
            cents(adjustment),
        )

    @classmethod
    def from_json(cls, data: Json) -> "Figures":
        return replace(cls(**data), marks=[Mark(**mark) for mark in data["marks"]])

    def to_json(self) -> Json:
        return asdict(self)

    def share(self, part: Fraction) -> "Figures":
        """For the same part of every position. Marks are for one unit, and so do not change."""

        def of(amount: int) -> int:
            return round_half_away(amount * part)

        moving, static = (each and of(each) for each in (self.shortfall_cents, self.static_shortfall_cents))
        return Figures(self.marks, moving, static, list(map(of, self.exposures_cents)), of(self.adjustment_cents))

    def nav_cents(self, holdings: Sequence[Holding], *, ours_first: bool = False) -> int | None:
        """None while a position has no price at all. The risk system's mark wins, unless ours is to be compared."""
        total = Fraction(0)
        for holding, mark in zip(holdings, self.marks, strict=True):
            prices = (mark.decimal, holding.mark) if ours_first else (holding.mark, mark.decimal)
            if (price := next((each for each in prices if each is not None), None)) is None:
                return None
            total += holding.quantity * holding.multiplier * Fraction(price)
        return to_minor(total)

    def greeks_by_expiry(self, holdings: Sequence[Holding], index: float) -> dict[date, list[int]]:
        """In cents. Delta is the gain on a 1% rise in the index, and gamma how much that gain then grows."""
        scales = {"delta": index / 100, "gamma": (index / 100) ** 2}
        totals: dict[date, list[float]] = defaultdict(lambda: [0.0] * len(GREEKS))
        for holding, mark in zip(holdings, self.marks, strict=True):
            for place, name in enumerate(GREEKS if mark.greeks and holding.quantity else ()):
                totals[holding.expiry][place] += (
                    holding.quantity * holding.multiplier * mark.greeks[name] * scales.get(name, 1)
                )
        return {expiry: list(map(cents, values)) for expiry, values in sorted(totals.items())}

    def profit_grid(self, holdings: Sequence[Holding]) -> list[list[int]]:
        """In cents: a row for each of `INDEX_MOVES`, and a column for each of `VOLATILITY_MOVES`."""
        width, totals = len(VOLATILITY_MOVES), [0.0] * len(INDEX_MOVES) * len(VOLATILITY_MOVES)
        for holding, mark in zip(holdings, self.marks, strict=True):
            for place, gain in enumerate(mark.grid):
                totals[place] += holding.quantity * holding.multiplier * gain
        return [list(map(cents, totals[start : start + width])) for start in range(0, len(totals), width)]


def cents(dollars: float) -> int:
    return to_minor(Fraction(dollars))


def expected_shortfall(profits: Sequence[float]) -> int | None:
    """The mean loss in the worst 1% of moves; nothing where even those gain."""
    worst = sorted(profits)[: ceil(len(profits) * TAIL)]
    return max(cents(-fsum(worst) / len(worst)), 0) if worst else None


def cut_into_parts(holdings: Sequence[Holding]) -> Iterator[slice]:
    start = cost = 0
    for end, holding in enumerate(holdings, 1):
        cost += AMERICAN_COST if holding.style == "american" else 1
        if cost >= PART_COST or end == len(holdings):
            yield slice(start, end)
            start, cost = end, 0
