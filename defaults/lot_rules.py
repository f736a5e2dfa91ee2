"""What a change in its positions means for a lot. A lot's size is its contracts times multipliers, ignoring signs."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from common.holdings import Holding
from common.money import WHOLE, split
from contracts.liquidation import Shrinking


class Resized(NamedTuple):
    was: Fraction
    now: Fraction
    changed: Fraction

    def changed_by_more_than(self, limit_ppm: int) -> bool:
        return self.changed * WHOLE > self.was * limit_ppm


def size_of(rows: Iterable[Holding]) -> int:
    return sum(abs(row.quantity) * row.multiplier for row in rows)


def resized(rows: Sequence[Holding], run_off: Mapping[str, Shrinking]) -> Resized:
    """`rows` are as they stand. `run_off` is what exercise, assignment and expiry did, by series."""
    multipliers = {row.series: row.multiplier for row in rows}
    now = Fraction(size_of(rows))
    was = now
    changed = Fraction(0)
    for series, position in run_off.items():
        multiplier = multipliers.get(series, 0)  # a series that nets to zero is not on offer
        was += (abs(position.was) - abs(position.now)) * multiplier
        changed += abs(position.was - position.now) * multiplier
    return Resized(was=was, now=now, changed=changed)


def spread_over_rows(net: int, rows: Sequence[int]) -> list[int]:
    """A series' new net quantity, over the rows that a lot has for it."""
    if net and net == sum(rows):
        return list(rows)
    sizes = {number: abs(quantity) for number, quantity in enumerate(rows) if quantity * net > 0}
    parts = split(net, sizes or {0: 1})
    return [parts.get(number, 0) for number in range(len(rows))]


def _identity(row: Holding) -> Hashable:
    """Equal for rows of one sign that are the same contract."""
    return row.series or replace(row, quantity=0, mark=None), row.quantity > 0


class Carrier:
    """Matches the rows of a new lot with remainders that were taken out of earlier ones."""

    def __init__(self, rows: Iterable[Holding]) -> None:
        self._unmatched: dict[Hashable, int] = {}
        for row in rows:
            self._unmatched[_identity(row)] = self._unmatched.get(_identity(row), 0) + abs(row.quantity)

    def carry(self, remainder: Sequence[Holding]) -> list[int]:
        """How much of each row of a remainder joins the new lot. No contract of that lot is matched twice."""
        carried = []
        for row in remainder:
            contracts = min(abs(row.quantity), self._unmatched.get(_identity(row), 0))
            if contracts:
                self._unmatched[_identity(row)] -= contracts
            carried.append(contracts if row.quantity > 0 else -contracts)
        return carried
