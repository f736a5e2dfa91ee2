"""Cboe's option chain download, in its older and newer layouts."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import islice
from typing import NamedTuple

from common.days import Calendar, day_words
from common.errors import Invalid, Problem
from common.portfolios import parse_osi
from common.tables import DATE, read_value
from common.tables.cells import Line, keyword, trim
from common.tables.delimited import text_sheets
from common.tables.numbers import mark_shown, plain_digits
from common.tables.workbook import is_workbook, workbook_sheets

_STAMP = re.compile(r"([A-Za-z]{3,9})\.? (\d{1,2}),? +(\d{4})(?:\D{1,6}(\d{1,2}):(\d\d)\s*([AP]M)?)?", re.IGNORECASE)
_OPENS = time(9, 30)  # Eastern, as the file's time is


class Quote(NamedTuple):
    bid: float
    ask: float

    @property
    def mid(self) -> float:
        return (self.bid + self.ask) / 2


class Expiry(NamedTuple):
    day: date
    settlement: str


class ExpirySummary(NamedTuple):
    """What the model fitted to one expiry. Its figures are text, rounded as they are shown."""

    day: str  # in ISO form
    settlement: str
    strikes: int
    forward: str
    discount: str
    volatility: str  # at the money, in percent


@dataclass(frozen=True)
class Chain:
    underlying: str
    index: float
    day: date  # whose quotes these are, which is not always when they were saved
    quotes: Mapping[Expiry, Mapping[tuple[str, float], Quote]]  # by type and strike
    dropped: Mapping[str, int]  # counts of empty, crossed and expired quotes
    doubt: str = ""  # why a file that can be used may still be cut off

    @property
    def count(self) -> int:
        return sum(map(len, self.quotes.values()))

    def require_fresh(self, today: date, calendar: Calendar) -> None:
        if message := staleness(self.day, today, calendar):
            raise Invalid(message, code="stale_quotes")


def staleness(day: date, today: date, calendar: Calendar) -> str:
    """Quotes are fresh on their day and until the end of the next business day."""
    stale = day < calendar.add(today, -1)
    return f"The quotes are stale: they are from {day_words(day)}, and it is {day_words(today)}." if stale else ""


def dropped_words(dropped: Mapping[str, int]) -> str:
    """`1,204 empty, 2 crossed, 0 expired`"""
    return ", ".join(f"{count:,} {why}" for why, count in dropped.items())


def read_chain(data: bytes, *, name: str) -> Chain:
    top, header, rows = _sections(data, name)
    number = _number_reader(rows)
    index, day = _index_level(top, number, name), _quote_day(top, name)
    quotes: dict[Expiry, dict[tuple[str, float], Quote]] = defaultdict(dict)
    dropped, underlyings, problems = Counter({"empty": 0, "crossed": 0, "expired": 0}), set(), []
    columns = [(at, header.index("bid", at), header.index("ask", at)) for at in map(header.index, ("calls", "puts"))]
    strikes: dict[date, float] = {}
    for row in rows:
        try:
            for symbol, bid, ask in columns:
                option, quote = parse_osi(_text(row, symbol)), Quote(number(row, bid), number(row, ask))
                underlyings.add(option.underlying)
                strikes[option.expiry] = max(strikes.get(option.expiry, 0), float(option.strike))
                if fault := "expired" if option.expiry <= day else _fault(quote):
                    dropped[fault] += 1
                else:
                    quotes[Expiry(option.expiry, option.settlement)][option.type, float(option.strike)] = quote
        except Invalid as refusal:
            problems.append(Problem(refusal.message, line=row.number))
    if problems:
        raise Invalid(f"{name} has rows that cannot be read.", problems=problems[:100])
    if len(underlyings) > 1:
        raise Invalid(f"{name} has options on {', '.join(sorted(underlyings))}. Load one index at a time.")
    chain = Chain(underlyings.pop(), index, day, dict(sorted(quotes.items())), dict(dropped), _doubt(strikes, index))
    _require_sound(chain, strikes, name)
    return chain


def _fault(quote: Quote) -> str:
    return "empty" if quote.ask <= 0 or quote.bid <= 0 else "crossed" if quote.bid > quote.ask else ""


def _doubt(highest_strikes: Mapping[date, float], index: float) -> str:
    """A cut between two lines leaves a sound file. Its one trace is that the last expiry's strikes stop early."""
    *earlier, last = sorted(highest_strikes)
    if not earlier or highest_strikes[last] - index >= 0.75 * (highest_strikes[earlier[-1]] - index):
        return ""
    return (
        f"The quotes may be cut off: the strikes of the last expiry, {day_words(last)}, stop at "
        f"{highest_strikes[last]:,g}, and those of the one before at {highest_strikes[earlier[-1]]:,g}."
    )


def _require_sound(chain: Chain, highest_strikes: Mapping[date, float], name: str) -> None:
    first, last = min(highest_strikes), max(highest_strikes)
    if (chain.day - first).days > 7:
        message = (
            f"{name} is stale: it is dated {day_words(chain.day)}, "
            f"but lists options that expired on {day_words(first)}."
        )
        raise Invalid(message, code="stale_quotes")
    if chain.dropped["crossed"] * 4 > chain.count:
        raise Invalid(
            f"{name} has {chain.dropped['crossed']:,} crossed quotes, with the bid above the ask. Too few are sound."
        )
    if not chain.count:
        raise Invalid(f"{name} has no usable quote: all are empty or expired.")
    if highest_strikes[last] < chain.index:
        raise Invalid(
            f"{name} seems to be cut off: the strikes of its last expiry, {day_words(last)}, stop below the index."
        )


def _text(row: Line, column: int) -> str:
    return trim(str(row.cells[column])) if column < len(row.cells) else ""


def _sections(data: bytes, name: str) -> tuple[list[Line], list[str], list[Line]]:
    """The lines above the header, the header, and the rows."""
    if not data.strip():
        raise Invalid(f"{name} is empty.")
    for sheet in workbook_sheets(data, name) if is_workbook(data) else text_sheets(data, name):
        top: list[Line] = []
        for line in islice(sheet.lines, 20):
            header = [keyword(str(cell)) for cell in line.cells]
            if {"calls", "puts"} <= set(header) and _has_quotes(header):
                rows = list(sheet.lines)
                if not rows:
                    raise Invalid(f"{name} is empty: it has a header, and no quotes.")
                width = len(header) - next(n for n, title in enumerate(reversed(header)) if title)
                if short := next((row for row in rows if sheet.delimiter and len(row.cells) < width), None):
                    raise Invalid(f"{name} is cut off or damaged: line {short.number} is incomplete.")
                return top, header, rows
            top.append(line)
    raise Invalid(f"{name} is cut off, or is not Cboe's option chain: it has no header with Calls, Puts, Bid and Ask.")


def _has_quotes(header: Sequence[str]) -> bool:
    first, second = sorted(map(header.index, ("calls", "puts")))
    return all({"bid", "ask"} <= set(part) for part in (header[first:second], header[second:]))


def _number_reader(rows: Sequence[Line]) -> Callable[[Line, int], float]:
    cells = (cell for row in rows[:200] for cell in row.cells if isinstance(cell, str) and trim(cell)[-1:].isdigit())
    shown = Counter(filter(None, map(mark_shown, map(trim, cells))))
    mark = shown.most_common(1)[0][0] if shown else "."

    def number(row: Line, column: int) -> float:
        text = _text(row, column).rpartition(":")[2].strip()  # the newer layout writes "Last: 3900.86"
        if not text:
            return 0
        # A workbook's numbers have a point, and so has the text above the header, which a spreadsheet leaves alone.
        has_point = not isinstance(row.cells[column], str) or (row.number < rows[0].number and "." in text)
        return float(plain_digits(text, "." if has_point else mark, "$"))

    return number


def _index_level(top: Sequence[Line], number: Callable[[Line, int], float], name: str) -> float:
    for line in top:
        if not _STAMP.search(_text(line, 0)) and len(line.cells) > 1:
            try:
                if (level := number(line, 1)) > 0:
                    return level
            except Invalid:
                continue
    raise Invalid(f"{name} does not give the index level above its header.")


def _stamps(top: Sequence[Line]) -> Iterator[datetime]:
    for match in filter(None, (_STAMP.search(", ".join(map(str, line.cells))) for line in top)):
        month, day, year, hour, minute, half = match.groups()
        hours = int(hour or 23) % (12 if half else 24) + 12 * ((half or "").upper() == "PM")
        yield datetime.combine(read_value(f"{day}-{month[:3]}-{year}", DATE), time(hours, min(int(minute or 0), 59)))


def _quote_day(top: Sequence[Line], name: str) -> date:
    """A file that was saved on a weekend, a holiday or before the open holds the last business day's quotes."""
    saved, calendar = next(_stamps(top), None), Calendar()
    if not saved:
        raise Invalid(f"{name} does not give its date above its header, so it cannot be told whether it is stale.")
    return saved.date() if calendar.is_open(saved.date()) and saved.time() >= _OPENS else calendar.add(saved.date(), -1)
