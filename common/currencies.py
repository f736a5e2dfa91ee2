"""How many decimals a currency's minor unit has.

A new amount follows ISO 4217. A stored amount keeps the decimals that it was stored with, whatever the standard says
today: 12,345 hundredths of a guaraní must never be read as 12,345 guaraníes.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Self

_USUAL_DECIMALS = 2
# What a row means if it does not state its decimals: the first release stored none, and went by this table.
_UNSTATED_DECIMALS = {
    "CLP": 0,
    "ISK": 0,
    "JPY": 0,
    "KRW": 0,
    "VND": 0,
    "BHD": 3,
    "JOD": 3,
    "KWD": 3,
    "OMR": 3,
    "TND": 3,
}


class _InOtherDecimals(str):
    """A currency's code, for an amount that is not in today's minor unit. It equals the plain code.

    Carrying the unit on the code means that an amount is read rightly wherever its currency goes with it.
    """

    places: int

    def __new__(cls, code: str, places: int) -> Self:
        currency = super().__new__(cls, code)
        currency.places = places
        return currency

    def __getnewargs__(self) -> tuple[str, int]:  # type: ignore[override]
        return str(self), self.places


def decimals(currency: str) -> int:
    """How many decimals the currency's minor unit has (ISO 4217), or had when its amount was stored."""
    if isinstance(currency, _InOtherDecimals):
        return currency.places
    return _iso_decimals(currency)


@cache
def _iso_decimals(code: str) -> int:
    if code == "USD":
        return _USUAL_DECIMALS  # so that a house that deals only in dollars never parses the standard's list
    from iso4217 import Currency

    try:
        exponent = Currency(code).exponent
    except ValueError:  # withdrawn, or never a currency
        return _USUAL_DECIMALS
    return _USUAL_DECIMALS if exponent is None else exponent


def as_stored(code: str, stated_decimals: int | None) -> str:
    """A row's currency, from its two columns."""
    places = stated_decimals
    if places is None:
        places = _UNSTATED_DECIMALS.get(code, _USUAL_DECIMALS)
    if places == _iso_decimals(code):
        return code
    return _InOtherDecimals(code, places)


def in_finer_unit(amount: int, currency: str, finer: str) -> int:
    """The same money, counted in a unit of that currency which has at least as many decimals."""
    more_decimals = decimals(finer) - decimals(currency)
    if more_decimals < 0:
        raise ValueError(f"An amount of {currency} would lose digits.")
    return amount * 10**more_decimals


def in_todays_unit(amount: int, currency: str) -> tuple[Fraction, str]:
    """The same money exactly, and its plain code, for working out a new amount from a stored one."""
    code = str(currency)
    return Fraction(amount * 10 ** decimals(code), 10 ** decimals(currency)), code


class CommonUnits:
    """For adding up amounts from several rows: the finest unit that any of them uses for each currency."""

    def __init__(self, currencies: Iterable[str]) -> None:
        self._finest: dict[str, str] = {}
        for currency in currencies:
            if currency not in self._finest or decimals(currency) > decimals(self._finest[currency]):
                self._finest[currency] = currency

    def currency(self, currency: str) -> str:
        return self._finest[currency]

    def amount(self, amount: int, currency: str) -> int:
        return in_finer_unit(amount, currency, self._finest[currency])
