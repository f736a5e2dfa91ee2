"""A failure to pay a foreign currency (Rules 2106, 2109 and 2110): what may be done next, and by when."""

from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction

from common.days import Days, day_words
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
_EITHER = {"borrow", "direct_buy_in"}
_AFTER = {"pledge": {"withhold"}, "sell": {"withhold"}, "defer": _EITHER, "buy_in": _EITHER}
_REPEATABLE = ("sell", "defer", "buy_in")

Taken = Mapping[str, date]  # the day on which each step was last taken


def next_steps(taken: Taken, *, outstanding: bool, house_owes: bool) -> list[str]:
    """For a payment that is or was late. Interest runs until it is made good, so it is charged only then."""
    steps = [] if house_owes else ["good_cause"]
    if not outstanding:
        steps = ["interest", *steps]
    elif not house_owes:
        steps = [step for step in STEPS if step != "interest" and not (step in _EITHER and _EITHER & set(taken))]
    ready = (step for step in steps if step not in _AFTER or _AFTER[step] & set(taken))
    return [step for step in ready if step in _REPEATABLE or step not in taken]


def buy_in_window(taken: Taken, settlement_day: date, banks: Days) -> tuple[date, date] | None:
    """The first and last day for a buy-in. After borrowing, the member has five foreign business days to pay."""
    if "direct_buy_in" in taken:
        return taken["direct_buy_in"], banks.add(taken["direct_buy_in"], 2)
    return (banks.add(settlement_day, 6), banks.add(settlement_day, 7)) if "borrow" in taken else None


def flags(taken: Taken, settlement_day: date, today: date, banks: Days, *, outstanding: bool) -> Iterator[str]:
    if outstanding and (window := buy_in_window(taken, settlement_day, banks)):
        first, last = window
        if "defer" in taken:
            yield f"The buy-in was deferred on {day_words(taken['defer'])}."
        elif today < first:
            yield f"Unless the member pays first, a buy-in is due from {day_words(first)} to {day_words(last)}."
        else:
            yield f"A buy-in {'was' if today > last else 'is'} due by {day_words(last)}."
    if "good_cause" not in taken:
        yield "Flagged for discipline: no good cause has been found."


def imputed_interest(amount: int, annual_rate_ppm: int, days: int) -> int:
    """Simple interest, on a year of 360 days."""
    return round_half_away(Fraction(abs(amount) * annual_rate_ppm * days, WHOLE * 360))
