"""Options with their market inputs, as arrays: their prices, their Greeks, and their worth under many moves."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from common.days import add_months
from common.portfolios import Holding
from risk.chain import Expiry
from risk.model.black import Floats, black, digital
from risk.model.smile import DAYS_A_YEAR, years_to
from risk.model.surface import Surface
from risk.moves import Move

LONG_TENOR_MONTHS = 36
VOLATILITY_INDEX_YEARS = 30 / DAYS_A_YEAR
SLOPE_WIDTH = 0.025  # of log strike, each side: wide enough to see past the noise between neighbouring quotes
BLOCK = 32_768  # values at a time, which keeps the work in the processor's cache
_LEAST_YEARS = 1e-10
_MOST_THREADS = 4
_POINTS_IN_ONE = 100

# The steps of the Greeks' central differences.
_SPOT_STEP_DEVIATIONS = 0.02
_LEAST_SPOT_STEP = 1e-4  # of the spot
_MOST_SPOT_STEP = 0.1
_STEPS_IN_WHOLE = 200  # of the volatility, and of the time to expiry
_RATE_STEP = 1e-4


@dataclass(frozen=True)
class Options:
    """Rates are continuous and yearly. `payout` is zero except for a fixed return option."""

    sign: Floats
    spot: Floats
    strike: Floats
    years: Floats
    rate: Floats
    dividend: Floats
    volatility: Floats
    skew: Floats  # volatility's slope against log strike, which only a fixed return option's price depends on
    payout: Floats
    american: np.ndarray
    long_tenor: np.ndarray
    extrapolated: np.ndarray

    @classmethod
    def of(cls, holdings: Sequence[Holding], surface: Surface) -> "Options":
        years = np.array([years_to(Expiry(holding.expiry, holding.settlement), surface.day) for holding in holdings])
        years = np.maximum(years, _LEAST_YEARS)
        strike = np.array([holding.strike for holding in holdings], dtype=float)

        forward = surface.forward(years)
        rate = -np.log(surface.discount(years)) / years
        carry = np.log(forward / surface.index) / years

        moneyness = np.log(strike / forward)
        volatility, extrapolated = surface.volatility(years, moneyness)
        volatility_above, _ = surface.volatility(years, moneyness + SLOPE_WIDTH)
        volatility_below, _ = surface.volatility(years, moneyness - SLOPE_WIDTH)

        long_tenor_from = add_months(surface.day, LONG_TENOR_MONTHS)
        return cls(
            sign=np.array([_sign(holding) for holding in holdings], dtype=float),
            spot=np.full(len(holdings), surface.index),
            strike=strike,
            years=years,
            rate=rate,
            dividend=rate - carry,
            volatility=volatility,
            skew=(volatility_above - volatility_below) / (2 * SLOPE_WIDTH),
            payout=np.array([holding.payout or 0 for holding in holdings], dtype=float),
            american=np.array([_exercises_early(holding) for holding in holdings], dtype=bool),
            long_tenor=np.array([holding.expiry >= long_tenor_from for holding in holdings], dtype=bool),
            extrapolated=extrapolated,
        )

    def __getitem__(self, which: Any) -> "Options":
        return Options(**{name: values[which] for name, values in vars(self).items()})

    @property
    def forward(self) -> Floats:
        return self.spot * np.exp((self.rate - self.dividend) * self.years)

    @property
    def damping(self) -> Floats:
        """The power to which a 30-day volatility index's move is raised for this tenor: √(30 days ÷ tenor)."""
        return np.minimum(np.sqrt(VOLATILITY_INDEX_YEARS / self.years), 1)

    def after(self, move: Move) -> "Options":
        return replace(
            self,
            spot=self.spot * move.level,
            volatility=self.volatility * move.volatility**self.damping,
        )

    def prices(self) -> Floats:
        """In index points, or for a fixed return option in dollars a contract."""
        return self.prices_under(levels=np.ones(1), volatility=self.volatility[np.newaxis, :])[0]

    def prices_under(self, levels: Floats, volatility: Floats) -> Floats:
        """A row for each level of the index, as a multiple of today's, with its row of volatilities."""
        root_years = np.sqrt(self.years)
        discount = np.exp(-self.rate * self.years)
        forward = levels[:, np.newaxis] * self.forward
        deviation = volatility * root_years

        prices = discount * black(self.sign, forward, self.strike, deviation)
        if self.payout.any():
            chance = digital(self.sign, forward, self.strike, deviation, slope=self.skew * root_years)
            prices = np.where(self.payout > 0, discount * self.payout * chance, prices)
        for option in np.flatnonzero(self.american):
            european = prices[:, option]
            prices[:, option] = np.maximum(european, self._american_prices(option, levels, deviation[:, option]))
        return prices

    def _american_prices(self, option: np.intp, levels: Floats, deviations: Floats) -> Floats:
        """One option's at each level, and never less than exercising it at once would pay."""
        from risk.model.american import american_prices  # QuantLib loads only for a book that needs it

        sign = self.sign[option]
        strike = self.strike[option]
        spots = levels * self.spot[option]
        total_rate = self.rate[option] * self.years[option]
        total_dividend = self.dividend[option] * self.years[option]
        states = (
            (spot, total_rate, total_dividend, deviation) for spot, deviation in zip(spots, deviations, strict=True)
        )
        intrinsic = sign * (spots - strike)
        return np.fmax(american_prices(sign, strike, states), intrinsic)

    def greeks(self) -> dict[str, Floats]:
        """By central differences, each strike keeping its volatility. Vega and rho are for a point, theta a day."""
        relative_step = _SPOT_STEP_DEVIATIONS * self.volatility * np.sqrt(self.years)
        spot_step = self.spot * np.clip(relative_step, _LEAST_SPOT_STEP, _MOST_SPOT_STEP)
        up = self._prices_bumped("spot", spot_step)
        down = self._prices_bumped("spot", -spot_step)

        by_volatility = self._derivative("volatility", step=self.volatility / _STEPS_IN_WHOLE)
        by_years = self._derivative("years", step=self.years / _STEPS_IN_WHOLE)
        by_rate = self._derivative("rate", step=_RATE_STEP)
        return {
            "delta": (up - down) / (2 * spot_step),
            "gamma": (up + down - 2 * self.prices()) / spot_step**2,
            "vega": by_volatility / _POINTS_IN_ONE,
            "theta": np.where(self.years > _LEAST_YEARS, -by_years / DAYS_A_YEAR, 0),
            "rho": by_rate / _POINTS_IN_ONE,
        }

    def _derivative(self, name: str, *, step: Floats | float) -> Floats:
        up = self._prices_bumped(name, step)
        down = self._prices_bumped(name, -step)
        return (up - down) / (2 * step)

    def _prices_bumped(self, name: str, step: Floats | float) -> Floats:
        bumped = getattr(self, name) + step
        return replace(self, **{name: bumped}).prices()


def _sign(holding: Holding) -> int:
    return 1 if holding.type in ("call", "finish_high") else -1


def _exercises_early(holding: Holding) -> bool:
    return holding.style == "american" and not holding.payout


def revalue(options: Options, units: Floats, moves: Floats, *, moving: np.ndarray) -> Floats:
    """The portfolio's worth under each move, by full revaluation. Only the `moving` options' volatility moves.

    `moves` has a row for each: the index's ratio, then the volatility index's.
    """
    levels = moves[:, 0]
    log_volatility = np.log(moves[:, 1])
    european = ~options.american & (options.payout == 0)
    with_moving = european & moving
    with_fixed = european & ~moving

    worth = np.zeros(len(moves))
    if with_moving.any():
        worth += _revalue_european(options[with_moving], units[with_moving], levels, log_volatility)
    if with_fixed.any():
        worth += _revalue_european(options[with_fixed], units[with_fixed], levels, log_volatility=None)
    for place in np.flatnonzero(~european):
        option = options[[place]]
        damping = option.damping if moving[place] else 0
        volatility = option.volatility * np.exp(log_volatility[:, np.newaxis] * damping)
        worth += units[place] * option.prices_under(levels, volatility)[:, 0]
    return worth


def _revalue_european(options: Options, units: Floats, levels: Floats, log_volatility: Floats | None) -> Floats:
    """Black's formula again, arranged so that each value costs two normal integrals and little else.

        worth = level × Σ forward_leg × N(sign × d1) − Σ strike_leg × N(sign × d2)

    The deviation carries the sign, and so `d` does too.
    """
    forward = options.forward
    damping = options.damping
    signed_deviation = options.sign * options.volatility * np.sqrt(options.years)
    log_forward_over_strike = np.log(forward / options.strike)
    log_levels = np.log(levels)

    discounted_units = options.sign * units * np.exp(-options.rate * options.years)
    forward_leg = discounted_units * forward
    strike_leg = discounted_units * options.strike

    worth = np.empty(len(levels))
    moves_in_block = max(BLOCK // len(units), 1)
    blocks = [slice(start, start + moves_in_block) for start in range(0, len(levels), moves_in_block)]

    def fill(share: Sequence[slice]) -> None:
        for block in share:
            if log_volatility is None:
                deviation = signed_deviation
            else:
                deviation = np.exp(log_volatility[block, np.newaxis] * damping)
                deviation *= signed_deviation
            # One array holds d1 and then d2, which spares the memory for another.
            d = log_levels[block, np.newaxis] + log_forward_over_strike
            d /= deviation
            d += deviation * 0.5
            forward_sum = _weighted_sums(ndtr(d), forward_leg)
            d -= deviation
            strike_sum = _weighted_sums(ndtr(d, out=d), strike_leg)
            worth[block] = levels[block] * forward_sum - strike_sum

    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    shares = [blocks[thread::threads] for thread in range(threads)]
    with ThreadPoolExecutor(threads) as pool:  # NumPy and SciPy release the interpreter's lock
        list(pool.map(fill, shares))  # taking the results raises any thread's error
    return worth


def _weighted_sums(rows: Floats, weights: Floats) -> Floats:
    return np.einsum("ij,j->i", rows, weights)  # not @, whose own threads would fight ours
