"""One position in a portfolio of options."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from common.days import day_words
from common.money import decimal_text


@dataclass(frozen=True)
class Holding:
    """`strike` and `mark` are per unit of the underlying. Only a listed option has a `symbol`."""

    underlying: str
    type: str
    strike: Decimal
    expiry: date
    style: str
    settlement: str
    multiplier: int
    quantity: int  # negative is short
    mark: Decimal | None
    symbol: str = ""
    series: str = ""  # its name in the house's own book, if it was drawn from there
    payout: Decimal | None = None  # dollars a contract, for a fixed return option

    @property
    def description(self) -> str:
        """`SPX 3,000 put, 17 Dec 2021, European, close`"""
        strike = Decimal(decimal_text(self.strike))
        option = f"{self.underlying} {strike:,f} {self.type.replace('_', ' ')}"
        return f"{option}, {day_words(self.expiry)}, {self.style.capitalize()}, {self.settlement}"


def position_words(quantity: int, of: object) -> str:
    """`Short 1,000 of PUT`"""
    direction = "Short" if quantity < 0 else "Long"
    return f"{direction} {abs(quantity):,} of {of}"
