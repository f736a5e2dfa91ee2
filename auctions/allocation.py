"""What winners pay and receive."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache

from common.money import WHOLE, round_half_away, split

# Sorts after every member code, so the unsold share comes last in ties.
_UNSOLD = "\U0010ffff"


def round_cash(price_cents: int, sold_ppm: int) -> int:
    """What the winners pay the house in all; negative when the house pays."""
    return round_half_away(Fraction(price_cents * sold_ppm, WHOLE))


def split_cash(price_cents: int, awards_ppm: Mapping[str, int]) -> dict[str, int]:
    return split(round_cash(price_cents, sum(awards_ppm.values())), awards_ppm)


def split_positions(quantities: Sequence[int], awards_ppm: Mapping[str, int]) -> tuple[dict[str, list[int]], list[int]]:
    """Whole contracts for each winner, and those left unsold, in the order of `quantities`."""
    weights = {**awards_ppm, _UNSOLD: WHOLE - sum(awards_ppm.values())}
    parts = list(map(cache(lambda quantity: split(quantity, weights)), quantities))
    return {member: [part[member] for part in parts] for member in awards_ppm}, [part[_UNSOLD] for part in parts]


def left_after(lot_share: Fraction, sold_ppm: int) -> Fraction:
    """The share of the original portfolio that the next round offers."""
    return lot_share * Fraction(WHOLE - sold_ppm, WHOLE)


def won_ppm(sales: Iterable[tuple[Fraction, Mapping[str, int]]]) -> dict[str, Fraction]:
    """Each member's part of the original portfolio, from every sale's lot share and awards."""
    won: dict[str, Fraction] = defaultdict(Fraction)
    for lot_share, awards_ppm in sales:
        for member, share in awards_ppm.items():
            won[member] += lot_share * share
    return dict(won)
