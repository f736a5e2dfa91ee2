"""Gathering the cells below the header, and refusing rows whose shape cannot be trusted."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from common.errors import TooLarge
from common.tables.cells import Cell, Line, is_blank
from common.tables.columns import Column
from common.tables.header import Header
from common.tables.kinds import CODE, TEXT
from common.tables.report import Report

# The two cells into which a comma cuts $1,250.50.
_HEAD = re.compile(r"[^\w.,]*[0-9]{1,3}")
_TAIL = re.compile(r"[0-9]{3}(?:\.[0-9]+)?\)?\s*")
_SPLIT = "A thousands comma seems to have split this number. Remove it, or put quotation marks round each value."
_MERGED = "This cell is merged with others. Unmerge them, and fill in each one."


class _Doubt(NamedTuple):
    """A number that looks split, in a row that is longer than the header only by empty cells."""

    column: str
    line: int
    row_size: int


class Body:
    """The table by column. Equal cells are one object, so each is kept and read only once."""

    def __init__(self, header: Header, columns: Sequence[Column], report: Report, max_rows: int) -> None:
        self.lines = array("q")  # the line number of each row
        self.cells: dict[str, list[Cell]] = {name: [] for name in header.places}
        self.last: Line | None = None
        self._header = header
        self._report = report
        self._by_place = {header.places[column.name]: column for column in columns if column.name in header.places}
        self._row_sizes: set[int] = set()
        self._doubts: list[_Doubt] = []
        self._gather(max_rows)
        self._report_doubts()
        self._report_merged_cells()

    def _gather(self, max_rows: int) -> None:
        header = self._header
        header_size = len(header.line.cells)
        size_needed = max(header.places.values()) + 1
        splittable_places = self._splittable_places()
        targets: list[tuple[int, list[Cell], dict[Cell, Cell]]] = [
            (place, self.cells[name], {}) for name, place in header.places.items()
        ]
        for count, line in enumerate(header.sheet.lines, start=1):
            if count > max_rows:
                raise TooLarge(f"{self._report.name} has more than {max_rows:,} rows.")
            if line.fault:
                self._report.add(line.fault, field="", line=line.number)
                continue
            cells = line.cells
            size = len(cells)
            if size > header_size and self._overflows(line):
                self._report.add(_too_wide(size, header_size, header.sheet.delimiter), field="", line=line.number)
                continue
            self._row_sizes.add(size)
            for place in splittable_places:
                if place + 1 < size and _looks_split(line, place):
                    self._judge_split(line, place)
            if size < size_needed:
                padding = [""] * (size_needed - size)
                cells = [*cells, *padding]
            for place, kept, distinct in targets:
                cell = cells[place]
                kept.append(distinct.setdefault(cell, cell))
            self.lines.append(line.number)
            self.last = line

    def _splittable_places(self) -> list[int]:
        """Where a thousands comma could be taken for the delimiter."""
        if self._header.sheet.delimiter != ",":
            return []
        return [place for place, column in self._by_place.items() if column.kind.is_number]

    def _overflows(self, line: Line) -> bool:
        """In a workbook, cells to the right of the table are only notes: they cannot have been pushed there."""
        if not self._header.sheet.delimiter:
            return False
        extra_cells = line.cells[len(self._header.line.cells) :]
        return not all(map(is_blank, extra_cells))

    def _judge_split(self, line: Line, place: int) -> None:
        column = self._by_place[place].name
        if self._is_split(line, place):
            self._report.add(_SPLIT, column, line.number, cell=_joined(line, place))
        elif len(line.cells) > len(self._header.line.cells):
            self._doubts.append(_Doubt(column, line.number, row_size=len(line.cells)))

    def _is_split(self, line: Line, place: int) -> bool:
        """Whether `1,250` is one number spilt into the next column, even though the row is not too wide."""
        headings = self._header.line.cells
        neighbour = self._by_place.get(place + 1)
        is_round = str(line.cells[place + 1]).startswith("000")
        if neighbour is None:
            return is_round or len(line.cells) > len(headings) or is_blank(headings[place + 1])
        if neighbour.kind is TEXT and not neighbour.required:
            return True
        return is_round and neighbour.kind is not CODE

    def _report_doubts(self) -> None:
        # A comma at the end of every row is a habit. On some rows only, it is an empty cell pushed along.
        for doubt in self._doubts:
            if doubt.row_size > min(self._row_sizes):
                self._report.add(_SPLIT, doubt.column, doubt.line)

    def _report_merged_cells(self) -> None:
        # Only the first of them holds the value, so the rest would pass for blank.
        for area in self._header.sheet.merged:
            names = [
                column.name for place, column in self._by_place.items() if area.first_place <= place <= area.last_place
            ]
            first_row = bisect_left(self.lines, area.first_line)
            second_row = first_row + 1
            spans_rows = second_row < len(self.lines) and self.lines[second_row] <= area.last_line
            if names and spans_rows:
                self._report.add(_MERGED, names[0], self.lines[first_row])


def _joined(line: Line, place: int) -> str:
    return f"{line.cells[place]},{line.cells[place + 1]}"


def _looks_split(line: Line, place: int) -> bool:
    return bool(
        _TAIL.fullmatch(str(line.cells[place + 1]))
        and _HEAD.fullmatch(str(line.cells[place]))
        and _joined(line, place) in line.source
    )


def _too_wide(size: int, header_size: int, delimiter: str) -> str:
    example = ', as in "1,250,000"' if delimiter == "," else ""
    return (
        f"This row has {size} cells, and the table has {header_size} columns. "
        f"A value that holds the separator needs quotation marks{example}."
    )
