"""Finding the header: on which sheet, under which titles, and with which column where."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from common.errors import Invalid, Problem
from common.tables.cells import Cell, Line, NumberCell, Sheet, is_blank, keyword, quoted
from common.tables.columns import Column
from common.tables.limits import MAX_TITLE_ROWS

_BRACKETED = re.compile(r"([^(\[]*)[(\[](.*)[)\]]")
_DOLLARS = r"us\$|usd|\$|(?:us)?dollars"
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


def find_header(sheets: list[Sheet], columns: Sequence[Column], name: str, header_optional: bool) -> Header:
    """The sheet's lines are left to go on from just below the header."""
    tops = [(sheet, top) for sheet in sheets if (top := list(islice(sheet.lines, MAX_TITLE_ROWS + 1)))]
    if not tops:
        raise Invalid(f"{name} is empty.")
    required = {column.name for column in columns if column.required}

    def is_whole(header: Header) -> bool:
        return bool(header.places) and required <= header.places.keys()

    found = []
    for sheet, top in tops:
        headers = [_match(sheet, line, columns) for line in top]
        header = next(filter(is_whole, headers), None) or max(headers, key=lambda each: len(each.places))
        found.append((header, top))
    whole = [header for header, _ in found if is_whole(header)]
    if len(whole) > 1 and not whole[0].sheet.delimiter:
        titles = ", ".join(quoted(header.sheet.title) for header in whole)
        raise Invalid(f"{name} has this table on several worksheets ({titles}). Keep only the one that counts.")
    # Where no delimiter cuts the header, there is one column, and the file is taken as comma-separated.
    header, top = max(found, key=lambda f: (is_whole(f[0]), len(f[0].places), f[0].sheet.delimiter == ","))

    if header_optional and not header.places and (header.sheet.delimiter or len(tops) == 1):
        sheet, top = tops[0]
        sheet.lines = chain(top, sheet.lines)
        names = [column.name for column in columns]
        return Header(sheet, Line(0, names), {each: place for place, each in enumerate(names)})
    if not is_whole(header):
        raise _missing(header, top, columns, name)
    above = top.index(header.line)
    for title in top[:above]:
        header.problems += _title_problems(title, header, columns)
    if header.problems:
        raise Invalid(f"The header of {name} cannot be used.", problems=header.problems)
    header.sheet.lines = chain(top[above + 1 :], header.sheet.lines)
    return header


def _match(sheet: Sheet, line: Line, columns: Sequence[Column]) -> Header:
    header = Header(sheet, line)
    words = {
        place: keyword(cell).rstrip("*:")
        for place, cell in enumerate(line.cells[:1_000])
        if isinstance(cell, str) and 0 < len(cell) <= 200
    }
    exact = {word for column in columns for word in column.keywords}
    for column in columns:
        # The column's own name comes before its aliases, and a bare name before one with an unknown suffix.
        ranked = sorted(
            (rank, place)
            for place, word in words.items()
            if (word not in exact or word in column.keywords) and (rank := _rank(word, column))
        )
        if not ranked:
            continue
        rank, place = ranked[0]
        header.places[column.name] = place
        shown = quoted(line.cells[place])
        if rank == 3 and column.kind.is_number:
            fault = f"{shown} names a scale or unit that is not read. Give the figures in full, under {column.name}."
            header.problems.append(Problem(fault, column.name, line.number))
        elif len(ranked) > 1 and ranked[1][0] == rank:
            fault = f"Columns {place + 1} and {ranked[1][1] + 1} are both headed {shown}. Rename or delete one."
            header.problems.append(Problem(fault, column.name, line.number))
    return header


def _rank(word: str, column: Column) -> int:
    """1 for the column's name, 2 for an alias, 3 for either with a doubtful suffix, and 0 for another column."""
    bracketed = _BRACKETED.fullmatch(word)
    doubtful = False
    for rank, name in enumerate(column.keywords, 1):
        if not word.startswith(name):
            continue
        suffix = bracketed[2] if bracketed and bracketed[1] == name else word[len(name) :]
        if not suffix or (column.kind.is_number and _HARMLESS_UNITS[column.kind.unit].fullmatch(suffix)):
            return min(rank, 2)
        doubtful |= bool(bracketed and bracketed[1] == name)
        doubtful |= bool(column.kind.is_number and _OTHER_UNIT.fullmatch(suffix))
    return 3 if doubtful else 0


def _title_problems(title: Line, header: Header, columns: Sequence[Column]) -> list[Problem]:
    for cell in title.cells:
        if isinstance(cell, str) and (scale := _SCALED_TITLE.search(cell)) and any(c.kind.is_number for c in columns):
            fault = f"This title scales the figures ({quoted(scale[0])}). Give them in full, and remove it."
            return [Problem(fault, line=title.number)]
    # Sorting a sheet can leave its header among the rows. Two cells could as well be a label and a count.
    cells = [(c, title.cells[header.places[c.name] :][:1]) for c in columns if c.required]
    if (
        len(cells) > 2
        and all(cell and not is_blank(cell[0]) for _, cell in cells)
        and {_is_figure(cell[0]) for column, cell in cells if column.kind.is_number} == {True}
    ):
        return [Problem("This looks like a row of the table, above the header. Move it below.", line=title.number)]
    return []


def _is_figure(cell: Cell) -> bool:
    return isinstance(cell, NumberCell) or (isinstance(cell, str) and bool(re.fullmatch(r"\W*\d[\W\d]*", cell)))


def _missing(header: Header, top: list[Line], columns: Sequence[Column], name: str) -> Invalid:
    wanted = [column.name for column in columns if column.required] or [column.name for column in columns]
    problems = [Problem(line.fault, line=line.number) for line in top if not line.cells][:1]
    problems += [
        Problem("This column is missing.", each, header.line.number) for each in wanted if each not in header.places
    ]
    seen = ", ".join(quoted(cell) for cell in header.line.cells[:12] if not is_blank(cell))
    hint = f" Line {header.line.number} has {seen}." if seen else ""
    return Invalid(f"{name} needs a header row with the columns {', '.join(wanted)}.{hint}", problems=problems)
