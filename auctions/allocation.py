"""What winners pay and receive."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from common.money import WHOLE, round_half_away, split

# Sorts after every member code, so the unsold share comes last in ties.
_UNSOLD = "\U0010ffff"


def round_cash(price_cents: int, sold_ppm: int) -> int:
    """What the winners pay the house in all; negative when the house pays."""
    return round_half_away(Fraction(price_cents * sold_ppm, WHOLE))


def split_cash(price_cents: int, awards_ppm: Mapping[str, int]) -> dict[str, int]:
    sold_ppm = sum(awards_ppm.values())
    return split(round_cash(price_cents, sold_ppm), awards_ppm)


def split_positions(quantities: Sequence[int], awards_ppm: Mapping[str, int]) -> tuple[dict[str, list[int]], list[int]]:
    """Whole contracts for each winner, and those left unsold, in the order of `quantities`."""
    weights = {**awards_ppm, _UNSOLD: WHOLE - sum(awards_ppm.values())}
    # Many positions of a large lot have the same size, so each size is split once.
    by_quantity = {quantity: split(quantity, weights) for quantity in set(quantities)}
    splits = [by_quantity[quantity] for quantity in quantities]

    def contracts_of(party: str) -> list[int]:
        return [parts[party] for parts in splits]

    won = {member: contracts_of(member) for member in awards_ppm}
    return won, contracts_of(_UNSOLD)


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
