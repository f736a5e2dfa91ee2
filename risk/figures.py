"""A valuation's figures. Floats become cents here, once, on their way out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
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
# Stored marks hold a figure for each of these by its place, so a change to them is a new version in `risk.stored`.
INDEX_MOVES = (-20, -10, -5, 0, 5, 10, 20)  # percent
VOLATILITY_MOVES = (-5, 0, 5, 10)  # points, at every tenor
GREEKS = ("delta", "gamma", "vega", "theta", "rho")
EXPOSURES = ("Three-year level", "Five-year level", "Skew")

AMERICAN_COST = 500  # an American option takes about as long to value as this many European ones
PART_COST = 2_000  # so that a part takes a second or two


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
    unvalued: str = ""  # why there is no price

    @property
    def decimal(self) -> Decimal | None:
        """The price as it is shown and stored, so that a NAV can be checked against its marks to the cent."""
        if self.price is None:
            return None
        return rounded(self.price, MARK_PLACES)


@dataclass(frozen=True)
class Part:
    """The valuation of some of a portfolio's positions, in dollars."""

    marks: list[Mark]
    static_profits: list[float]  # under each historical move, with every volatility fixed
    moving_profits: list[float]  # the same, with the volatility of longer-tenor options moving
    exposures: list[float]  # to each of `EXPOSURES`

    @classmethod
    def from_json(cls, data: Json) -> "Part":
        from risk import stored  # which imports this module

        return stored.read_part(data)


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
        moving_profits: list[float] = []
        static_profits: list[float] = []
        exposures = [0.0] * len(EXPOSURES)
        for part in parts:
            marks += part.marks
            moving_profits = _added(moving_profits, part.moving_profits)
            static_profits = _added(static_profits, part.static_profits)
            exposures = _added(exposures, part.exposures)
        return cls(
            marks=marks,
            shortfall_cents=expected_shortfall(moving_profits),
            static_shortfall_cents=expected_shortfall(static_profits),
            exposures_cents=[cents(exposure) for exposure in exposures],
            adjustment_cents=_valuation_adjustment(exposures, widths),
        )

    @classmethod
    def from_json(cls, data: Json) -> "Figures":
        from risk import stored  # which imports this module

        return stored.read_figures(data)

    def to_json(self) -> Json:
        from risk import stored  # which imports this module

        return stored.write_figures(self)

    def share(self, part: Fraction) -> "Figures":
        """For the same part of every position. Marks are for one unit, and so do not change."""

        def share_of(amount: int) -> int:
            return round_half_away(amount * part)

        def share_if_known(amount: int | None) -> int | None:
            return None if amount is None else share_of(amount)

        return replace(
            self,
            shortfall_cents=share_if_known(self.shortfall_cents),
            static_shortfall_cents=share_if_known(self.static_shortfall_cents),
            exposures_cents=[share_of(exposure) for exposure in self.exposures_cents],
            adjustment_cents=share_of(self.adjustment_cents),
        )

    def nav_cents(self, holdings: Sequence[Holding], *, ours_first: bool = False) -> int | None:
        """None while a position has no price at all. The risk system's mark wins, unless ours is to be compared."""
        total = Fraction(0)
        for holding, mark in zip(holdings, self.marks, strict=True):
            price = holding.mark
            if mark.price is not None and (ours_first or price is None):
                price = mark.decimal
            if price is None:
                return None
            total += holding.quantity * holding.multiplier * Fraction(price)
        return to_minor(total)

    def greeks_by_expiry(self, holdings: Sequence[Holding], index: float) -> dict[date, list[int]]:
        """In cents. Delta is the gain on a 1% rise in the index, and gamma how much that gain then grows."""
        one_percent = index / 100
        scales = {"delta": one_percent, "gamma": one_percent**2}
        totals: dict[date, list[float]] = defaultdict(lambda: [0.0] * len(GREEKS))
        for holding, mark in zip(holdings, self.marks, strict=True):
            if not mark.greeks or not holding.quantity:
                continue
            units = holding.quantity * holding.multiplier
            for place, name in enumerate(GREEKS):
                totals[holding.expiry][place] += units * mark.greeks[name] * scales.get(name, 1)
        return {expiry: [cents(total) for total in totals[expiry]] for expiry in sorted(totals)}

    def profit_grid(self, holdings: Sequence[Holding]) -> list[list[int]]:
        """In cents: a row for each of `INDEX_MOVES`, and a column for each of `VOLATILITY_MOVES`."""
        columns = len(VOLATILITY_MOVES)
        totals = [0.0] * (len(INDEX_MOVES) * columns)
        for holding, mark in zip(holdings, self.marks, strict=True):
            units = holding.quantity * holding.multiplier
            for place, gain in enumerate(mark.grid):
                totals[place] += units * gain
        profits = [cents(total) for total in totals]
        return [profits[start : start + columns] for start in range(0, len(profits), columns)]


def cents(dollars: float) -> int:
    return to_minor(Fraction(dollars))


def rounded(figure: float, places: int) -> Decimal:
    return Decimal(f"{figure + 0.0:.{places}f}")  # adding zero turns −0.0 into 0.0


def expected_shortfall(profits: Sequence[float]) -> int | None:
    """The mean loss in the worst 1% of moves; nothing where even those gain."""
    tail_length = ceil(len(profits) * TAIL)
    worst = sorted(profits)[:tail_length]
    if not worst:
        return None
    mean_loss = -fsum(worst) / len(worst)
    return max(cents(mean_loss), 0)


def _valuation_adjustment(exposures: Sequence[float], widths: Widths) -> int:
    """The size of each exposure times its width."""
    three_year, five_year, skew = exposures
    deductions = (
        abs(three_year) * widths.three_year,
        abs(five_year) * widths.five_year,
        abs(skew) * widths.skew,
    )
    return cents(fsum(deductions))


def _added(totals: Sequence[float], amounts: Sequence[float]) -> list[float]:
    return [total + amount for total, amount in zip_longest(totals, amounts, fillvalue=0.0)]


def cut_into_parts(holdings: Sequence[Holding]) -> Iterator[slice]:
    start = 0
    cost = 0
    for end, holding in enumerate(holdings, 1):
        cost += AMERICAN_COST if holding.style == "american" else 1
        if cost >= PART_COST or end == len(holdings):
            yield slice(start, end)
            start = end
            cost = 0
