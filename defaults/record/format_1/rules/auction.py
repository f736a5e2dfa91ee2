"""The OTC Options Auction. A price is for the whole lot, and a higher one is better for the house."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from common.errors import Invalid
from defaults.record.format_1.rules.numbers import WHOLE, money_words, percent_words, round_half_away, split

FULL = "full"
PARTIAL = "partial"
FAILED = "failed"

MINIMUM_BIDS_PPM = 1_150_000
LEAST_AWARD_PPM = 800_000
MOST_LINES = 1_000
OUTLIER_FINDING = "The house finds that the clearing bid is an outlier."

_UNSOLD = "\U0010ffff"  # after every member's code, so that it comes last in ties


class Line(NamedTuple):
    share_ppm: int
    price_cents: int


class Decision(NamedTuple):
    outcome: str
    price_cents: int | None


Sheets = Mapping[str, Sequence[Line]]  # by member


# Who must bid, and for how much


def levels(margins: Mapping[str, int]) -> dict[str, int]:
    return split(WHOLE, margins)


def minimum_bids(levels_ppm: Mapping[str, int]) -> dict[str, int]:
    uncapped = split(MINIMUM_BIDS_PPM, levels_ppm)
    return {member: min(share_ppm, WHOLE) for member, share_ppm in uncapped.items()}


# Bids


def total_of(lines: Iterable[Line]) -> int:
    return sum(line.share_ppm for line in lines)


def total_above(lines: Iterable[Line], price_cents: int) -> int:
    return total_of(line for line in lines if line.price_cents > price_cents)


def total_at(lines: Iterable[Line], price_cents: int) -> int:
    return total_of(line for line in lines if line.price_cents == price_cents)


def sheet_fault(lines: Sequence[Line], minimum_bid_ppm: int, *, short: bool) -> str | None:
    """Why the house could not have accepted a sheet. It marks a sheet short only if it is under the minimum."""
    total_ppm = total_of(lines)
    if not 1 <= len(lines) <= MOST_LINES:
        return f"has {len(lines):,} lines"
    if any(line.share_ppm <= 0 for line in lines):
        return "has a line that bids for nothing"
    if total_ppm > WHOLE:
        return "bids for more than the whole lot"
    if total_ppm < minimum_bid_ppm and not short:
        return f"is under its minimum bid of {percent_words(minimum_bid_ppm)}, and is not marked short"
    if total_ppm >= minimum_bid_ppm and short:
        return f"is marked short, though it meets its minimum bid of {percent_words(minimum_bid_ppm)}"
    return None


# The price


def running_totals(sheets: Sheets) -> dict[int, int]:
    """What is bid at each price or above it, from the highest price down."""
    bid_at: Counter[int] = Counter()
    for lines in sheets.values():
        for line in lines:
            bid_at[line.price_cents] += line.share_ppm
    totals = {}
    so_far_ppm = 0
    for price in sorted(bid_at, reverse=True):
        so_far_ppm += bid_at[price]
        totals[price] = so_far_ppm
    return totals


def price_reaching(share_ppm: int, totals: Mapping[int, int]) -> int | None:
    """P(x): the price at which the running total first reaches a share, if it does."""
    for price, total_ppm in totals.items():
        if total_ppm >= share_ppm:
            return price
    return None


def covers_the_lot(sheets: Sheets) -> bool:
    return sum(total_of(lines) for lines in sheets.values()) >= WHOLE


def recommendation(sheets: Sheets, tolerance_cents: Fraction, lot_share: Fraction) -> Decision:
    totals = running_totals(sheets)
    price_at_80 = price_reaching(LEAST_AWARD_PPM, totals)
    if price_at_80 is None:
        return Decision(FAILED, price_cents=None)
    fence = price_at_80 - tolerance_cents * lot_share
    price_at_100 = price_reaching(WHOLE, totals)
    if price_at_100 is not None and price_at_100 >= fence:
        return Decision(FULL, price_at_100)
    return Decision(PARTIAL, min(price for price in totals if price >= fence))


def has_outlier(sheets: Sheets, recommended: Decision) -> bool:
    """Bids cover the lot, but the price that would sell all of it is below the fence."""
    return covers_the_lot(sheets) and recommended.outcome == PARTIAL


def clear(sheets: Sheets, decision: Decision) -> tuple[int | None, dict[str, int]]:
    """The price and the awards that a decision gives. Only a partial award has a price to choose."""
    if decision.outcome == FAILED:
        return None, {}
    totals = running_totals(sheets)
    if decision.outcome == FULL:
        price = price_reaching(WHOLE, totals)
        if price is None:
            raise Invalid("Bids total under 100%, so the whole lot cannot be awarded.")
        return price, _awards(sheets, price, sold_ppm=WHOLE)

    price = decision.price_cents
    if price is None or price not in totals:
        raise Invalid("A partial award must be at one of the prices that were bid.")
    if not LEAST_AWARD_PPM <= totals[price] < WHOLE:
        raise Invalid(
            f"At {money_words(price)} bids total {percent_words(totals[price])}. "
            "A partial award sells at least 80% and under 100%."
        )
    return price, _awards(sheets, price, sold_ppm=totals[price])


def _awards(sheets: Sheets, price_cents: int, *, sold_ppm: int) -> dict[str, int]:
    """Lines above the price win in full. The rest of what is sold is split by the members' totals at the price."""
    above = {member: total_above(lines, price_cents) for member, lines in sheets.items()}
    tied = {member: total_at(lines, price_cents) for member, lines in sheets.items()}
    at_price = split(sold_ppm - sum(above.values()), tied)
    shares = {member: above[member] + at_price[member] for member in sorted(sheets)}
    return {member: share_ppm for member, share_ppm in shares.items() if share_ppm > 0}


# What winners pay and receive


def round_cash(price_cents: int, sold_ppm: int) -> int:
    return round_half_away(Fraction(price_cents * sold_ppm, WHOLE))


def cash_of_each(price_cents: int, awards_ppm: Mapping[str, int]) -> dict[str, int]:
    return split(round_cash(price_cents, sum(awards_ppm.values())), awards_ppm)


def contracts_of_each(offered: Sequence[int], awards_ppm: Mapping[str, int]) -> tuple[dict[str, list[int]], list[int]]:
    """Each winner's contracts, and those left unsold. The unsold share is one more party to each split."""
    parties = {**awards_ppm, _UNSOLD: WHOLE - sum(awards_ppm.values())}
    splits = {quantity: split(quantity, parties) for quantity in set(offered)}
    contracts = {}
    for party in parties:
        contracts[party] = [splits[quantity][party] for quantity in offered]
    unsold = contracts.pop(_UNSOLD)
    return contracts, unsold


def left_after(lot_share: Fraction, sold_ppm: int) -> Fraction:
    """The share of the original portfolio that the next round offers."""
    return lot_share - lot_share * sold_ppm / WHOLE


def won_by(member: str, sales: Iterable[tuple[Fraction, Mapping[str, int]]]) -> Fraction:
    """In ppm of the original portfolio. Each sale is its lot's share of that portfolio, and its awards."""
    won_ppm = Fraction(0)
    for lot_share, awards_ppm in sales:
        won_ppm += lot_share * awards_ppm.get(member, 0)
    return won_ppm


def earns_private_sale_credit(last_sheet: Sequence[Line], minimum_bid_ppm: int) -> bool:
    """Such a member counts as having won its level of a remainder that the house sells privately."""
    return total_of(last_sheet) >= minimum_bid_ppm
