"""The Priority Charge. The filing says how the assessment ratio behaves; the formula is ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from common.money import WHOLE, round_half_away

ROUNDING_PPM = 1


@dataclass(frozen=True)
class Shortfall:
    gap_ppm: Fraction
    exposure_cents: int
    ratio: Fraction
    ceiling_cents: int


def shortfall(level_ppm: int, won_ppm: Fraction, nav_cents: int, deposit_cents: int) -> Shortfall:
    """The most that a member can be charged first. A house with its own formula puts it here."""
    gap = level_ppm - won_ppm
    if gap <= ROUNDING_PPM:
        gap = Fraction(0)
    exposure = gap * abs(nav_cents) // WHOLE
    ratio = Fraction(exposure, deposit_cents) if deposit_cents else Fraction(0)
    return Shortfall(gap_ppm=gap, exposure_cents=exposure, ratio=ratio, ceiling_cents=min(exposure, deposit_cents))


def won_overall(lots: Sequence[tuple[int, Fraction]]) -> Fraction:
    """What a member won over several lots, each given as its NAV and the share won, weighted by |NAV|."""
    size = sum(abs(nav) for nav, _ in lots)
    if not size:
        return Fraction(0)
    return Fraction(sum(abs(nav) * won for nav, won in lots), size)


class CountedLot(NamedTuple):
    nav_cents: int
    won_ppm: Mapping[str, Fraction]  # by member


def less_what_was_carried(lot: CountedLot, share: Fraction, credited_ppm: Mapping[str, int]) -> CountedLot:
    """A `share` of the lot was taken out and joined another auction, so it counts only there.

    `credited_ppm` is what members had counted as winning of it.
    """
    kept = 1 - share
    if not kept:
        return CountedLot(nav_cents=0, won_ppm={})
    won = {member: (won - share * credited_ppm.get(member, 0)) / kept for member, won in lot.won_ppm.items()}
    return CountedLot(round_half_away(lot.nav_cents * kept), won)
