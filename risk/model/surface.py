"""The day's market: a forward, a discount factor and a smile for each expiry, and what lies between."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
from scipy.optimize import isotonic_regression

from common.days import day_words
from common.errors import Invalid
from risk.chain import Chain, Expiry, ExpirySummary
from risk.model.black import Floats
from risk.model.smile import LEAST_SPREAD, PARITY_STRIKES, PLAUSIBLE_RATES, SESSION_DAYS, Slice, fit_slice, years_to
from risk.tables import DealerQuote

__all__ = [
    "LARGEST_BASIS",
    "LEAST_SPREAD",
    "PARITY_STRIKES",
    "PLAUSIBLE_RATES",
    "SESSION_DAYS",
    "Slice",
    "Surface",
    "years_to",
]

LARGEST_BASIS = 0.1  # of the index, by which a forward may differ from it besides a plausible carry
_HALF_A_POINT = 0.005  # of volatility
# So that rounding does not push a point that is on a quoted expiry or strike just past it.
_SAME_EXPIRY_YEARS = 1e-12
_ROUNDING = 1e-9


class Surface:
    def __init__(self, chain: Chain, dealer_quotes: Sequence[DealerQuote] = ()) -> None:
        self.underlying = chain.underlying
        self.index = chain.index
        self.day = chain.day
        self.slices = _listed_slices(chain)
        _require_forward_near_index(self.slices[0], self.index)

        # The curves start at today, and rest on listed expiries alone.
        self._years = np.array([0, *(listed.years for listed in self.slices)])
        self._total_rate = np.array([0, *(-np.log(listed.discount) for listed in self.slices)])
        self._total_carry = np.array([0, *(np.log(listed.forward / self.index) for listed in self.slices)])

        for day, quotes in _by_expiry(dealer_quotes, today=self.day).items():
            self._join(day, quotes)

    def discount(self, years: Floats) -> Floats:
        return np.exp(-self._curve(self._total_rate, years))

    def forward(self, years: Floats) -> Floats:
        return self.index * np.exp(self._curve(self._total_carry, years))

    def volatility(self, years: Floats, moneyness: Floats) -> tuple[Floats, np.ndarray]:
        """At each point, and whether it rests on extrapolation. Total variance is linear in time, and never falls."""
        times = np.array([0, *(each.years for each in self.slices)])
        variance, quoted = self._total_variance(moneyness)
        points = np.arange(len(years))

        later = np.clip(np.searchsorted(times, years - _SAME_EXPIRY_YEARS), 1, len(times) - 1)
        earlier = later - 1
        weight = np.minimum((years - times[earlier]) / (times[later] - times[earlier]), 1)
        total_variance = variance[earlier, points] * (1 - weight) + variance[later, points] * weight
        # Past the last expiry, its volatility goes on.
        volatility = np.sqrt(total_variance / np.minimum(years, times[-1]))

        on_later_expiry = weight > 1 - _ROUNDING
        within_strikes = quoted[later, points] & (quoted[earlier, points] | on_later_expiry)
        past_last_expiry = years > times[-1] + _ROUNDING
        return volatility, ~within_strikes | past_last_expiry

    def overruled(self, dealer_quotes: Sequence[DealerQuote]) -> str:
        """A warning, where some are over half a point from the surface."""
        years = np.array([years_to(Expiry(quote.expiry, "close"), self.day) for quote in dealer_quotes])
        strikes = np.array([quote.strike for quote in dealer_quotes])
        quoted = np.array([quote.volatility for quote in dealer_quotes])
        used, _ = self.volatility(years, np.log(strikes / self.forward(years)))
        count = np.count_nonzero(abs(used - quoted) > _HALF_A_POINT)
        if not count:
            return ""
        return f"Dealer quotes that gave way to the exchange's, or to an earlier expiry's: {count:,}."

    def summary(self) -> list[ExpirySummary]:
        return [_summary(each) for each in self.slices]

    def _curve(self, totals: Floats, years: Floats) -> Floats:
        """A rate × time, linear between listed expiries. Past the last, its yearly rate goes on."""
        last = self._years[-1]
        between = np.interp(years, self._years, totals)
        beyond = totals[-1] * years / last
        return np.where(years > last, beyond, between)

    def _total_variance(self, moneyness: Floats) -> tuple[Floats, np.ndarray]:
        """Volatility² × time, and whether it lies within quoted strikes.

        Each has a column for each point, and a row for today and then for each expiry. Where the variance would fall
        with time, the less certain figure gives way.
        """
        variance = np.array([each.at(moneyness) ** 2 * each.years for each in self.slices])
        spread = np.array([np.interp(moneyness, each.moneyness, each.spread) for each in self.slices])
        quoted = np.array([_within_strikes(each, moneyness) for each in self.slices])
        on_exchange = quoted & np.isfinite(spread)

        _reconcile_exchange_quotes(variance, spread, on_exchange)
        # A dealer's quote must not push up a later exchange quote, nor a guess either of them.
        variance = _capped_by_later(variance, firm=on_exchange)
        variance = _capped_by_later(variance, firm=quoted)

        variance_today = np.zeros(len(moneyness))
        quoted_today = np.full(len(moneyness), True)
        never_falling = np.maximum.accumulate(np.vstack([variance_today, variance]))
        return never_falling, np.vstack([quoted_today, quoted])

    def _join(self, day: date, quotes: Sequence[DealerQuote]) -> None:
        """One expiry's dealer quotes join its listed slices, or make a slice of their own."""
        strikes = np.array([quote.strike for quote in quotes], dtype=float)
        volatility = np.array([quote.volatility for quote in quotes], dtype=float)
        same_day = [each for each in self.slices if each.expiry.day == day]
        other_days = [each for each in self.slices if each.expiry.day != day]
        if same_day:
            joined = [listed.with_dealer_quotes(strikes, volatility) for listed in same_day]
        else:
            joined = [self._dealers_slice(day, strikes, volatility)]
        self.slices = _nearest_first(other_days + joined)

    def _dealers_slice(self, day: date, strikes: Floats, volatility: Floats) -> Slice:
        expiry = Expiry(day, "close")
        years = years_to(expiry, self.day)
        forward = self.forward(np.array([years])).item()
        discount = self.discount(np.array([years])).item()
        return Slice(
            expiry=expiry,
            years=years,
            forward=forward,
            discount=discount,
            moneyness=np.log(strikes / forward),
            volatility=volatility,
            spread=np.full_like(strikes, np.nan),
        )


def _nearest_first(slices: Iterable[Slice]) -> list[Slice]:
    return sorted(slices, key=lambda each: each.years)


def _listed_slices(chain: Chain) -> list[Slice]:
    slices = []
    for expiry, quotes in chain.quotes.items():
        if fitted := fit_slice(expiry, quotes, chain.day):
            slices.append(fitted)
    if not slices:
        raise Invalid("The quotes are too empty to use: no expiry has a call and a put at two strikes.")
    return _nearest_first(slices)


def _require_forward_near_index(nearest: Slice, index: float) -> None:
    _, highest_rate = PLAUSIBLE_RATES
    basis = abs(np.log(nearest.forward / index))
    if basis > LARGEST_BASIS + highest_rate * nearest.years:
        message = f"The quotes are stale: they imply an index near {nearest.forward:,.0f}, not {index:,.2f}."
        raise Invalid(message, code="stale_quotes")


def _by_expiry(dealer_quotes: Sequence[DealerQuote], *, today: date) -> dict[date, list[DealerQuote]]:
    """Each expiry's are in order of strike."""
    by_expiry = defaultdict(list)
    for quote in sorted(dealer_quotes):
        if quote.expiry <= today:
            message = f"The dealer quotes are stale: one expired on {day_words(quote.expiry)}."
            raise Invalid(message, code="stale_quotes")
        by_expiry[quote.expiry].append(quote)
    return by_expiry


def _within_strikes(smile: Slice, moneyness: Floats) -> np.ndarray:
    lowest = smile.moneyness[0] - _ROUNDING
    highest = smile.moneyness[-1] + _ROUNDING
    return (moneyness >= lowest) & (moneyness <= highest)


def _reconcile_exchange_quotes(variance: Floats, spread: Floats, on_exchange: np.ndarray) -> None:
    """In place. Exchange quotes that conflict meet nearest the tighter one: a wide quote's mid says little."""
    highest_so_far = np.maximum.accumulate(np.where(on_exchange, variance, 0))
    falls = on_exchange & (variance < highest_so_far)
    for point in np.flatnonzero(falls.any(axis=0)):
        expiries = on_exchange[:, point]
        weights = spread[expiries, point] ** -2
        variance[expiries, point] = isotonic_regression(variance[expiries, point], weights=weights).x


def _capped_by_later(variance: Floats, *, firm: np.ndarray) -> Floats:
    """A figure that is not firm may be no higher than any firm one at a later expiry."""
    firm_variance = np.where(firm, variance, np.inf)
    lowest_later = np.minimum.accumulate(firm_variance[::-1])[::-1]
    return np.where(firm, variance, np.minimum(variance, lowest_later))


def _summary(fitted: Slice) -> ExpirySummary:
    at_the_money = np.interp(0, fitted.moneyness, fitted.volatility)
    return ExpirySummary(
        day=fitted.expiry.day.isoformat(),
        settlement=fitted.expiry.settlement,
        strikes=len(fitted.moneyness),
        forward=f"{fitted.forward:.2f}",
        discount=f"{fitted.discount:.5f}",
        volatility=f"{100 * at_the_money:.2f}",
    )
