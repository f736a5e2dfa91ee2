"""Sharing out, rounding, and how a record spells a number."""

import math
from collections.abc import Mapping
from fractions import Fraction

WHOLE = 1_000_000  # 100%

_MONEY_PLACES = 2
_PERCENT_PLACES = 4
_RATIO_PLACES = 6


def split(total: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Each party gets the floor of its exact share. The units left go to the largest remainders, then the lower codes.

    A negative total is split by size, and keeps its sign.
    """
    if total == 0:
        return dict.fromkeys(weights, 0)
    if total < 0:
        return {party: -part for party, part in split(-total, weights).items()}

    all_weights = sum(weights.values())
    parts = {party: total * weight // all_weights for party, weight in weights.items()}
    remainders = {party: total * weight % all_weights for party, weight in weights.items()}
    units_left = total - sum(parts.values())
    in_turn = sorted(weights, key=lambda party: (-remainders[party], party))
    for party in in_turn[:units_left]:
        parts[party] += 1
    return parts


def round_half_away(value: Fraction | int) -> int:
    size = math.floor(abs(Fraction(value)) + Fraction(1, 2))
    return -size if value < 0 else size


def read_money(text: str) -> int:
    return int(Fraction(text) * 10**_MONEY_PLACES)


def read_exact_money(text: str) -> Fraction:
    """In cents, of an amount that is not rounded."""
    return Fraction(text) * 10**_MONEY_PLACES


def read_percent(text: str) -> int:
    return int(Fraction(text) * 10**_PERCENT_PLACES)


def money_text(cents: int) -> str:
    """`-1250000.50`"""
    return _with_decimals(cents, _MONEY_PLACES)


def percent_text(share_ppm: Fraction | int) -> str:
    """`12.5000`"""
    return _with_decimals(round_half_away(share_ppm), _PERCENT_PLACES)


def ratio_text(ratio: Fraction) -> str:
    """`0.750000`"""
    return _with_decimals(round_half_away(ratio * 10**_RATIO_PLACES), _RATIO_PLACES)


def money_words(cents: int) -> str:
    """`−$1,250,000.50`"""
    sign = "−" if cents < 0 else ""
    dollars, odd_cents = divmod(abs(cents), 10**_MONEY_PLACES)
    return f"{sign}${dollars:,}.{odd_cents:02}"


def percent_words(share_ppm: int) -> str:
    """`12.5%`"""
    figure = percent_text(share_ppm).rstrip("0").removesuffix(".")
    return f"{figure}%"


def _with_decimals(units: int, places: int) -> str:
    sign = "-" if units < 0 else ""
    before, after = divmod(abs(units), 10**places)
    return f"{sign}{before}.{after:0{places}}"
