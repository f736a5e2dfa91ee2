"""Cross-rate currency options (SR-OCC-2005-07, Rules 2104 to 2110 as amended)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.days import Calendar, day_words
from common.money import decimals
from common.portfolios import Holding
from contracts.banks import BankCalendar, has_calendar
from contracts.kinds.outcomes import Payout, Values
from contracts.kinds.terms import Kind, figure, one_of, positive

_MAX_UNITS = 10**9
_MAX_EXERCISE_PRICE = 10**10
_BUSINESS_DAYS_TO_SETTLE = 4


@dataclass(frozen=True)
class CrossRate(Kind):
    kind = "cross_rate"
    label = "Cross-rate"
    listed = ("underlying", "currency", "units", "type", "strike", "expiry", "style")

    exercised_by_notice = True
    netted_across_accounts = True
    settlement_can_be_advanced = True

    underlying: str
    currency: str  # the trading currency, in which the strike and premiums are paid
    units: int
    type: str
    strike: Decimal
    expiry: date
    style: str = "european"

    def __str__(self) -> str:
        option = f"{self.units:,} {self.underlying} {self.type} at {figure(self.strike)} {self.currency}"
        return f"{option}, {day_words(self.expiry)}, {self.style.capitalize()}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("type", self.type, "put", "call")
        yield from one_of("style", self.style, "american", "european")
        yield from positive("strike", self.strike)
        yield from positive("number of units", self.units, most=_MAX_UNITS)
        yield from positive("exercise price of a contract", self.units * self.strike, most=_MAX_EXERCISE_PRICE)
        for code in (self.underlying, self.currency):
            if not re.fullmatch("[A-Z]{3}", code) or not has_calendar(code):
                yield f"{code} is not a currency whose bank holidays are known."
        if self.underlying == self.currency:
            yield "The two currencies must differ."

    @property
    def premium_currency(self) -> str:
        return self.currency

    @property
    def premium_multiplier(self) -> int:
        return self.units

    @property
    def holder_receives(self) -> dict[str, Fraction]:
        """For one contract, in each currency's minor unit. What it pays is negative."""
        units = Fraction(self.units * 10 ** decimals(self.underlying))
        exercise_price = self.units * Fraction(self.strike) * 10 ** decimals(self.currency)
        if self.type == "call":
            return {self.underlying: units, self.currency: -exercise_price}
        return {self.underlying: -units, self.currency: exercise_price}

    def notice_payout(self, day: date, values: Values) -> Payout:
        return self.holder_receives

    def notice_settles_on(self, day: date, usual: date, calendar: Calendar) -> date:
        return self.settlement_day(day, calendar)

    def settlement_day(self, notice_day: date, calendar: Calendar) -> date:
        return self.with_banks_open(calendar.add(notice_day, _BUSINESS_DAYS_TO_SETTLE), calendar)

    def with_banks_open(self, day: date, calendar: Calendar) -> date:
        while not (BankCalendar(self.underlying).is_open(day) and BankCalendar(self.currency).is_open(day)):
            day = calendar.add(day, 1)
        return day

    def as_holding(self, series_name: str, quantity: int) -> Holding:
        return replace(
            super().as_holding(series_name, quantity),
            underlying=f"{self.underlying}/{self.currency}",
            type=self.type,
            strike=self.strike,
            multiplier=self.units,
        )
