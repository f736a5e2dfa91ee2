"""How the index and implied volatility move together: the history's two-day moves, and its worst episodes."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from common.days import day_words
from common.errors import Invalid
from risk.tables import Close

HORIZON_DAYS = 2
LEAST_MOVES = 100
LONGEST_GAP_DAYS = 12  # the exchanges' closure of September 2001 fits; a hole in the data does not
EPISODE_DAYS = 5
LARGEST_RATIO = 6  # beyond any real day, and short of a slipped decimal point
_LONGEST_EPISODE_DAYS = 2 * LONGEST_GAP_DAYS
_DAYS_BETWEEN_EPISODES = 90


class Move(NamedTuple):
    """Each is the new level over the old. `volatility` is that of a 30-day index, and is damped by tenor."""

    level: float = 1
    volatility: float = 1

    @classmethod
    def between(cls, first: Close, last: Close) -> "Move":
        return cls(level=last.level / first.level, volatility=last.volatility / first.volatility)

    def __str__(self) -> str:
        return f"index {self.level - 1:+.1%}, volatility index {self.volatility - 1:+.0%}".replace("-", "−")


NO_MOVE = Move()


class Episode(NamedTuple):
    first: date
    last: date
    move: Move

    @classmethod
    def between(cls, first: Close, last: Close) -> "Episode":
        return cls(first.day, last.day, Move.between(first, last))

    def __str__(self) -> str:
        return f"{day_words(self.first)} to {day_words(self.last)}: {self.move}"


def two_day_moves(history: Sequence[Close]) -> list[Move]:
    """Overlapping, so that every pair of days counts."""
    steps = _spans(history, trading_days=1, longest_days=LONGEST_GAP_DAYS)
    _require_daily(steps)
    _require_believable(steps)
    spans = _spans(history, trading_days=HORIZON_DAYS, longest_days=LONGEST_GAP_DAYS)
    moves = [span.move for span in spans]
    if len(moves) < LEAST_MOVES:
        raise Invalid(f"The history gives {len(moves)} two-day moves. A 99% shortfall needs at least {LEAST_MOVES}.")
    return moves


def worst_episodes(history: Sequence[Close], count: int = 8) -> list[Episode]:
    """The largest five-day falls, no two within three months of each other."""
    weeks = _spans(history, trading_days=EPISODE_DAYS, longest_days=_LONGEST_EPISODE_DAYS)
    worst: list[Episode] = []
    for week in sorted(weeks, key=lambda episode: episode.move.level):
        if len(worst) >= count:
            break
        if all(abs((week.first - other.first).days) > _DAYS_BETWEEN_EPISODES for other in worst):
            worst.append(week)
    return worst


def _spans(history: Sequence[Close], *, trading_days: int, longest_days: int) -> list[Episode]:
    """From each close to the one `trading_days` later. One of over `longest_days` crosses a hole, and is left out."""
    pairs = zip(history, history[trading_days:], strict=False)
    return [Episode.between(first, last) for first, last in pairs if (last.day - first.day).days <= longest_days]


def _require_daily(steps: Sequence[Episode]) -> None:
    """Weekends and holidays skip days, but most steps of a daily history do not."""
    skipping = [step for step in steps if (step.last - step.first).days > 1]
    if len(skipping) > max(len(steps), LEAST_MOVES) / 2:
        raise Invalid("The history is not daily, so it gives no two-day moves.")


def _require_believable(steps: Sequence[Episode]) -> None:
    for step in steps:
        for ratio in (step.move.level, step.move.volatility):
            if not 1 / LARGEST_RATIO < ratio < LARGEST_RATIO:
                raise Invalid(f"The history is not believable from {step}.")
