"""OTC index options (SR-OCC-2012-14). Six terms make a series, and the multiplier is 1."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.days import Calendar, day_words
from contracts.kinds.terms import Kind, figure, one_of, positive


@dataclass(frozen=True)
class OtcIndex(Kind):
    kind, label = "otc_index", "OTC index"
    listed = ("underlying", "type", "strike", "expiry", "style", "settlement")

    underlying: str
    type: str
    strike: Decimal
    expiry: date
    style: str = "european"
    settlement: str = "close"

    def __str__(self) -> str:
        terms = f"{day_words(self.expiry)}, {self.style.capitalize()}, {self.settlement}"
        return f"{self.underlying} {figure(self.strike)} {self.type}, {terms}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("type", self.type, "put", "call")
        yield from one_of("style", self.style, "american", "european")
        yield from one_of("settlement value", self.settlement, "open", "close")
        yield from positive("strike", self.strike)
        if not calendar.is_open(self.expiry):
            yield f"The expiry, {day_words(self.expiry)}, is not a business day."

    def in_the_money_cents(self, value: Decimal) -> Fraction:
        """What one contract pays on exercise; zero or less where it pays nothing."""
        return (Fraction(value) - Fraction(self.strike)) * (100 if self.type == "call" else -100)

    def is_exercised_automatically(self, value: Decimal) -> bool:
        return self.in_the_money_cents(value) >= 1
