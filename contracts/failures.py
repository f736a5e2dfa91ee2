"""A failure to pay a foreign currency (Rules 2106, 2109 and 2110): what may be done next, and by when."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction

from common.days import Days, day_words
from common.errors import Conflict, Invalid
from common.money import WHOLE, round_half_away

STEPS = {
    "withhold": "Withhold what the member was to collect",
    "pledge": "Pledge what is withheld",
    "sell": "Sell what is withheld",
    "borrow": "Borrow the currency",
    "direct_buy_in": "Tell collecting members to buy in",
    "defer": "Defer the buy-in",
    "buy_in": "Record a buy-in",
    "interest": "Charge imputed interest",
    "good_cause": "Find that there was good cause",
}
_WAYS_TO_COVER = {"borrow", "direct_buy_in"}  # the house takes one of these, and never both
_FOLLOWS_ONE_OF = {"pledge": {"withhold"}, "sell": {"withhold"}, "defer": _WAYS_TO_COVER, "buy_in": _WAYS_TO_COVER}
_REPEATABLE = ("sell", "defer", "buy_in")

# In foreign business days.
_DAYS_TO_BUY_IN = 2
_DAYS_TO_PAY_AFTER_BORROWING = 5

_DAYS_A_YEAR = 360
_HIGHEST_RATE_PPM = 10 * WHOLE

Taken = Mapping[str, date]  # the day on which each step was last taken


def next_steps(taken: Taken, *, outstanding: bool, house_owes: bool, reopened: Collection[str] = ()) -> list[str]:
    """For a payment that is or was late. Interest runs until it is made good, so it is charged only then.

    `reopened` are steps that were taken, and that a reversal calls for again.
    """
    if house_owes:
        steps = [] if outstanding else ["interest"]
    elif outstanding:
        steps = [step for step in STEPS if step != "interest"]
    else:
        steps = ["interest", "good_cause"]
    return [step for step in steps if step in reopened or _is_open(step, taken)]


def _is_open(step: str, taken: Taken) -> bool:
    if step in taken and step not in _REPEATABLE:
        return False
    if step in _WAYS_TO_COVER:
        return not any(way in taken for way in _WAYS_TO_COVER)
    if step in _FOLLOWS_ONE_OF:
        return any(earlier in taken for earlier in _FOLLOWS_ONE_OF[step])
    return True


def directed_buy_in_deadline(directed_on: date, banks: Days) -> date:
    return banks.add(directed_on, _DAYS_TO_BUY_IN)


def buy_in_window(taken: Taken, settlement_day: date, banks: Days) -> tuple[date, date] | None:
    """The first and last day for a buy-in. After borrowing, the member has five foreign business days to pay."""
    if "direct_buy_in" in taken:
        directed_on = taken["direct_buy_in"]
        return directed_on, directed_buy_in_deadline(directed_on, banks)
    if "borrow" in taken:
        last_day_to_pay = banks.add(settlement_day, _DAYS_TO_PAY_AFTER_BORROWING)
        return banks.add(last_day_to_pay, 1), banks.add(last_day_to_pay, _DAYS_TO_BUY_IN)
    return None


def require_buy_in_allowed(taken: Taken, settlement_day: date, today: date, banks: Days, *, by_house: bool) -> None:
    window = buy_in_window(taken, settlement_day, banks)
    if window:
        first, _ = window
        if today < first:
            raise Conflict(
                f"The member has five foreign business days to pay. A buy-in is due from {day_words(first)}."
            )
    house_borrowed = "borrow" in taken
    if by_house != house_borrowed:
        raise Invalid("After borrowing, the house buys in. Otherwise, name the collecting member that did.")


def flags(taken: Taken, settlement_day: date, today: date, banks: Days, *, outstanding: bool) -> Iterator[str]:
    window = buy_in_window(taken, settlement_day, banks) if outstanding else None
    if window:
        first, last = window
        if "defer" in taken:
            yield f"The buy-in was deferred on {day_words(taken['defer'])}."
        elif today < first:
            yield f"Unless the member pays first, a buy-in is due from {day_words(first)} to {day_words(last)}."
        elif today <= last:
            yield f"A buy-in is due by {day_words(last)}."
        else:
            yield f"A buy-in was due by {day_words(last)}."
    if "good_cause" not in taken:
        yield "Flagged for discipline: no good cause has been found."


def require_sound_rate(annual_rate_ppm: int) -> None:
    if not 0 < annual_rate_ppm <= _HIGHEST_RATE_PPM:
        raise Invalid("Give a yearly rate of interest above 0%, and at most 1,000%.")


def days_late(settlement_day: date, made_good_on: date) -> int:
    """In calendar days. An early debit that is made good before its settlement day has none."""
    return max((made_good_on - settlement_day).days, 0)


def amount_days(amount: int, settlement_day: date, made_good_on: date, parts: Sequence[tuple[date, int]]) -> int:
    """What interest is charged on: each part times its days late. What no part paid runs until it was made good."""
    rest = amount - sum(part for _, part in parts)
    total = abs(rest) * days_late(settlement_day, made_good_on)
    for paid_on, part in parts:
        total += abs(part) * days_late(settlement_day, paid_on)
    return total


def imputed_interest(amount: int | Fraction, annual_rate_ppm: int, days: int) -> int:
    """Simple interest, on a year of 360 days."""
    return round_half_away(abs(Fraction(amount)) * Fraction(annual_rate_ppm * days, WHOLE * _DAYS_A_YEAR))
