"""Total rows, which would otherwise pass for a member called TOTAL or count an amount twice."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from common.errors import Invalid
from common.tables.body import Body
from common.tables.cells import Cell, is_blank, trim
from common.tables.columns import Column
from common.tables.kinds import Convention
from common.tables.report import Report

_LABEL = re.compile(r"(?:grand )?totals?:?", re.IGNORECASE)
_HINT = re.compile(r"\b(?:totals?|sum|summe|net)\b", re.IGNORECASE)
_SUBTOTAL = re.compile(r"sub[ -]?totals?\b.*|.+ total|total[ :].*", re.IGNORECASE)
_WRONG_TOTAL = "This looks like a total, but is not the sum of the rows above. Delete it."
_UNLABELLED_TOTAL = "This looks like a total of the rows above. Delete it, or else move it up."


class LastRow:
    """A last row that begins "Total" is taken out of `body`, and is forgiven if it is the sum of the others."""

    def __init__(self, body: Body) -> None:
        texts = _last_texts(body)
        self._is_suspect = any(_HINT.search(text) for text in texts)
        self._is_labelled = False
        self._line = 0
        self._cells: dict[str, Cell] = {}
        if self._is_suspect:
            self._is_labelled = bool(_LABEL.fullmatch(texts[0]))
            self._line = body.lines[-1]
            self._cells = {name: cells[-1] for name, cells in body.cells.items()}
        if self._is_labelled:
            body.lines.pop()
            for cells in body.cells.values():
                cells.pop()

    def check(
        self,
        columns: Sequence[Column],
        values: dict[str, list[Any]],
        conventions: dict[str, Convention],
        report: Report,
    ) -> None:
        if not self._is_suspect or report.count:
            return
        adds_up = self._adds_up(columns, values, conventions)
        if self._is_labelled and not adds_up:
            report.add(_WRONG_TOTAL, field="", line=self._line)
        elif adds_up and not self._is_labelled:
            report.add(_UNLABELLED_TOTAL, field="", line=self._line)

    def _adds_up(
        self,
        columns: Sequence[Column],
        values: dict[str, list[Any]],
        conventions: dict[str, Convention],
    ) -> bool:
        """Whether the row has figures, and each is the sum of those above it."""
        summed = [column for column in columns if column.kind.is_number and not is_blank(self._cells[column.name])]
        if not summed:
            return False
        for column in summed:
            try:
                stated = column.read(self._cells[column.name], conventions[column.name])
            except Invalid:
                return False
            above = values[column.name]
            if not self._is_labelled:  # so the row is still among the values
                above = above[:-1]
            if stated != sum(value for value in above if value):
                return False
        return True


def subtotals(codes: Iterable[Cell]) -> dict[Cell, str]:
    fault = "This looks like a subtotal. Delete the row."
    return {code: fault for code in codes if isinstance(code, str) and _SUBTOTAL.fullmatch(trim(code))}


def _last_texts(body: Body) -> list[str]:
    """What the last row says in each cell that is not blank. A number or a date says nothing."""
    if body.last is None or len(body.lines) <= 1:
        return []
    filled = [cell for cell in body.last.cells if not is_blank(cell)]
    return [trim(cell) if isinstance(cell, str) else "" for cell in filled]
