"""Valuing part of a portfolio. Parts can be valued anywhere, and `risk.figures` puts them together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from common.days import day_words
from common.errors import Invalid
from common.portfolios import Holding
from risk.figures import EXPOSURES, INDEX_MOVES, VOLATILITY_MOVES, Mark, Part
from risk.model.black import Floats
from risk.model.options import Options, revalue
from risk.model.surface import Surface
from risk.moves import Move

POINT = 0.01
SKEW_SPAN = 0.1  # one unit of skew is a point of volatility for each 10% of strike
_TYPES = ("put", "call", "finish_high", "finish_low")
_THREE_YEARS = 3
_FIVE_YEARS = 5


def why_unvalued(holding: Holding, surface: Surface) -> str:
    if holding.underlying != surface.underlying or holding.type not in _TYPES:
        return f"The quotes are for {surface.underlying} index options."
    if holding.expiry < surface.day:
        return f"It expired before the day of the quotes, {day_words(surface.day)}."
    return ""


def prices_after(holdings: Sequence[Holding], surface: Surface, move: Move) -> list[float | None]:
    """None where the model has no price."""
    covered = [holding for holding in holdings if not why_unvalued(holding, surface)]
    if not covered:
        return [None] * len(holdings)
    options = Options.of(covered, surface).after(move)
    prices = iter(options.prices().tolist())
    return [None if why_unvalued(holding, surface) else next(prices) for holding in holdings]


def value_part(holdings: Sequence[Holding], surface: Surface, moves: Sequence[Move], shock: Move) -> Part:
    """In the market as it is after `shock`, which is no move at all except in a drill."""
    reasons = [why_unvalued(holding, surface) for holding in holdings]
    covered = [holding for holding, reason in zip(holdings, reasons, strict=True) if not reason]
    if not covered:
        return Part(
            marks=[Mark(unvalued=reason) for reason in reasons],
            static_profits=[0] * len(moves),
            moving_profits=[0] * len(moves),
            exposures=[0] * len(EXPOSURES),
        )

    options = Options.of(covered, surface).after(shock)
    units = np.array([holding.quantity * holding.multiplier for holding in covered], dtype=float)
    prices = options.prices()
    greeks = options.greeks()
    gains = _grid_prices(options) - prices
    static_profits, moving_profits = _profits(options, units, prices, _ratios(moves))
    for figures in (gains, static_profits, moving_profits, *greeks.values()):
        if not np.isfinite(figures).all():
            raise Invalid("The model gives no finite value for some positions. Check their strikes and expiries.")

    marks = _marks(options, prices, greeks, gains)
    return Part(
        marks=[Mark(unvalued=reason) if reason else next(marks) for reason in reasons],
        static_profits=static_profits.tolist(),
        moving_profits=moving_profits.tolist(),
        exposures=_exposures(options, units, greeks["vega"]),
    )


def _ratios(moves: Sequence[Move]) -> Floats:
    """A row for each move: its level and its volatility."""
    return np.array([move[:2] for move in moves]).reshape(-1, 2)


def _marks(options: Options, prices: Floats, greeks: dict[str, Floats], gains: Floats) -> Iterator[Mark]:
    for place, price in enumerate(prices):
        yield Mark(
            price=float(price),
            extrapolated=bool(options.extrapolated[place]),
            greeks={name: float(values[place]) for name, values in greeks.items()},
            grid=gains[:, place].tolist(),
        )


def _grid_prices(options: Options) -> Floats:
    """A row for each pair of an index move and a volatility move. No volatility falls below one point."""
    levels = np.repeat([1 + percent / 100 for percent in INDEX_MOVES], len(VOLATILITY_MOVES))
    shifts = np.tile(VOLATILITY_MOVES, len(INDEX_MOVES)) * POINT
    volatility = np.maximum(options.volatility + shifts[:, np.newaxis], POINT)
    return options.prices_under(levels, volatility)


def _profits(options: Options, units: Floats, prices: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """Under each move: with every volatility fixed, and with those of three years or more moving."""

    def profit(which: np.ndarray, *, volatility_moves: bool) -> Floats:
        moving = np.full(np.count_nonzero(which), volatility_moves)
        worth_before = np.sum(units[which] * prices[which])
        worth_after = revalue(options[which], units[which], moves, moving=moving)
        return worth_after - worth_before

    shorter = profit(~options.long_tenor, volatility_moves=False)
    longer_static = profit(options.long_tenor, volatility_moves=False)
    longer_moving = profit(options.long_tenor, volatility_moves=True)
    return shorter + longer_static, shorter + longer_moving


def _exposures(options: Options, units: Floats, vega: Floats) -> list[float]:
    """Longer-tenor options' dollars for a point of the three-year level, of the five-year level, and of skew."""

    def exposure(points: Floats) -> float:
        """The gain when each option's volatility rises by its own number of points."""
        return float(np.sum(np.where(options.long_tenor, units * vega * points, 0)))

    five_year_weight = np.clip((options.years - _THREE_YEARS) / (_FIVE_YEARS - _THREE_YEARS), 0, 1)
    moneyness = np.log(options.strike / options.forward)
    three_year = exposure(1 - five_year_weight)
    five_year = exposure(five_year_weight)
    skew = exposure(-moneyness / SKEW_SPAN)

    # A fixed return option also feels the smile's slope directly.
    which = options.long_tenor & (options.payout > 0)
    if which.any():
        fixed_return = options[which]
        steeper = replace(fixed_return, skew=fixed_return.skew - POINT / SKEW_SPAN)
        gains = steeper.prices() - fixed_return.prices()
        skew += float(np.sum(gains * units[which]))
    return [three_year, five_year, skew]
