"""Finding the header: on which sheet, under which titles, and with which column where."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import chain, islice
from typing import NamedTuple

from common.errors import Invalid, Problem
from common.tables.cells import Cell, Line, NumberCell, Sheet, is_blank, keyword, quoted
from common.tables.columns import Column
from common.tables.limits import MAX_TITLE_ROWS

_MOST_HEADINGS = 1_000
_LONGEST_HEADING = 200
_MOST_HEADINGS_SHOWN = 12

_FIGURE = re.compile(r"\W*\d[\W\d]*")
_BRACKETED = re.compile(r"(?P<name>[^(\[]*)[(\[](?P<suffix>.*)[)\]]")
_DOLLARS = r"us\$|usd|\$|(?:us)?dollars"
# What may follow a heading, by the unit of its column.
_HARMLESS_UNITS = {
    "$": re.compile(rf"(?:in)?(?:{_DOLLARS}|(?:index)?points|wholelot)"),
    "%": re.compile(r"(?:in)?(?:%|percent|pct)(?:of(?:the)?(?:lot|portfolio))?"),
    "": re.compile(r"(?:in)?(?:contracts|options|shares|units|#)"),
}
_SCALES = r"thousands?|millions?|billions?|['’]?000s?|mm|mn|mio|bn|m|k"
_OTHER_UNIT = re.compile(
    rf",?(?:in)?(?:{_DOLLARS})?(?:{_SCALES}|cents|bps?|%|[€£¥]|eur|gbp|chf|jpy|cad)(?:{_DOLLARS})?"
)
_SCALED_TITLE = re.compile(
    rf"\bin (?:(?:{_DOLLARS}) ?)?(?:thousands|millions|billions|['’]?000s?)\b"
    rf"|(?:\$|\busd) ?(?:{_SCALES})\b|\((?:thousands|millions|billions|['’]?000s?)\)",
    re.IGNORECASE,
)


@dataclass
class Header:
    sheet: Sheet
    line: Line  # numbered 0 where pasted cells came without one
    places: dict[str, int] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)


class _Candidate(NamedTuple):
    """The best header that a sheet has to offer, among the lines at its `top`."""

    header: Header
    top: list[Line]
    is_whole: bool  # it has every required column


class _Fit(IntEnum):
    """How well a heading names a column, the best first."""

    NAME = 1
    ALIAS = 2
    DOUBTFUL_SUFFIX = 3  # the name or an alias, and then something such as "($m)"


def find_header(sheets: list[Sheet], columns: Sequence[Column], name: str, header_optional: bool) -> Header:
    """The sheet's lines are left to go on from just below the header."""
    candidates = _candidates(sheets, columns)
    if not candidates:
        raise Invalid(f"{name} is empty.")
    _check_is_on_one_worksheet(candidates, name)
    best = max(candidates, key=_merit)
    header = best.header

    is_one_sheet = bool(header.sheet.delimiter) or len(candidates) == 1
    if header_optional and not header.places and is_one_sheet:
        return _implied_header(candidates[0], columns)
    if not best.is_whole:
        raise _missing(header, best.top, columns, name)

    position = best.top.index(header.line)
    for title in best.top[:position]:
        if fault := _title_fault(title, header, columns):
            header.problems.append(Problem(fault, line=title.number))
    if header.problems:
        raise Invalid(f"The header of {name} cannot be used.", problems=header.problems)
    header.sheet.lines = chain(best.top[position + 1 :], header.sheet.lines)
    return header


def _candidates(sheets: list[Sheet], columns: Sequence[Column]) -> list[_Candidate]:
    """One for each sheet that is not empty."""
    candidates = []
    for sheet in sheets:
        top = list(islice(sheet.lines, MAX_TITLE_ROWS + 1))
        if top:
            candidates.append(_candidate(sheet, top, columns))
    return candidates


def _candidate(sheet: Sheet, top: list[Line], columns: Sequence[Column]) -> _Candidate:
    """The first line that has every required column, or else the line that has most."""
    required = {column.name for column in columns if column.required}
    headers = [_as_header(sheet, line, columns) for line in top]
    for header in headers:
        if header.places and required.issubset(header.places):
            return _Candidate(header, top, is_whole=True)
    fullest = max(headers, key=lambda header: len(header.places))
    return _Candidate(fullest, top, is_whole=False)


def _check_is_on_one_worksheet(candidates: list[_Candidate], name: str) -> None:
    sheets = [candidate.header.sheet for candidate in candidates if candidate.is_whole]
    worksheets = [sheet for sheet in sheets if not sheet.delimiter]
    if len(worksheets) > 1:
        titles = ", ".join(quoted(sheet.title) for sheet in worksheets)
        raise Invalid(f"{name} has this table on several worksheets ({titles}). Keep only the one that counts.")


def _merit(candidate: _Candidate) -> tuple[bool, int, bool]:
    # Where no delimiter cuts the header, there is one column, and the file is taken as comma-separated.
    is_comma_separated = candidate.header.sheet.delimiter == ","
    return candidate.is_whole, len(candidate.header.places), is_comma_separated


def _implied_header(candidate: _Candidate, columns: Sequence[Column]) -> Header:
    """Every line is a row, with its cells in the order of `columns`."""
    sheet = candidate.header.sheet
    sheet.lines = chain(candidate.top, sheet.lines)
    names = [column.name for column in columns]
    places = {name: place for place, name in enumerate(names)}
    return Header(sheet, Line(number=0, cells=names), places)


def _as_header(sheet: Sheet, line: Line, columns: Sequence[Column]) -> Header:
    header = Header(sheet, line)
    headings = _headings(line)
    all_keywords = set(chain.from_iterable(column.keywords for column in columns))
    for column in columns:
        taken_by_others = all_keywords - set(column.keywords)
        fits = _fits(headings, column, excluded=taken_by_others)
        if not fits:
            continue
        best_fit = min(fits.values())
        places = [place for place, fit in fits.items() if fit == best_fit]
        header.places[column.name] = places[0]
        if fault := _heading_fault(line, column, best_fit, places):
            header.problems.append(Problem(fault, column.name, line.number))
    return header


def _headings(line: Line) -> dict[int, str]:
    """By place, the cells that could be headings, as keywords."""
    headings = {}
    for place, cell in enumerate(line.cells[:_MOST_HEADINGS]):
        if isinstance(cell, str) and 0 < len(cell) <= _LONGEST_HEADING:
            headings[place] = keyword(cell).rstrip("*:")
    return headings


def _fits(headings: dict[int, str], column: Column, *, excluded: set[str]) -> dict[int, _Fit]:
    """By place, the headings that may name the column."""
    fits = {}
    for place, heading in headings.items():
        if heading in excluded:
            continue
        if fit := _fit(heading, column):
            fits[place] = fit
    return fits


def _fit(heading: str, column: Column) -> _Fit | None:
    bracketed = _BRACKETED.fullmatch(heading)
    fit = None
    for index, name in enumerate(column.keywords):
        if not heading.startswith(name):
            continue
        if bracketed and bracketed["name"] == name:
            suffix = bracketed["suffix"]
            fit = _Fit.DOUBTFUL_SUFFIX
        else:
            suffix = heading.removeprefix(name)
            if column.kind.is_number and _OTHER_UNIT.fullmatch(suffix):
                fit = _Fit.DOUBTFUL_SUFFIX
        if _is_harmless(suffix, column):
            return _Fit.NAME if index == 0 else _Fit.ALIAS
    return fit


def _is_harmless(suffix: str, column: Column) -> bool:
    if not suffix:
        return True
    return column.kind.is_number and bool(_HARMLESS_UNITS[column.kind.unit].fullmatch(suffix))


def _heading_fault(line: Line, column: Column, fit: _Fit, places: list[int]) -> str | None:
    """`places` holds the headings that fit the column best."""
    shown = quoted(line.cells[places[0]])
    if fit is _Fit.DOUBTFUL_SUFFIX and column.kind.is_number:
        return f"{shown} names a scale or unit that is not read. Give the figures in full, under {column.name}."
    if len(places) > 1:
        return f"Columns {places[0] + 1} and {places[1] + 1} are both headed {shown}. Rename or delete one."
    return None


def _title_fault(title: Line, header: Header, columns: Sequence[Column]) -> str | None:
    scale = _scale_named(title)
    if scale and any(column.kind.is_number for column in columns):
        return f"This title scales the figures ({quoted(scale)}). Give them in full, and remove it."
    if _looks_like_a_row(title, header, columns):
        return "This looks like a row of the table, above the header. Move it below."
    return None


def _scale_named(title: Line) -> str | None:
    texts = [cell for cell in title.cells if isinstance(cell, str)]
    for text in texts:
        if scale := _SCALED_TITLE.search(text):
            return scale[0]
    return None


def _looks_like_a_row(title: Line, header: Header, columns: Sequence[Column]) -> bool:
    """Sorting a sheet can leave its header among the rows."""
    required = [column for column in columns if column.required]
    if len(required) <= 2:  # two cells could as well be a label and a count
        return False
    for column in required:
        place = header.places[column.name]
        if place >= len(title.cells) or is_blank(title.cells[place]):
            return False
        if column.kind.is_number and not _is_figure(title.cells[place]):
            return False
    return any(column.kind.is_number for column in required)


def _is_figure(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_FIGURE.fullmatch(cell))
    return isinstance(cell, NumberCell)


def _missing(header: Header, top: list[Line], columns: Sequence[Column], name: str) -> Invalid:
    wanted = [column.name for column in columns if column.required]
    if not wanted:
        wanted = [column.name for column in columns]
    problems = []
    unreadable = [line for line in top if not line.cells]
    if unreadable:
        problems.append(Problem(unreadable[0].fault, line=unreadable[0].number))
    for column_name in wanted:
        if column_name not in header.places:
            problems.append(Problem("This column is missing.", column_name, header.line.number))

    message = f"{name} needs a header row with the columns {', '.join(wanted)}."
    seen = [quoted(cell) for cell in header.line.cells[:_MOST_HEADINGS_SHOWN] if not is_blank(cell)]
    if seen:
        message += f" Line {header.line.number} has {', '.join(seen)}."
    return Invalid(message, problems=problems)
