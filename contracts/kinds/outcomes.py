"""What a kind of contract asks of the daily cycle, and what it answers."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple


class Wanted(NamedTuple):
    """A value that an exercise cannot do without."""

    underlying: str
    day: date
    settlement: str  # "open" or "close"


Values = Mapping[Wanted, Decimal]

# What the holder of one contract receives, by currency and in its minor unit. What the holder pays is negative.
Payout = Mapping[str, Fraction]
NO_CASH: Payout = {"USD": Fraction(0)}


class Exercised(Enum):
    """Which longs are exercised at expiry."""

    NONE = "none"
    ON_NOTICE = "on notice"  # those whose holders gave a notice
    AUTOMATICALLY = "automatically"  # all but those whose holders said not to


class AtExpiry(NamedTuple):
    exercised: Exercised
    payout: Payout


WORTHLESS = AtExpiry(Exercised.NONE, NO_CASH)


class Exercise(NamedTuple):
    """One that a credit event causes, with the series' terms once the event is confirmed."""

    day: date
    settles_on: date
    terms: Any
