"""Which of a failed member's positions a lot takes. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from common.errors import Invalid, Problem
from common.portfolios import Holding
from contracts import liquidation as rules
from contracts.assignment import Holder
from contracts.holdings import as_holding
from contracts.models import Series
from contracts.services.failed_book import FailedBook, Parts

_MOST_PROBLEMS = 1_000


class LinkedLot(NamedTuple):
    rows: list[Holding]  # one that is a position of the book names its series
    parts: Parts  # to set aside, with the positions that cancel each other


def possible_hedges(book: FailedBook) -> list[str]:
    """The names of the free series that a lot takes only where they are named as hedges."""
    return sorted(series.name for series in book.under_lien(lot=0) if not series.terms.joins_every_lot)


def _for_sale(book: FailedBook, side: str) -> dict[Series, dict[Holder, int]]:
    expired = book.expired(side)
    return {series: held for series, held in book.under_lien(side, lot=0).items() if series not in expired}


def drawn(book: FailedBook, side: str, hedges: Collection[str]) -> LinkedLot:
    """The side's OTC positions and the named hedges. A lot is sold net, so a series that nets to zero has no row."""
    rows = []
    parts = {}
    for series, held in _for_sale(book, side).items():
        net = sum(held.values())
        if not net:
            parts[series] = held
        elif series.terms.joins_every_lot or series.name in hedges:
            parts[series] = held
            rows.append(as_holding(series.name, series.terms, net))
    absent = sorted(set(hedges).difference(row.series for row in rows))
    if absent:
        raise Invalid(f"{book.member} has nothing to sell of {', '.join(absent)} on its {side} side.")
    if not rows:
        raise Invalid(f"{book.member} has no OTC position to sell on its {side} side.")
    return LinkedLot(rows, parts)


def linked(book: FailedBook, side: str, rows: Sequence[Holding], *, open_only: bool = False) -> LinkedLot:
    """A row with the terms of a series that the side has held since the suspension is that position.

    With `open_only`, a row whose series has run off stays apart, and is not refused.
    """
    linker = _Linker(book, side, open_only=open_only)
    found = []
    problems = []
    for number, row in enumerate(rows, 1):
        try:
            found.append(linker.link(row))
        except Invalid as refusal:
            problems.append(Problem(f"Position {number:,} ({row.description}) {refusal.message}", "quantity"))
    if problems:
        message = f"The lot disagrees with what {book.member} holds on its {side} side."
        raise Invalid(message, code="not_in_book", problems=problems[:_MOST_PROBLEMS])
    return LinkedLot(found, linker.with_offsets())


def _outline(row: Holding) -> object:
    return row.underlying, row.type, row.strike, row.expiry


class _Linker:
    def __init__(self, book: FailedBook, side: str, *, open_only: bool) -> None:
        # An older lot may have been sold before its rows expired.
        self._free = defaultdict(dict, book.under_lien(side, lot=0) if open_only else _for_sale(book, side))
        self._taken: dict[Series, dict[Holder, int]] = {}
        self._by_outline: dict[object, list[Series]] = defaultdict(list)
        for series in book.series(side):
            if not (open_only and series.closed_on):
                self._by_outline[_outline(as_holding(series.name, series.terms, 0))].append(series)

    def link(self, row: Holding) -> Holding:
        matching = [series for series in self._by_outline[_outline(row)] if series.terms.is_described_by(row)]
        if not matching:
            return replace(row, series="")
        # Listed series with equal terms are not fungible, so the row is the one that best covers it.
        series = max(matching, key=lambda each: rules.free_for(row.quantity, self._free[each]))
        free = rules.free_for(row.quantity, self._free[series])
        if free < abs(row.quantity):
            direction = "short" if row.quantity < 0 else "long"
            raise Invalid(
                f"is {direction} {abs(row.quantity):,} of {series}, but only {free:,} {direction} contracts are free. "
                "The rest are not held, or are segregated, in another lot, expired or already gone."
            )
        self._take(series, rules.take(row.quantity, self._free[series]))
        return replace(row, series=series.name)

    def with_offsets(self) -> Parts:
        """Positions that cancel each other go with a lot that has their series, or else with any lot of the book."""
        if not self._taken:
            return {}
        for series, held in list(self._free.items()):
            if series in self._taken or not sum(held.values()):
                self._take(series, rules.offsetting(held))
        return self._taken

    def _take(self, series: Series, parts: dict[Holder, int]) -> None:
        taken = self._taken.setdefault(series, {})
        for holder, quantity in parts.items():
            self._free[series][holder] -= quantity
            taken[holder] = taken.get(holder, 0) + quantity
