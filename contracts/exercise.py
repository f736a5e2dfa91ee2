"""Whose contracts are exercised, and when that settles. What an exercise pays is for each kind of contract to say."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from common.days import Calendar
from contracts.assignment import Holder, Owner
from contracts.kinds import Terms
from contracts.kinds.outcomes import Exercised

Contracts = Mapping[Holder, int]


class Instructed(NamedTuple):
    """An exercise notice or, with `abandon`, an instruction not to exercise at expiry."""

    giver: Owner
    quantity: int
    day: date
    abandon: bool


def longs(positions: Contracts) -> dict[Holder, int]:
    return {holder: quantity for holder, quantity in positions.items() if quantity > 0}


def covered_by(instructions: Iterable[Instructed], positions: Contracts) -> dict[Holder, int]:
    """The contracts that instructions cover, as far as their givers still hold them."""
    uncovered: Counter[Owner] = Counter()
    for instruction in instructions:
        uncovered[instruction.giver] += instruction.quantity
    if not uncovered:
        return {}

    covered = {}
    for holder in sorted(holder for holder in positions if holder.owner in uncovered):
        contracts = min(positions[holder], uncovered[holder.owner])
        if contracts > 0:
            covered[holder] = contracts
            uncovered[holder.owner] -= contracts
    return covered


def is_part_of_expiry(terms: Terms, notice_day: date) -> bool:
    return terms.takes_instructions_at_expiry and notice_day >= terms.expiry


def expiry_waits_for_a_notice(terms: Terms, pending: Iterable[Instructed]) -> bool:
    """An earlier notice that still waits for its value decides who is left to be assigned."""
    return any(not each.abandon and not is_part_of_expiry(terms, each.day) for each in pending)


def exercised_at_expiry(which: Exercised, positions: Contracts, pending: Sequence[Instructed]) -> dict[Holder, int]:
    if which is Exercised.NONE:
        return {}
    if which is Exercised.ON_NOTICE:
        return covered_by([each for each in pending if not each.abandon], positions)

    exercised = longs(positions)
    kept_back = covered_by([each for each in pending if each.abandon], positions)
    for holder, contracts in kept_back.items():
        exercised[holder] -= contracts
        if not exercised[holder]:
            del exercised[holder]
    return exercised


def usual_settlement_day(exercise_day: date, values_announced_on: Iterable[date], calendar: Calendar) -> date:
    """The business day after the exercise, or after the last of its values was announced."""
    return calendar.add(max([exercise_day, *values_announced_on]), 1)


def last_trading_day_by(day: date, calendar: Calendar) -> date:
    """The day itself, or the business day before it where it has no trading."""
    next_business_day = calendar.add(day, 1)
    return calendar.add(next_business_day, -1)
