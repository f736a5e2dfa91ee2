"""Cross-rate currency options (SR-OCC-2005-07, Rules 2104 to 2110 as amended)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.days import Calendar, day_words
from common.money import decimals
from contracts.banks import BankCalendar, has_calendar
from contracts.kinds.terms import Kind, figure, one_of, positive


@dataclass(frozen=True)
class CrossRate(Kind):
    kind, label = "cross_rate", "Cross-rate"
    listed = ("underlying", "currency", "units", "type", "strike", "expiry", "style")

    underlying: str
    currency: str  # the trading currency, in which the strike and premiums are paid
    units: int
    type: str
    strike: Decimal
    expiry: date
    style: str = "european"

    def __str__(self) -> str:
        terms = f"{figure(self.strike)} {self.currency}, {day_words(self.expiry)}, {self.style.capitalize()}"
        return f"{self.units:,} {self.underlying} {self.type} at {terms}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("type", self.type, "put", "call")
        yield from one_of("style", self.style, "american", "european")
        yield from positive("strike", self.strike)
        yield from positive("number of units", self.units, 10**9)
        yield from positive("exercise price of a contract", self.units * self.strike, 10**10)
        for code in (self.underlying, self.currency):
            if not re.fullmatch("[A-Z]{3}", code) or not has_calendar(code):
                yield f"{code} is not a currency whose bank holidays are known."
        if self.underlying == self.currency:
            yield "The two currencies must differ."

    @property
    def holder_receives(self) -> dict[str, Fraction]:
        """For one contract, in each currency's minor unit. What it pays is negative."""
        sign = 1 if self.type == "call" else -1
        return {
            self.underlying: Fraction(sign * self.units * 10 ** decimals(self.underlying)),
            self.currency: -sign * self.units * Fraction(self.strike) * 10 ** decimals(self.currency),
        }

    def settlement_day(self, notice_day: date, calendar: Calendar) -> date:
        return self.with_banks_open(calendar.add(notice_day, 4), calendar)

    def with_banks_open(self, day: date, calendar: Calendar) -> date:
        while not (BankCalendar(self.underlying).is_open(day) and BankCalendar(self.currency).is_open(day)):
            day = calendar.add(day, 1)
        return day
