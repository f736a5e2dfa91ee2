"""What the kinds of contract share."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar

from common.days import Calendar, day_words
from common.errors import Conflict
from common.money import decimal_text, round_half_away
from contracts.corporate import Action, Adjustment

# These keep every amount that a position can owe within a 64-bit column.
MAX_CONTRACTS = 10**9
MAX_PRICE = 10**7


class Kind:
    kind: ClassVar[str]
    label: ClassVar[str]
    listed: ClassVar[tuple[str, ...]]  # the terms that are given when a series is listed

    @classmethod
    def with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given


def one_of(name: str, value: str, *allowed: str) -> Iterator[str]:
    if value not in allowed:
        yield f"The {name} must be {' or '.join(allowed)}, not {value}."


def positive(name: str, value: Decimal | int, most: int = MAX_PRICE) -> Iterator[str]:
    if not 0 < value <= most:
        yield f"The {name} must be above zero, and at most {most:,}."


def nearest_cent(dollars: Fraction) -> Decimal:
    """Halves go up, and a strike is never less than a cent."""
    return Decimal(max(round_half_away(dollars * 100), 1)).scaleb(-2)


def figure(value: Decimal) -> str:
    return format(Decimal(decimal_text(value)), ",f")


def notice_day(style: str, expiry: date, received: date, calendar: Calendar) -> date:
    """The business day on which an exercise notice counts."""
    day = calendar.on_or_after(received)
    if received > expiry:
        raise Conflict(f"The option expired on {day_words(expiry)}.", code="too_late")
    if style == "european" and calendar.add(day, 1) <= expiry:
        raise Conflict(f"A European option can be exercised only at its expiry, {day_words(expiry)}.", code="too_early")
    return day


def index_break(terms: Any, action: Action) -> Adjustment:
    """The strike keeps its place against the index."""
    strike = nearest_cent(Fraction(terms.strike) * action.ratio) if action.ratio != 1 else terms.strike
    changed = replace(terms, strike=strike, underlying=action.successor or terms.underlying)
    return Adjustment(changed, "The index's level or name has changed.")
