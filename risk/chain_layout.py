"""Where things are in Cboe's option chain download, in its older and newer layouts.

A few lines give the index level and the time of saving. Under the header, each row has a call and a put.
"""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, time
from itertools import islice
from typing import NamedTuple

from common.days import Calendar
from common.errors import Invalid
from common.tables import DATE, read_value
from common.tables.cells import Line, keyword, trim
from common.tables.delimited import text_sheets
from common.tables.numbers import mark_shown, plain_digits
from common.tables.workbook import is_workbook, workbook_sheets

_STAMP = re.compile(
    r"""
    (?P<month>[A-Za-z]{3,9}) \.? [ ] (?P<day>\d{1,2}) ,? [ ]+ (?P<year>\d{4})
    (?: \D{1,6} (?P<hour>\d{1,2}) : (?P<minute>\d\d) \s* (?P<half>[AP]M)? )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_OPENS = time(9, 30)  # Eastern, as the file's time is
_HOUR_IF_UNSTATED = 23
_LINES_SEARCHED_FOR_HEADER = 20
_ROWS_SEARCHED_FOR_DECIMAL_MARK = 200


class _QuoteColumns(NamedTuple):
    symbol: int
    bid: int
    ask: int


class ChainFile:
    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        self._top, header, self.rows = _sections(data, name)
        self._decimal_mark = _decimal_mark(self.rows)
        self.calls_and_puts = [_quote_columns(header, "calls"), _quote_columns(header, "puts")]

    def text(self, line: Line, column: int) -> str:
        if column >= len(line.cells):
            return ""
        return trim(str(line.cells[column]))

    def number(self, line: Line, column: int) -> float:
        """An empty cell is zero."""
        _, _, text = self.text(line, column).rpartition(":")  # the newer layout writes "Last: 3900.86"
        text = text.strip()
        if not text:
            return 0
        # A workbook's numbers have a point, and so has the text above the header, which a spreadsheet leaves alone.
        in_number_cell = not isinstance(line.cells[column], str)
        above_header = line.number < self.rows[0].number
        has_point = in_number_cell or (above_header and "." in text)
        decimal_mark = "." if has_point else self._decimal_mark
        return float(plain_digits(text, decimal_mark, "$"))

    def index_level(self) -> float:
        """It is the second cell of a line above the header."""
        for line in self._top:
            if _STAMP.search(self.text(line, 0)):
                continue
            try:
                level = self.number(line, 1)
            except Invalid:
                continue
            if level > 0:
                return level
        raise Invalid(f"{self._name} does not give the index level above its header.")

    def quote_day(self) -> date:
        """A file that was saved on a weekend, a holiday or before the open holds the last business day's quotes."""
        saved = self._saved_at()
        calendar = Calendar()
        if calendar.is_open(saved.date()) and saved.time() >= _OPENS:
            return saved.date()
        return calendar.add(saved.date(), -1)

    def _saved_at(self) -> datetime:
        for line in self._top:
            whole_line = ", ".join(str(cell) for cell in line.cells)
            if stamp := _STAMP.search(whole_line):
                day = read_value(f"{stamp['day']}-{stamp['month'][:3]}-{stamp['year']}", DATE)
                return datetime.combine(day, _time_of_day(stamp))
        raise Invalid(
            f"{self._name} does not give its date above its header, so it cannot be told whether it is stale."
        )


def _time_of_day(stamp: re.Match[str]) -> time:
    if stamp["hour"] is None:
        return time(_HOUR_IF_UNSTATED)
    hour = int(stamp["hour"])
    minute = min(int(stamp["minute"]), 59)
    if stamp["half"] is None:
        return time(hour % 24, minute)
    if stamp["half"].upper() == "AM":
        return time(hour % 12, minute)
    return time(hour % 12 + 12, minute)


def _sections(data: bytes, name: str) -> tuple[list[Line], list[str], list[Line]]:
    """The lines above the header, the header, and the rows."""
    if not data.strip():
        raise Invalid(f"{name} is empty.")
    sheets = workbook_sheets(data, name) if is_workbook(data) else text_sheets(data, name)
    for sheet in sheets:
        top: list[Line] = []
        for line in islice(sheet.lines, _LINES_SEARCHED_FOR_HEADER):
            titles = [keyword(str(cell)) for cell in line.cells]
            if not _is_header(titles):
                top.append(line)
                continue
            rows = list(sheet.lines)
            if not rows:
                raise Invalid(f"{name} is empty: it has a header, and no quotes.")
            if sheet.delimiter:  # a workbook's rows may stop at their last value
                _require_whole_rows(rows, titles, name)
            return top, titles, rows
    raise Invalid(f"{name} is cut off, or is not Cboe's option chain: it has no header with Calls, Puts, Bid and Ask.")


def _is_header(titles: Sequence[str]) -> bool:
    """Calls and Puts are each followed by a Bid and an Ask of their own."""
    if "calls" not in titles or "puts" not in titles:
        return False
    left, right = sorted([titles.index("calls"), titles.index("puts")])
    return all("bid" in side and "ask" in side for side in (titles[left:right], titles[right:]))


def _require_whole_rows(rows: Sequence[Line], header: Sequence[str], name: str) -> None:
    last_column = max(column for column, title in enumerate(header) if title)
    for row in rows:
        if len(row.cells) <= last_column:
            raise Invalid(f"{name} is cut off or damaged: line {row.number} is incomplete.")


def _quote_columns(header: list[str], title: str) -> _QuoteColumns:
    symbol = header.index(title)
    return _QuoteColumns(symbol=symbol, bid=header.index("bid", symbol), ask=header.index("ask", symbol))


def _decimal_mark(rows: Sequence[Line]) -> str:
    """The one that most figures show."""
    shown: Counter[str] = Counter()
    for row in rows[:_ROWS_SEARCHED_FOR_DECIMAL_MARK]:
        texts = [trim(cell) for cell in row.cells if isinstance(cell, str)]
        marks = [mark_shown(text) for text in texts if text[-1:].isdigit()]
        shown.update(mark for mark in marks if mark)
    if not shown:
        return "."
    commonest, _ = shown.most_common(1)[0]
    return commonest
