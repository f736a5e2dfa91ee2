"""Who must bid, and for how much."""

from collections.abc import Mapping
from dataclasses import dataclass

from common.money import WHOLE, split

MINIMUM_BIDS_PPM = 1_150_000  # 115%, so that the minimum bids more than cover the lot


@dataclass(frozen=True)
class Obligation:
    level_ppm: int
    minimum_bid_ppm: int


def obligations(weights: Mapping[str, int]) -> dict[str, Obligation]:
    """Levels and minimum bids from each participant's risk margin, added up over the month."""
    levels = split(WHOLE, weights)
    minimums = minimum_bids(levels)
    return {member: Obligation(level_ppm=levels[member], minimum_bid_ppm=minimums[member]) for member in weights}


def minimum_bids(levels_ppm: Mapping[str, int]) -> dict[str, int]:
    """Of the participants that can bid. When one drops out, the others' rise, so that the lot is still covered."""
    if not any(levels_ppm.values()):
        return dict.fromkeys(levels_ppm, 0)
    return {member: min(share, WHOLE) for member, share in split(MINIMUM_BIDS_PPM, levels_ppm).items()}
