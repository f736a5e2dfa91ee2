"""What a file yields before any column gives it a meaning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

# Every space that str.strip knows in Latin text, and the invisible marks that come along with pasted text.
_PADDING = (
    " \t\r\n\v\f\x85\xa0\u2028\u2029\u202f\u205f\u2060\u3000\ufeff"
    + "".join(map(chr, range(0x2000, 0x2010)))
    + "\u202a\u202b\u202c"
)
_LONGEST_QUOTATION = 40


class NumberCell(NamedTuple):
    """A workbook's number in plain digits, and what its format shows beside it: "%", a foreign currency or nothing."""

    digits: str
    unit: str = ""

    def __str__(self) -> str:
        return self.digits


@dataclass(frozen=True)
class BadCell:
    """A cell with no value to read, which matters only if its column is wanted."""

    reason: str


Cell = str | NumberCell | BadCell | datetime


class Line(NamedTuple):
    number: int
    cells: Sequence[Cell]
    source: str = ""  # as it stands in a text file
    fault: str = ""


class Area(NamedTuple):
    """A block of cells, with both its ends. Places count from 0, and lines from 1."""

    first_place: int
    first_line: int
    last_place: int
    last_line: int


@dataclass
class Sheet:
    """A worksheet, or a text file as one delimiter would cut it."""

    lines: Iterator[Line]
    title: str = ""
    delimiter: str = ""  # none in a workbook
    merged: list[Area] = field(default_factory=list)  # known only once the lines are read


def trim(text: str) -> str:
    return text.strip(_PADDING)


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not trim(cell))


def keyword(text: str) -> str:
    """The form in which `Risk Margin`, `risk-margin` and `RISK_MARGIN` are the same."""
    spaced = trim(text).casefold().replace("_", " ").replace("-", " ").replace("–", " ")
    return "".join(spaced.split())


def quoted(value: object) -> str:
    """A value made short and harmless enough to repeat in a message."""
    text = trim(str(value))
    shown = "".join(map(_harmless, text[:_LONGEST_QUOTATION]))
    if len(text) > _LONGEST_QUOTATION:
        shown += "…"
    return f'"{shown}"'


def _harmless(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character.isspace() else "?"
