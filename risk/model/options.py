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
from risk.model.surface import Surface, years_to
from risk.moves import Move

LONG_TENOR_MONTHS = 36
VOLATILITY_INDEX_YEARS = 30 / 365
SLOPE_WIDTH = 0.025  # of log strike, each side: wide enough to see past the noise between neighbouring quotes
BLOCK = 32_768  # values at a time, which keeps the work in the processor's cache
_LEAST_YEARS = 1e-10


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
        def column(values: Any, kind: type = float) -> Any:
            return np.array(list(values), dtype=kind)

        years = np.maximum(
            column(years_to(Expiry(h.expiry, h.settlement), surface.day) for h in holdings), _LEAST_YEARS
        )
        strike, forward, discount = column(h.strike for h in holdings), surface.forward(years), surface.discount(years)
        moneyness, rate = np.log(strike / forward), -np.log(discount) / years
        volatility, extrapolated = surface.volatility(years, moneyness)
        up, down = (surface.volatility(years, moneyness + step)[0] for step in (SLOPE_WIDTH, -SLOPE_WIDTH))
        long_from = add_months(surface.day, LONG_TENOR_MONTHS)
        return cls(
            sign=column(1 if h.type in ("call", "finish_high") else -1 for h in holdings),
            spot=np.full(len(holdings), surface.index),
            strike=strike,
            years=years,
            rate=rate,
            dividend=rate - np.log(forward / surface.index) / years,
            volatility=volatility,
            skew=(up - down) / (2 * SLOPE_WIDTH),
            payout=column(h.payout or 0 for h in holdings),
            american=column((h.style == "american" and not h.payout for h in holdings), bool),
            long_tenor=column((h.expiry >= long_from for h in holdings), bool),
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
        return replace(self, spot=self.spot * move.level, volatility=self.volatility * move.volatility**self.damping)

    def prices(self) -> Floats:
        """In index points, or for a fixed return option in dollars a contract."""
        return self.prices_under(np.ones(1), self.volatility[None, :])[0]

    def prices_under(self, levels: Floats, volatility: Floats) -> Floats:
        """A row for each level of the index, as a multiple of today's, with its row of volatilities."""
        root, discount = np.sqrt(self.years), np.exp(-self.rate * self.years)
        forward, deviation = levels[:, None] * self.forward, volatility * root
        prices = discount * black(self.sign, forward, self.strike, deviation)
        if self.payout.any():
            fixed = discount * self.payout * digital(self.sign, forward, self.strike, deviation, self.skew * root)
            prices = np.where(self.payout > 0, fixed, prices)
        for i in np.flatnonzero(self.american):
            from risk.model.american import american_prices  # QuantLib loads only for a book that needs it

            spots, carry = levels * self.spot[i], (self.rate[i] * self.years[i], self.dividend[i] * self.years[i])
            states = ((spot, *carry, each) for spot, each in zip(spots, deviation[:, i], strict=True))
            early = np.fmax(
                american_prices(self.sign[i], self.strike[i], states), self.sign[i] * (spots - self.strike[i])
            )
            prices[:, i] = np.maximum(prices[:, i], early)
        return prices

    def greeks(self) -> dict[str, Floats]:
        """By central differences, each strike keeping its volatility. Vega and rho are for a point, theta a day."""

        def around(name: str, step: Floats | float) -> tuple[Floats, Floats]:
            up, down = (replace(self, **{name: getattr(self, name) + each}).prices() for each in (step, -step))
            return (up - down) / (2 * step), (up + down - 2 * price) / step**2

        price = self.prices()
        delta, gamma = around("spot", self.spot * np.clip(0.02 * self.volatility * np.sqrt(self.years), 1e-4, 0.1))
        return {
            "delta": delta,
            "gamma": gamma,
            "vega": around("volatility", self.volatility / 200)[0] / 100,
            "theta": np.where(self.years > _LEAST_YEARS, -around("years", self.years / 200)[0] / 365, 0),
            "rho": around("rate", 1e-4)[0] / 100,
        }


def revalue(options: Options, units: Floats, moves: Floats, *, moving: np.ndarray) -> Floats:
    """The portfolio's worth under each move, by full revaluation. Only the `moving` options' volatility moves."""
    levels, log_volatility = moves[:, 0], np.log(moves[:, 1])
    plain, worth = ~options.american & (options.payout == 0), np.zeros(len(moves))
    for group, with_volatility in ((plain & moving, True), (plain & ~moving, False)):
        if group.any():
            worth += _revalue_european(
                options[group], units[group], levels, log_volatility if with_volatility else None
            )
    for i in np.flatnonzero(~plain):
        one = options[[i]]
        volatility = one.volatility * np.exp(log_volatility[:, None] * one.damping * moving[i])
        worth += units[i] * one.prices_under(levels, volatility)[:, 0]
    return worth


def _revalue_european(options: Options, units: Floats, levels: Floats, log_volatility: Floats | None) -> Floats:
    """Black's formula again, arranged so that each value costs two normal integrals and little else."""
    sign, forward, damping = options.sign, options.forward, options.damping
    signed_deviation, moneyness = sign * options.volatility * np.sqrt(options.years), np.log(forward / options.strike)
    weight = sign * units * np.exp(-options.rate * options.years)
    on_forward, on_strike, log_levels = weight * forward, weight * options.strike, np.log(levels)
    rows, worth = max(BLOCK // len(units), 1), np.empty(len(levels))

    def fill(starts: range) -> None:
        for start in starts:
            block, deviation = slice(start, start + rows), signed_deviation
            if log_volatility is not None:
                deviation = np.exp(log_volatility[block, None] * damping)
                deviation *= signed_deviation
            d = log_levels[block, None] + moneyness
            d /= deviation
            d += deviation * 0.5
            above = np.einsum("ij,j->i", ndtr(d), on_forward)  # not @, whose own threads would fight these
            d -= deviation
            worth[block] = levels[block] * above - np.einsum("ij,j->i", ndtr(d, out=d), on_strike)

    threads = min(os.cpu_count() or 1, 4)
    with ThreadPoolExecutor(threads) as pool:  # NumPy and SciPy release the interpreter's lock
        list(pool.map(fill, (range(n * rows, len(levels), threads * rows) for n in range(threads))))
    return worth
