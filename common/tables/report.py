"""The last step of every read: rows if all is well, or else every problem at once."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from datetime import date
from decimal import Decimal
from typing import Any

from common.errors import Invalid, Problem
from common.tables.cells import NumberCell, is_blank, quoted
from common.tables.columns import Column, Row
from common.tables.kinds import MAPPING, NAMES
from common.tables.limits import MAX_PROBLEMS

Check = Callable[[Row], Iterable[Problem]]


class Report:
    """Counts every problem and keeps the earliest."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.count = 0
        self.bad_lines: set[int | None] = set()
        self._kept: list[tuple[int, str, str, object]] = []

    def add(self, message: str, field: str, line: int, cell: object = None) -> None:
        self.count += 1
        self.bad_lines.add(line)
        self._kept.append((line, field, message, cell))
        if len(self._kept) > 10 * MAX_PROBLEMS:
            self._keep_earliest()

    def raise_if_any(self) -> None:
        if not self.count:
            return
        self._keep_earliest()
        problems = [Problem(_about(cell) + message, field, line) for line, field, message, cell in self._kept]
        summary = f"{self.name} has {self.count:,} problem{'s' * (self.count > 1)}, so none of it was loaded."
        if more := self.count - len(problems):
            summary += f" The first {len(problems):,} are listed, and there are {more:,} more."
        raise Invalid(summary, problems=problems)

    def _keep_earliest(self) -> None:
        self._kept.sort(key=lambda kept: kept[0])
        del self._kept[MAX_PROBLEMS:]


def finish(
    columns: Sequence[Column],
    values: dict[str, list[Any]],
    lines: Sequence[int],
    report: Report,
    unique: tuple[str, ...],
    check: Check | None,
) -> list[Row]:
    """Turn columns of values into rows. A cell that could not be read is `...`, and is already in `report`."""
    unread = report.bad_lines.copy()
    if unique:
        _report_repeats(unique, values, lines, report)
    for column in columns:
        if column.kind in (NAMES, MAPPING):  # equal cells share one value, which a caller might change
            values[column.name] = [deepcopy(value) for value in values[column.name]]
    rows = []
    for line, cells in zip(lines, zip(*values.values(), strict=True), strict=True):
        if line in unread:
            continue
        row = Row(zip(values, cells, strict=True))
        row.line = line
        rows.append(row)
        for problem in check(row) if check else ():
            report.add(problem.message, problem.field, problem.line or line)
    report.raise_if_any()
    return rows


def _report_repeats(
    unique: tuple[str, ...], values: dict[str, list[Any]], lines: Sequence[int], report: Report
) -> None:
    names = " and ".join(filter(None, (", ".join(unique[:-1]), unique[-1])))
    first_lines: dict[tuple[Any, ...], int] = {}
    for line, key in zip(lines, zip(*(values[name] for name in unique), strict=True), strict=True):
        first = first_lines.setdefault(key, line)
        if first != line and ... not in key:
            shown = ", ".join(map(quoted, key))
            report.add(f"Lines {first} and {line} have the same {names} ({shown}). Keep one.", unique[0], line)


def _about(cell: object) -> str:
    return f"{quoted(cell)}: " if isinstance(cell, str | NumberCell | Decimal | date) and not is_blank(cell) else ""
