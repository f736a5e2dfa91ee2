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


class LastRow:
    """A last row that begins "Total" is taken out of `body`, and is forgiven if it is the sum of the others."""

    def __init__(self, body: Body) -> None:
        shown = [cell for cell in body.last.cells if not is_blank(cell)] if body.last and len(body.lines) > 1 else []
        texts = [trim(cell) if isinstance(cell, str) else "" for cell in shown]
        self._is_labelled = bool(texts and _LABEL.fullmatch(texts[0]))
        self._is_suspect = any(map(_HINT.search, texts))
        self._line = body.lines[-1] if texts else 0
        self._cells = {name: cells[-1] for name, cells in body.cells.items() if texts}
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
        above = slice(None) if self._is_labelled else slice(-1)
        summed = [c for c in columns if c.kind.is_number and not is_blank(self._cells[c.name])]
        try:
            adds_up = bool(summed) and all(
                c.read(self._cells[c.name], conventions[c.name]) == sum(filter(None, values[c.name][above]))
                for c in summed
            )
        except Invalid:
            adds_up = False
        if self._is_labelled and not adds_up:
            report.add("This looks like a total, but is not the sum of the rows above. Delete it.", "", self._line)
        elif adds_up and not self._is_labelled:
            report.add("This looks like a total of the rows above. Delete it, or else move it up.", "", self._line)


def subtotals(codes: Iterable[Cell]) -> dict[Cell, str]:
    fault = "This looks like a subtotal. Delete the row."
    return {code: fault for code in codes if isinstance(code, str) and _SUBTOTAL.fullmatch(trim(code))}
