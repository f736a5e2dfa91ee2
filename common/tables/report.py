"""The last step of every read: rows if all is well, or else every problem at once."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from common.errors import Invalid, Problem
from common.tables.cells import NumberCell, is_blank, quoted
from common.tables.columns import Column, Row
from common.tables.kinds import MAPPING, NAMES
from common.tables.limits import MAX_PROBLEMS

Check = Callable[[Row], Iterable[Problem]]

UNREADABLE: Any = ...  # in place of the value of a cell that has been reported

_KEPT_BEFORE_TRIMMING = 10 * MAX_PROBLEMS


class _Finding(NamedTuple):
    line: int
    field: str
    message: str
    cell: object

    def as_problem(self) -> Problem:
        message = self.message
        if isinstance(self.cell, str | NumberCell | Decimal | date) and not is_blank(self.cell):
            message = f"{quoted(self.cell)}: {message}"
        return Problem(message, self.field, self.line)


class Report:
    """Counts every problem and keeps the earliest."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.count = 0
        self.bad_lines: set[int | None] = set()
        self._kept: list[_Finding] = []

    def add(self, message: str, field: str, line: int, cell: object = None) -> None:
        self.count += 1
        self.bad_lines.add(line)
        self._kept.append(_Finding(line, field, message, cell))
        if len(self._kept) > _KEPT_BEFORE_TRIMMING:
            self._keep_earliest()

    def raise_if_any(self) -> None:
        if not self.count:
            return
        self._keep_earliest()
        problems = [finding.as_problem() for finding in self._kept]
        noun = "problem" if self.count == 1 else "problems"
        summary = f"{self.name} has {self.count:,} {noun}, so none of it was loaded."
        more = self.count - len(problems)
        if more:
            summary += f" The first {len(problems):,} are listed, and there are {more:,} more."
        raise Invalid(summary, problems=problems)

    def _keep_earliest(self) -> None:
        self._kept.sort(key=lambda finding: finding.line)
        del self._kept[MAX_PROBLEMS:]


def finish(
    columns: Sequence[Column],
    values: dict[str, list[Any]],
    lines: Sequence[int],
    report: Report,
    unique: tuple[str, ...],
    check: Check | None,
) -> list[Row]:
    """Turn columns of values into rows. A cell that could not be read is UNREADABLE, and is already in `report`."""
    unread_lines = report.bad_lines.copy()
    if unique:
        _report_repeats(unique, values, lines, report)
    for column in columns:
        if column.kind in (NAMES, MAPPING):  # equal cells share one value, which a caller might change
            values[column.name] = [deepcopy(value) for value in values[column.name]]
    rows = []
    cells_by_row = zip(*values.values(), strict=True)
    for line, cells in zip(lines, cells_by_row, strict=True):
        if line in unread_lines:
            continue
        row = Row(zip(values, cells, strict=True))
        row.line = line
        rows.append(row)
        if check:
            for problem in check(row):
                report.add(problem.message, problem.field, problem.line or line)
    report.raise_if_any()
    return rows


def _report_repeats(
    unique: tuple[str, ...],
    values: dict[str, list[Any]],
    lines: Sequence[int],
    report: Report,
) -> None:
    names = _in_words(unique)
    key_columns = [values[name] for name in unique]
    keys = zip(*key_columns, strict=True)
    first_lines: dict[tuple[Any, ...], int] = {}
    for line, key in zip(lines, keys, strict=True):
        first = first_lines.setdefault(key, line)
        if first != line and UNREADABLE not in key:
            shown = ", ".join(map(quoted, key))
            report.add(f"Lines {first} and {line} have the same {names} ({shown}). Keep one.", unique[0], line)


def _in_words(names: Sequence[str]) -> str:
    """`member, account and date`"""
    *others, last = names
    if not others:
        return last
    return f"{', '.join(others)} and {last}"
