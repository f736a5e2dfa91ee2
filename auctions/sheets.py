"""What a bid sheet must be, and when a price deserves a second look."""

from collections.abc import Sequence
from typing import NamedTuple

from common.errors import Invalid, Problem
from common.money import WHOLE, money_words, percent_words

MAX_LINES = 1_000
FAR_FROM_MARK_PERCENT = 25


class Line(NamedTuple):
    """A share of the lot at a price for the whole lot. A positive price is paid to the house."""

    share_ppm: int
    price_cents: int
    third_party: str = ""


def total_ppm(lines: Sequence[Line]) -> int:
    return sum(line.share_ppm for line in lines)


def check_sheet(lines: Sequence[Line], minimum_bid_ppm: int, *, declared_short: bool) -> None:
    if not 0 < len(lines) <= MAX_LINES:
        raise Invalid(f"A sheet has from 1 to {MAX_LINES:,} lines. This one has {len(lines):,}.")
    empty = [number for number, line in enumerate(lines, 1) if line.share_ppm <= 0]
    if empty:
        problems = [Problem("The percentage must be above zero.", field="percent", line=number) for number in empty]
        raise Invalid("Every line must bid for part of the lot.", problems=problems)
    total = total_ppm(lines)
    if total > WHOLE:
        raise Invalid(
            f"The sheet totals {percent_words(total)}, "
            f"which is {percent_words(total - WHOLE)} more than the whole lot.",
            code="over_100_percent",
        )
    if total < minimum_bid_ppm and not declared_short:
        raise Invalid(
            f"The sheet totals {percent_words(total)}, which is {percent_words(minimum_bid_ppm - total)} under the "
            f"minimum bid of {percent_words(minimum_bid_ppm)}. Bid for more, or declare the sheet short.",
            code="under_minimum",
        )


def price_warnings(lines: Sequence[Line], mark_cents: int) -> list[Problem]:
    """Prices that look like slips. They are allowed, once the bidder has confirmed them."""
    warnings = []
    for number, line in enumerate(lines, 1):
        doubt = _doubt_about(line.price_cents, mark_cents)
        if doubt:
            warnings.append(Problem(doubt, field="price", line=number))
    return warnings


def _doubt_about(price_cents: int, mark_cents: int) -> str | None:
    if price_cents * mark_cents < 0:
        return f"{money_words(price_cents)} has the opposite sign to the mark of {money_words(mark_cents)}."
    distance_cents = abs(price_cents - mark_cents)
    if distance_cents * 100 > abs(mark_cents) * FAR_FROM_MARK_PERCENT:
        return (
            f"{money_words(price_cents)} is more than {FAR_FROM_MARK_PERCENT}% from the mark of "
            f"{money_words(mark_cents)}. A price is for the whole lot, not for your share."
        )
    return None
