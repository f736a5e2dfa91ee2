"""One expiry's market: its forward and discount factor from put-call parity, and its smile."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from risk.chain import Expiry, Quote
from risk.model.black import Floats, implied_deviation

DAYS_A_YEAR = 365
SESSION_DAYS = 6.5 / 24  # an option that settles on the open ends this much sooner
PARITY_STRIKES = 40
PLAUSIBLE_RATES = (-0.02, 0.25)
LEAST_SPREAD = 1e-4  # of volatility, so that a locked quote has a finite weight

_Quotes = Mapping[tuple[str, float], Quote]  # by type and strike


def years_to(expiry: Expiry, today: date) -> float:
    """From today's close."""
    days: float = (expiry.day - today).days
    if expiry.settlement == "open":
        days -= SESSION_DAYS
    return days / DAYS_A_YEAR


@dataclass(frozen=True)
class Slice:
    """The surface at one expiry."""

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
        """The volatility, on a cubic that never overshoots a quote, and is flat beyond the quoted strikes."""
        if len(self.moneyness) == 1:
            return np.full_like(moneyness, self.volatility[0])
        return self._smile(np.clip(moneyness, self.moneyness[0], self.moneyness[-1]))

    def with_dealer_quotes(self, strikes: Floats, volatility: Floats) -> "Slice":
        """At a strike that both quote, the exchange's quote stands. Between its strikes, its bid and ask are limits."""
        moneyness = np.log(strikes / self.forward)
        mid = self.at(moneyness)
        half_spread = np.interp(moneyness, self.moneyness, self.spread, left=np.inf, right=np.inf) / 2
        within_limits = np.clip(volatility, mid - half_spread, mid + half_spread)
        spread = np.where(np.isinf(half_spread), np.nan, 2 * half_spread)

        # Of two equal points `unique` keeps the first, which is the exchange's.
        points, kept = np.unique(np.concatenate([self.moneyness, moneyness]), return_index=True)
        return replace(
            self,
            moneyness=points,
            volatility=np.concatenate([self.volatility, within_limits])[kept],
            spread=np.concatenate([self.spread, spread])[kept],
        )


def fit_slice(expiry: Expiry, quotes: _Quotes, today: date) -> Slice | None:
    """The smile comes from out-of-the-money quotes. None where the quotes give no forward, or no volatility."""
    years = years_to(expiry, today)
    parity = _put_call_parity(quotes, years)
    if parity is None or parity.forward <= 0:
        return None
    forward, discount = parity

    out_of_the_money = _out_of_the_money(quotes, forward)
    strikes = np.array(list(out_of_the_money))
    sign = np.where(strikes >= forward, 1.0, -1.0)
    prices = np.array(
        [
            [quote.bid for quote in out_of_the_money.values()],
            [quote.mid for quote in out_of_the_money.values()],
            [quote.ask for quote in out_of_the_money.values()],
        ]
    )
    deviations = implied_deviation(sign, forward, strikes, prices / discount)
    bid_volatility, mid_volatility, ask_volatility = deviations / np.sqrt(years)

    usable = np.isfinite(bid_volatility) & np.isfinite(ask_volatility)
    if not usable.any():
        return None
    spread = np.maximum(ask_volatility - bid_volatility, LEAST_SPREAD)
    return Slice(
        expiry=expiry,
        years=years,
        forward=forward,
        discount=discount,
        moneyness=np.log(strikes / forward)[usable],
        volatility=mid_volatility[usable],
        spread=spread[usable],
    )


class _Parity(NamedTuple):
    forward: float
    discount: float


def _put_call_parity(quotes: _Quotes, years: float) -> _Parity | None:
    """Call − put = discount × (forward − strike), fitted by medians, which a bad quote cannot move."""
    paired = sorted(strike for kind, strike in quotes if kind == "call" and ("put", strike) in quotes)
    if len(paired) < 2:
        return None
    strikes = np.array(paired)
    call_less_put = np.array([quotes["call", strike].mid - quotes["put", strike].mid for strike in paired])

    # The discount is a slope, and needs strikes that are far apart: each of the lower half against one of the upper.
    half = len(strikes) // 2
    slopes = (call_less_put[:half] - call_less_put[-half:]) / (strikes[-half:] - strikes[:half])
    lowest_rate, highest_rate = PLAUSIBLE_RATES
    discount = float(np.clip(np.median(slopes), np.exp(-highest_rate * years), np.exp(-lowest_rate * years)))

    forwards = strikes + call_less_put / discount
    near_the_money = np.argsort(abs(call_less_put))[:PARITY_STRIKES]
    return _Parity(forward=float(np.median(forwards[near_the_money])), discount=discount)


def _out_of_the_money(quotes: _Quotes, forward: float) -> dict[float, Quote]:
    """By rising strike: puts below the forward, and calls from there up."""
    chosen = {}
    for (kind, strike), quote in quotes.items():
        wanted = "call" if strike >= forward else "put"
        if kind == wanted:
            chosen[strike] = quote
    return dict(sorted(chosen.items()))
