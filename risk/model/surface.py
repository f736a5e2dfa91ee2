"""The day's market: a forward, a discount factor and a smile for each expiry, and what lies between."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from common.days import day_words
from common.errors import Invalid
from risk.chain import Chain, Expiry, Quote
from risk.model.black import Floats, implied_deviation
from risk.tables import DealerQuote

SESSION_DAYS = 6.5 / 24  # an option that settles on the open ends this much sooner
PARITY_STRIKES = 40
PLAUSIBLE_RATES = (-0.02, 0.25)


def years_to(expiry: Expiry, today: date) -> float:
    """From today's close."""
    return ((expiry.day - today).days - SESSION_DAYS * (expiry.settlement == "open")) / 365


@dataclass(frozen=True)
class Slice:
    expiry: Expiry
    years: float
    forward: float
    discount: float
    moneyness: Floats  # log(strike ÷ forward), rising
    volatility: Floats


def _parity(quotes: Mapping[tuple[str, float], Quote], years: float) -> tuple[float, float] | None:
    """Call − put = discount × (forward − strike), fitted near the money by medians, which a bad quote cannot move."""
    pairs = [
        (k, call.mid - quotes["put", k].mid)
        for (kind, k), call in quotes.items()
        if kind == "call" and ("put", k) in quotes
    ]
    if len(pairs) < 2:
        return None
    strikes, gaps = np.array(sorted(sorted(pairs, key=lambda pair: abs(pair[1]))[:PARITY_STRIKES])).T
    half = len(strikes) // 2
    slope = np.median((gaps[:half] - gaps[-half:]) / (strikes[-half:] - strikes[:half]))
    discount = float(np.clip(slope, *np.exp(-years * np.array(PLAUSIBLE_RATES[::-1]))))
    return float(np.median(strikes + gaps / discount)), discount


def _fit(expiry: Expiry, quotes: Mapping[tuple[str, float], Quote], today: date) -> Slice | None:
    years = years_to(expiry, today)
    if not (parity := _parity(quotes, years)) or parity[0] <= 0:
        return None
    forward, discount = parity
    outside = sorted((k, quote.mid) for (kind, k), quote in quotes.items() if (kind == "call") == (k >= forward))
    strikes, prices = np.array(outside).reshape(-1, 2).T
    volatility = implied_deviation(
        np.where(strikes >= forward, 1.0, -1.0), forward, strikes, prices / discount
    ) / np.sqrt(years)
    usable = np.isfinite(volatility)
    return (
        Slice(expiry, years, forward, discount, np.log(strikes / forward)[usable], volatility[usable])
        if usable.any()
        else None
    )


class Surface:
    def __init__(self, chain: Chain, dealer_quotes: Sequence[DealerQuote] = ()) -> None:
        self.underlying, self.index, self.day = chain.underlying, chain.index, chain.day
        fitted = (_fit(expiry, quotes, chain.day) for expiry, quotes in chain.quotes.items())
        self.slices = sorted(filter(None, fitted), key=lambda each: each.years)
        if not self.slices:
            raise Invalid("The quotes are too empty to use: no expiry has a call and a put at two strikes.")
        listed = np.array(
            [(0, 0, 0), *((s.years, -np.log(s.discount), np.log(s.forward / self.index)) for s in self.slices)]
        )
        self._years, self._rates, self._carry = listed.T
        self._join(dealer_quotes)

    def _curve(self, totals: Floats, years: Floats) -> Floats:
        """Past the last listed expiry, its yearly rate goes on."""
        last = self._years[-1]
        return np.where(years > last, totals[-1] * years / last, np.interp(years, self._years, totals))

    def discount(self, years: Floats) -> Floats:
        return np.exp(-self._curve(self._rates, years))

    def forward(self, years: Floats) -> Floats:
        return self.index * np.exp(self._curve(self._carry, years))

    def volatility(self, years: Floats, moneyness: Floats) -> tuple[Floats, np.ndarray]:
        """At each point, and whether it rests on extrapolation. Total variance is linear in time, and never falls."""
        times = np.array([0, *(each.years for each in self.slices)])
        variance, quoted = self._total_variance(moneyness)
        after = np.clip(np.searchsorted(times, years - 1e-12), 1, len(times) - 1)
        points, weight = (
            np.arange(len(years)),
            np.minimum((years - times[after - 1]) / (times[after] - times[after - 1]), 1),
        )
        total = variance[after - 1, points] * (1 - weight) + variance[after, points] * weight
        inside = quoted[after, points] & (quoted[after - 1, points] | (weight > 1 - 1e-9))
        return np.sqrt(total / np.minimum(years, times[-1])), ~inside | (years > times[-1] + 1e-9)

    def summary(self) -> list[tuple[str, str, int, str, str, str]]:
        """For each expiry: its day, settlement, strikes, forward, discount factor and at-the-money volatility."""
        return [
            (
                each.expiry.day.isoformat(),
                each.expiry.settlement,
                len(each.moneyness),
                f"{each.forward:.2f}",
                f"{each.discount:.5f}",
                f"{100 * np.interp(0, each.moneyness, each.volatility):.2f}",
            )
            for each in self.slices
        ]

    def _total_variance(self, moneyness: Floats) -> tuple[Floats, np.ndarray]:
        """A row for now and for each expiry. Beyond an expiry's quoted strikes its volatility is flat."""
        rows = [np.interp(moneyness, s.moneyness, s.volatility) ** 2 * s.years for s in self.slices]
        covered = [(moneyness >= s.moneyness[0] - 1e-9) & (moneyness <= s.moneyness[-1] + 1e-9) for s in self.slices]
        variance, quoted = np.array([0 * moneyness, *rows]), np.array([np.full(len(moneyness), True), *covered])
        # A guess must not push up a later expiry's real quote, so it is first held under the quotes that follow it.
        ceiling = np.minimum.accumulate(np.where(quoted, variance, np.inf)[::-1])[::-1]
        return np.maximum.accumulate(np.where(quoted, variance, np.minimum(variance, ceiling))), quoted

    def _join(self, dealer_quotes: Sequence[DealerQuote]) -> None:
        by_expiry = defaultdict(list)
        for quote in sorted(dealer_quotes):
            if quote.expiry <= self.day:
                raise Invalid(
                    f"The dealer quotes are stale: one expired on {day_words(quote.expiry)}.", code="stale_quotes"
                )
            by_expiry[quote.expiry].append(quote[1:])
        for day, quotes in by_expiry.items():
            strikes, volatility = np.array(quotes).T
            listed = [each for each in self.slices if each.expiry.day == day]
            joined = [_with_points(each, np.log(strikes / each.forward), volatility) for each in listed]
            kept = [each for each in self.slices if each.expiry.day != day]
            self.slices = sorted(
                kept + (joined or [self._dealers_slice(day, strikes, volatility)]), key=lambda s: s.years
            )

    def _dealers_slice(self, day: date, strikes: Floats, volatility: Floats) -> Slice:
        expiry = Expiry(day, "close")
        years = np.array([years_to(expiry, self.day)])
        forward, discount = float(self.forward(years)[0]), float(self.discount(years)[0])
        return Slice(expiry, float(years[0]), forward, discount, np.log(strikes / forward), volatility)


def _with_points(listed: Slice, moneyness: Floats, volatility: Floats) -> Slice:
    """At a strike that both quote, the exchange's quote stands."""
    points, first = np.unique(np.concatenate([listed.moneyness, moneyness]), return_index=True)
    return replace(listed, moneyness=points, volatility=np.concatenate([listed.volatility, volatility])[first])
