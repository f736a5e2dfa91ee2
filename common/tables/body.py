"""Gathering the cells below the header, and refusing rows whose shape cannot be trusted."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Sequence

from common.errors import TooLarge
from common.tables.cells import Cell, Line, is_blank
from common.tables.columns import Column
from common.tables.header import Header
from common.tables.kinds import CODE, TEXT
from common.tables.report import Report

_HEAD = re.compile(r"[^\w.,]*[0-9]{1,3}")
_TAIL = re.compile(r"[0-9]{3}(?:\.[0-9]+)?\)?\s*")
_SPLIT = "A thousands comma seems to have split this number. Remove it, or put quotation marks round each value."
_MERGED = "This cell is merged with others. Unmerge them, and fill in each one."


class Body:
    """The table by column. Equal cells are one object, so each is kept and read only once."""

    def __init__(self, header: Header, columns: Sequence[Column], report: Report, max_rows: int) -> None:
        self.lines = array("q")
        self.cells: dict[str, list[Cell]] = {name: [] for name in header.places}
        self.last: Line | None = None
        self._header, self._report = header, report
        self._by_place = {header.places[c.name]: c for c in columns if c.name in header.places}
        self._gather(max_rows)
        self._report_merged_cells()

    def _gather(self, max_rows: int) -> None:
        header, delimiter = self._header, self._header.sheet.delimiter
        width = len(header.line.cells)
        numbers = [place for place, column in self._by_place.items() if column.kind.is_number and delimiter == ","]
        targets: list[tuple[int, list[Cell], dict[Cell, Cell]]] = [
            (place, self.cells[name], {}) for name, place in header.places.items()
        ]
        reach = max(header.places.values()) + 1
        widths: set[int] = set()
        doubts: list[tuple[str, int, int]] = []
        for count, line in enumerate(header.sheet.lines, 1):
            if count > max_rows:
                raise TooLarge(f"{self._report.name} has more than {max_rows:,} rows.")
            cells, size = line.cells, len(line.cells)
            if line.fault or (delimiter and size > width and not all(map(is_blank, cells[width:]))):
                self._report.add(line.fault or _too_wide(size, width, delimiter), "", line.number)
                continue
            widths.add(size)
            for place in numbers:
                if place + 1 < size and _looks_split(line, place):
                    if self._is_split(line, place):
                        self._report.add(_SPLIT, self._by_place[place].name, line.number, _joined(line, place))
                    elif size > width:
                        doubts.append((self._by_place[place].name, line.number, size))
            if size < reach:
                cells = [*cells, *[""] * (reach - size)]
            for place, kept, distinct in targets:
                cell = cells[place]
                kept.append(distinct.setdefault(cell, cell))
            self.lines.append(line.number)
            self.last = line
        # A comma at the end of every row is a habit. On some rows only, it is an empty cell pushed along.
        for name, number, size in doubts:
            if size > min(widths):
                self._report.add(_SPLIT, name, number)

    def _is_split(self, line: Line, place: int) -> bool:
        """Whether `1,250` is one number spilt into the next column, even though the row is not too wide."""
        headings, neighbour = self._header.line.cells, self._by_place.get(place + 1)
        is_round = str(line.cells[place + 1]).startswith("000")
        if neighbour is None:
            return is_round or len(line.cells) > len(headings) or is_blank(headings[place + 1])
        return (is_round and neighbour.kind is not CODE) or (neighbour.kind is TEXT and not neighbour.required)

    def _report_merged_cells(self) -> None:
        # Only the first of them holds the value, so the rest would pass for blank.
        for left, top, right, bottom in self._header.sheet.merged:
            index = bisect_left(self.lines, top)
            names = [column.name for place, column in self._by_place.items() if left <= place <= right]
            rows = [number for number in self.lines[index : index + 2] if number <= bottom]
            if names and len(rows) > 1:
                self._report.add(_MERGED, names[0], rows[0])


def _joined(line: Line, place: int) -> str:
    return f"{line.cells[place]},{line.cells[place + 1]}"


def _looks_split(line: Line, place: int) -> bool:
    return bool(
        _TAIL.fullmatch(str(line.cells[place + 1]))
        and _HEAD.fullmatch(str(line.cells[place]))
        and _joined(line, place) in line.source
    )


def _too_wide(size: int, width: int, delimiter: str) -> str:
    example = ', as in "1,250,000"' if delimiter == "," else ""
    return (
        f"This row has {size} cells, and the table has {width} columns. "
        f"A value that holds the separator needs quotation marks{example}."
    )
