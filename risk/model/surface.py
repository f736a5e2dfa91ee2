"""The day's market: a forward, a discount factor and a smile for each expiry, and what lies between."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from common.days import day_words
from common.errors import Invalid
from risk.chain import Chain, Expiry, ExpirySummary, Quote
from risk.model.black import Floats, implied_deviation
from risk.tables import DealerQuote

SESSION_DAYS = 6.5 / 24  # an option that settles on the open ends this much sooner
PARITY_STRIKES = 40
PLAUSIBLE_RATES = (-0.02, 0.25)
LARGEST_BASIS = 0.1  # of the index, by which a forward may differ from it besides a plausible carry
LEAST_SPREAD = 1e-4  # of volatility, so that a locked quote has a finite weight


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
    spread: Floats  # the ask's volatility less the bid's; NaN where only a dealer quotes

    @cached_property
    def _smile(self) -> PchipInterpolator:
        return PchipInterpolator(self.moneyness, self.volatility)

    def at(self, moneyness: Floats) -> Floats:
        """A cubic that never overshoots a quote, and is flat beyond the quoted strikes."""
        if len(self.moneyness) == 1:
            return np.full_like(moneyness, self.volatility[0])
        return self._smile(np.clip(moneyness, self.moneyness[0], self.moneyness[-1]))


def _parity(quotes: Mapping[tuple[str, float], Quote], years: float) -> tuple[float, float] | None:
    """Call − put = discount × (forward − strike), fitted by medians, which a bad quote cannot move.

    The discount is a slope, and needs strikes that are far apart. The forward is taken near the money.
    """
    pairs = [
        (k, call.mid - quotes["put", k].mid)
        for (kind, k), call in quotes.items()
        if kind == "call" and ("put", k) in quotes
    ]
    if len(pairs) < 2:
        return None
    strikes, gaps = np.array(sorted(pairs)).T
    half = len(strikes) // 2
    slope = np.median((gaps[:half] - gaps[-half:]) / (strikes[-half:] - strikes[:half]))
    discount = float(np.clip(slope, *np.exp(-years * np.array(PLAUSIBLE_RATES[::-1]))))
    near = np.argsort(abs(gaps))[:PARITY_STRIKES]
    return float(np.median((strikes + gaps / discount)[near])), discount


def _fit(expiry: Expiry, quotes: Mapping[tuple[str, float], Quote], today: date) -> Slice | None:
    years = years_to(expiry, today)
    if not (parity := _parity(quotes, years)) or parity[0] <= 0:
        return None
    forward, discount = parity
    outside = sorted((k, q.bid, q.mid, q.ask) for (kind, k), q in quotes.items() if (kind == "call") == (k >= forward))
    columns = np.array(outside).reshape(-1, 4).T
    strikes, sign = columns[0], np.where(columns[0] >= forward, 1.0, -1.0)
    bid, mid, ask = implied_deviation(sign, forward, strikes, columns[1:] / discount) / np.sqrt(years)
    if not (usable := np.isfinite(bid + ask)).any():
        return None
    points = (np.log(strikes / forward), mid, np.maximum(ask - bid, LEAST_SPREAD))
    return Slice(expiry, years, forward, discount, *(each[usable] for each in points))


class Surface:
    def __init__(self, chain: Chain, dealer_quotes: Sequence[DealerQuote] = ()) -> None:
        self.underlying, self.index, self.day = chain.underlying, chain.index, chain.day
        fitted = (_fit(expiry, quotes, chain.day) for expiry, quotes in chain.quotes.items())
        self.slices = sorted(filter(None, fitted), key=lambda each: each.years)
        if not self.slices:
            raise Invalid("The quotes are too empty to use: no expiry has a call and a put at two strikes.")
        first = self.slices[0]
        if abs(np.log(first.forward / self.index)) > LARGEST_BASIS + PLAUSIBLE_RATES[1] * first.years:
            message = f"The quotes are stale: they imply an index near {first.forward:,.0f}, not {self.index:,.2f}."
            raise Invalid(message, code="stale_quotes")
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

    def overruled(self, dealer_quotes: Sequence[DealerQuote]) -> str:
        """A warning, where some are over half a point from the surface."""
        rows = [(years_to(Expiry(q.expiry, "close"), self.day), q.strike, q.volatility) for q in dealer_quotes]
        years, strikes, quoted = np.array(rows).reshape(-1, 3).T
        used = self.volatility(years, np.log(strikes / self.forward(years)))[0]
        count = int(np.sum(abs(used - quoted) > 0.005))
        return f"Dealer quotes that gave way to the exchange's, or to an earlier expiry's: {count:,}." if count else ""

    def summary(self) -> list[ExpirySummary]:
        """For each expiry: its day, settlement, strikes, forward, discount factor and at-the-money volatility."""
        return [
            ExpirySummary(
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
        """A row for now and for each expiry. Where it would fall with time, the less certain figure gives way."""
        variance = np.array([s.at(moneyness) ** 2 * s.years for s in self.slices])
        spread = np.array([np.interp(moneyness, s.moneyness, s.spread) for s in self.slices])
        quoted = np.array(
            [(moneyness >= s.moneyness[0] - 1e-9) & (moneyness <= s.moneyness[-1] + 1e-9) for s in self.slices]
        )
        listed = quoted & np.isfinite(spread)
        # Exchange quotes that conflict meet nearest the tighter one: a wide quote's mid says little.
        falls = listed & (variance < np.maximum.accumulate(np.where(listed, variance, 0)))
        for point in np.flatnonzero(falls.any(axis=0)):
            rows = listed[:, point], point
            variance[rows] = isotonic_regression(variance[rows], weights=spread[rows] ** -2).x
        # A dealer's quote must not push up a later exchange quote, nor a guess either of them.
        for firmer in (listed, quoted):
            ceiling = np.minimum.accumulate(np.where(firmer, variance, np.inf)[::-1])[::-1]
            variance = np.where(firmer, variance, np.minimum(variance, ceiling))
        now = np.zeros(len(moneyness))
        return np.maximum.accumulate(np.vstack([now, variance])), np.vstack([now == 0, quoted])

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
        moneyness, spread = np.log(strikes / forward), np.full_like(strikes, np.nan)
        return Slice(expiry, float(years[0]), forward, discount, moneyness, volatility, spread)


def _with_points(listed: Slice, moneyness: Floats, volatility: Floats) -> Slice:
    """At a strike that both quote, the exchange's quote stands. Between its strikes, its bid and ask are limits."""
    mid, room = listed.at(moneyness), np.interp(moneyness, listed.moneyness, listed.spread, np.inf, np.inf) / 2
    volatility, spread = np.clip(volatility, mid - room, mid + room), np.where(np.isinf(room), np.nan, 2 * room)
    points, first = np.unique(np.concatenate([listed.moneyness, moneyness]), return_index=True)
    return replace(
        listed,
        moneyness=points,
        volatility=np.concatenate([listed.volatility, volatility])[first],
        spread=np.concatenate([listed.spread, spread])[first],
    )
