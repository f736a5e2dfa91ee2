"""Valuing part of a portfolio. Parts can be valued anywhere, and `risk.figures` puts them together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from common.days import day_words
from common.errors import Invalid
from common.portfolios import Holding
from risk.figures import INDEX_MOVES, VOLATILITY_MOVES, Mark, Part
from risk.model.black import Floats
from risk.model.options import Options, revalue
from risk.model.surface import Surface
from risk.moves import Move

POINT = 0.01
SKEW_SPAN = 0.1  # one unit of skew is a point of volatility for each 10% of strike


def why_unvalued(holding: Holding, surface: Surface) -> str:
    if holding.underlying != surface.underlying or holding.type not in ("put", "call", "finish_high", "finish_low"):
        return f"The quotes are for {surface.underlying} index options."
    return f"It expired before the day of the quotes, {day_words(surface.day)}." if holding.expiry < surface.day else ""


def prices_after(holdings: Sequence[Holding], surface: Surface, move: Move) -> list[float | None]:
    """None where the model has no price."""
    covered = [holding for holding in holdings if not why_unvalued(holding, surface)]
    prices = iter(Options.of(covered, surface).after(move).prices().tolist() if covered else ())
    return [None if why_unvalued(holding, surface) else next(prices) for holding in holdings]


def value_part(holdings: Sequence[Holding], surface: Surface, moves: Sequence[Move], shock: Move) -> Part:
    """In the market as it is after `shock`, which is no move at all except in a drill."""
    reasons = [why_unvalued(holding, surface) for holding in holdings]
    covered = [holding for holding, reason in zip(holdings, reasons, strict=True) if not reason]
    if not covered:
        return Part([Mark(unvalued=reason) for reason in reasons], [0] * len(moves), [0] * len(moves), [0, 0, 0])
    options = Options.of(covered, surface).after(shock)
    units = np.array([holding.quantity * holding.multiplier for holding in covered], dtype=float)
    prices, greeks = options.prices(), options.greeks()
    grid = _grid(options) - prices
    static, moving = _profits(options, units, prices, np.array(moves).reshape(-1, 2))
    if not all(np.isfinite(values).all() for values in (grid, static, moving, *greeks.values())):
        raise Invalid("The model gives no finite value for some positions. Check their strikes and expiries.")
    marks = (
        Mark(
            float(prices[i]),
            bool(options.extrapolated[i]),
            {name: float(v[i]) for name, v in greeks.items()},
            grid[:, i].tolist(),
        )
        for i in range(len(covered))
    )
    exposures = _exposures(options, units, greeks["vega"])
    return Part(
        [Mark(unvalued=reason) if reason else next(marks) for reason in reasons],
        static.tolist(),
        moving.tolist(),
        exposures,
    )


def _grid(options: Options) -> Floats:
    levels = np.repeat([1 + percent / 100 for percent in INDEX_MOVES], len(VOLATILITY_MOVES))
    points = np.tile(VOLATILITY_MOVES, len(INDEX_MOVES))[:, None] * POINT
    return options.prices_under(levels, np.maximum(options.volatility + points, POINT))


def _profits(options: Options, units: Floats, prices: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """Under each move: with every volatility fixed, and with those of three years or more moving."""

    def profit(which: np.ndarray, moving: bool) -> Floats:
        some = options[which]
        return revalue(some, units[which], moves, moving=np.full(len(some.sign), moving)) - np.sum(
            units[which] * prices[which]
        )

    shorter = profit(~options.long_tenor, False)
    return shorter + profit(options.long_tenor, False), shorter + profit(options.long_tenor, True)


def _exposures(options: Options, units: Floats, vega: Floats) -> list[float]:
    """Longer-tenor options' dollars for a point of the three-year level, of the five-year level, and of skew."""
    five_year = np.clip((options.years - 3) / 2, 0, 1)
    moneyness = np.log(options.strike / options.forward)
    shapes = (1 - five_year, five_year, -moneyness / SKEW_SPAN)
    exposures = [float(np.sum(units * vega * shape * options.long_tenor)) for shape in shapes]
    # A fixed return option also feels the smile's slope directly.
    fixed = options.long_tenor & (options.payout > 0)
    if fixed.any():
        some = options[fixed]
        steeper = replace(some, skew=some.skew - POINT / SKEW_SPAN).prices() - some.prices()
        exposures[2] += float(np.sum(steeper * units[fixed]))
    return exposures
