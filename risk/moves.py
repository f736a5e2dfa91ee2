"""How the index and implied volatility move together: the history's two-day moves, and its worst episodes."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from common.days import day_words
from common.errors import Invalid
from risk.tables import Close

HORIZON_DAYS = 2
LEAST_MOVES = 100
LONGEST_GAP_DAYS = 12  # the exchanges' closure of September 2001 fits; a hole in the data does not
EPISODE_DAYS = 5
LARGEST_RATIO = 6  # beyond any real day, and short of a slipped decimal point


class Move(NamedTuple):
    """Each is the new level over the old. `volatility` is that of a 30-day index, and is damped by tenor."""

    level: float = 1
    volatility: float = 1

    @classmethod
    def between(cls, first: Close, last: Close) -> "Move":
        return cls(last.level / first.level, last.volatility / first.volatility)

    def __str__(self) -> str:
        return f"index {self.level - 1:+.1%}, volatility index {self.volatility - 1:+.0%}".replace("-", "−")


NO_MOVE = Move()


class Episode(NamedTuple):
    first: date
    last: date
    move: Move

    def __str__(self) -> str:
        return f"{day_words(self.first)} to {day_words(self.last)}: {self.move}"


def _require_daily(history: Sequence[Close]) -> None:
    steps = [(first, last) for first, last in pairwise(history) if (last.day - first.day).days <= LONGEST_GAP_DAYS]
    if sum((last.day - first.day).days > 1 for first, last in steps) * 2 > max(len(steps), LEAST_MOVES):
        raise Invalid("The history is not daily, so it gives no two-day moves.")
    for first, last in steps:
        if not all(1 / LARGEST_RATIO < ratio < LARGEST_RATIO for ratio in Move.between(first, last)):
            raise Invalid(
                f"The history is not believable from {Episode(first.day, last.day, Move.between(first, last))}."
            )


def two_day_moves(history: Sequence[Close]) -> list[Move]:
    """Overlapping, so that every pair of days counts."""
    _require_daily(history)
    pairs = zip(history, history[HORIZON_DAYS:], strict=False)
    moves = [Move.between(first, last) for first, last in pairs if (last.day - first.day).days <= LONGEST_GAP_DAYS]
    if len(moves) < LEAST_MOVES:
        raise Invalid(f"The history gives {len(moves)} two-day moves. A 99% shortfall needs at least {LEAST_MOVES}.")
    return moves


def worst_episodes(history: Sequence[Close], count: int = 8) -> list[Episode]:
    """The largest five-day falls, no two within three months of each other."""
    weeks = (Episode(a.day, b.day, Move.between(a, b)) for a, b in zip(history, history[EPISODE_DAYS:], strict=False))
    found: list[Episode] = []
    for week in sorted(weeks, key=lambda episode: episode.move.level):
        apart = all(abs((week.first - other.first).days) > 90 for other in found)
        if len(found) < count and apart and (week.last - week.first).days <= 2 * LONGEST_GAP_DAYS:
            found.append(week)
    return found
