"""Exact amounts. Money is whole minor units and a share is whole parts per million."""

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

from common.currencies import decimals as decimals
from common.errors import Invalid

WHOLE = 1_000_000  # 100% in parts per million
# Leaves room for sums in a 64-bit column.
MAX_UNITS = 10**17

_MILLION = 1_000_000
_PERCENT_PLACES = 4
_RATIO_PLACES = 6
_PLAIN_NUMBER = re.compile(r"([+-]?)([0-9]{1,40})(?:\.([0-9]{1,40}))?")

Party = TypeVar("Party", bound=Any)
Exact = int | Fraction | Decimal


def split(total: int, weights: Mapping[Party, int]) -> dict[Party, int]:
    """Share out `total` so that the parts add up.

    Each party gets the floor of its exact share. The units left go one each to the largest
    remainders, ties to the lower key. A negative total is split by size and keeps its sign.
    """
    if not total:
        return dict.fromkeys(weights, 0)
    whole = sum(weights.values())
    if whole <= 0 or min(weights.values()) < 0:
        raise ValueError("split needs weights that are not negative and not all zero")
    size = abs(total)
    parts = {}
    remainders = []
    for party, weight in weights.items():
        parts[party], remainder = divmod(size * weight, whole)
        remainders.append((-remainder, party))  # so that the largest sorts first
    units_left = size - sum(parts.values())
    for _, party in sorted(remainders)[:units_left]:
        parts[party] += 1
    if total < 0:
        return {party: -part for party, part in parts.items()}
    return parts


def round_half_away(value: Exact) -> int:
    numerator, denominator = value.as_integer_ratio()
    size = (2 * abs(numerator) + denominator) // (2 * denominator)
    return size if numerator >= 0 else -size


def to_minor(amount: Exact, currency: str = "USD") -> int:
    """A computed amount in major units, rounded once."""
    return round_half_away(Fraction(amount) * 10 ** decimals(currency))


def parse_fixed(value: str | int | Decimal, places: int) -> int:
    """Read a plain number as whole units of 10**-places. Finer digits are refused, never rounded."""
    if type(value) is Decimal and value.is_finite() and abs(value.adjusted()) < 40:
        value = format(value, "f")
    match = _PLAIN_NUMBER.fullmatch(str(value))
    if not match:
        raise Invalid("This is not a plain number such as -1250000.50.")
    sign, integer, fraction = match.groups("")
    if fraction[places:].strip("0"):
        raise Invalid(f"This has more than {places} decimals." if places else "This is not a whole number.")
    units = int(integer + fraction[:places].ljust(places, "0"))
    if units >= MAX_UNITS:
        raise Invalid("This number is too large.")
    return -units if sign == "-" else units


def parse_money(value: str | int | Decimal, currency: str = "USD") -> int:
    return parse_fixed(value, decimals(currency))


def parse_percent(value: str | int | Decimal) -> int:
    return parse_fixed(value, _PERCENT_PLACES)


def fixed_text(units: int, places: int) -> str:
    if not places:
        return str(units)
    digits = str(abs(units)).zfill(places + 1)
    sign = "-" if units < 0 else ""
    return f"{sign}{digits[:-places]}.{digits[-places:]}"


def money_text(minor: int, currency: str = "USD") -> str:
    """As money travels between programs: `-1250000.50`."""
    return fixed_text(minor, decimals(currency))


def percent_text(share_ppm: Exact) -> str:
    """As a share travels between programs: `12.5000`."""
    if not isinstance(share_ppm, int):
        share_ppm = round_half_away(share_ppm)
    return fixed_text(share_ppm, _PERCENT_PLACES)


def ratio_text(ratio: Fraction) -> str:
    return fixed_text(round_half_away(ratio * 10**_RATIO_PLACES), _RATIO_PLACES)


def decimal_text(value: Decimal) -> str:
    """One spelling for each value, with no exponent and no trailing zeros."""
    text = format(value, "f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def money_words(minor: int, currency: str = "USD") -> str:
    """As a person reads money: `−$1,250,000.50`."""
    figure = format(Decimal(money_text(abs(minor), currency)), ",f")
    sign = "−" if minor < 0 else ""
    if currency == "USD":
        return f"{sign}${figure}"
    return f"{sign}{currency} {figure}"


def size_words(cents: int) -> str:
    """As a headline gives dollars, and never with cents: `$153.0m`, `$12,500`."""
    sign = "−" if cents < 0 else ""
    dollars = round_half_away(Fraction(abs(cents), 100))
    if cents and not dollars:
        return "under $1"
    if dollars < _MILLION:
        return f"{sign}${dollars:,}"
    millions, tenths = divmod(round_half_away(Fraction(abs(cents), 10 * _MILLION)), 10)
    return f"{sign}${millions:,}.{tenths}m"


def percent_words(share_ppm: Exact) -> str:
    """As a person reads a share: `12.5%`."""
    return percent_text(share_ppm).rstrip("0").rstrip(".") + "%"


def cash_words(to_house: int, party: str = "you", currency: str = "USD") -> str:
    """Say who pays whom, so that no reader has to interpret a sign."""
    amount = money_words(abs(to_house), currency)
    if to_house == 0:
        return "No money moves"
    if to_house < 0:
        return f"The house pays {party} {amount}"
    if party == "you":
        return f"You pay the house {amount}"
    return f"{party[0].upper()}{party[1:]} pays the house {amount}"
