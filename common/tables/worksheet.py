"""The cells of one worksheet.

They are streamed from the XML, because openpyxl's own cells hold floats and, read this way, do not tell a
hidden row from a shown one or an uncalculated formula from an empty cell.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import IO, NamedTuple
from xml.parsers import expat

from common.errors import Invalid, TooLarge
from common.tables.cells import BadCell, Cell, Line, NumberCell, is_blank, quoted
from common.tables.limits import MAX_LINES, MAX_ROW_CHARACTERS
from common.tables.numbers import foreign_currency, to_spreadsheet_digits

_MAX_COLUMNS = 1_000  # cells further right are ignored
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_LOCALE = re.compile(r'\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|["\\]')
_ESCAPE = re.compile(r"_x(00[0-9A-F]{2})_")
_UNCALCULATED = BadCell("This formula has no saved result. Open the workbook in a spreadsheet and save it again.")
_HIDDEN = "This row is hidden or filtered out. Show it if it counts, or delete it if it does not."


class Style(NamedTuple):
    is_date: bool = False
    unit: str = ""
    width: int = 0  # of a format such as 00000, which gives a code its leading zeros


class Book(NamedTuple):
    strings: Sequence[str]
    styles: Sequence[Style]
    epoch: datetime
    uncalculated: bool


@lru_cache(maxsize=1_000)
def style_of(number_format: str) -> Style:
    codes = _LITERALS.sub("", number_format).lower()  # a % in quotation marks scales nothing
    if re.search("[dmyhs]", codes) and not re.search("[#?]|general|standard|^[^:]*0", codes):
        return Style(is_date=True)
    unit = "%" if "%" in codes else foreign_currency(_LOCALE.sub(r"\1", number_format))
    return Style(unit=unit, width=len(number_format) if re.fullmatch("0{2,15}", number_format) else 0)


class WorksheetReader:
    def __init__(self, book: Book, name: str) -> None:
        self.merged: list[tuple[int, int, int, int]] = []
        self._book, self._name = book, name
        self._ready: list[Line] = []
        self._number = self._rows = self._depth = 0
        self._hidden = self._in_value = self._in_phonetics = self._is_formula = False
        self._cells: list[Cell] = []
        self._column = -1
        self._attributes: dict[str, str] = {}
        self._text = ""
        self._read_number = lru_cache(maxsize=10_000)(self._number_cell)

    def read(self, part: IO[bytes]) -> Iterator[Line]:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._characters, self._no_doctype
        fed = 0
        while True:
            chunk = part.read(1 << 16)
            parser.Parse(chunk, not chunk)
            fed += len(chunk)
            if fed - parser.CurrentByteIndex > MAX_ROW_CHARACTERS:
                raise ValueError("a tag that never ends")
            yield from self._ready
            self._ready.clear()
            if not chunk:
                return

    def _no_doctype(self, *_: object) -> None:
        raise ValueError("a worksheet has no DTD")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else self._column + 1
            self._attributes, self._text, self._is_formula = attributes, "", False
        elif tag in ("v", "t"):
            self._in_value = not self._in_phonetics
        elif tag == "f":
            self._is_formula = True
        elif tag == "rPh":
            self._in_phonetics = True
        elif tag == "row":
            self._number = max(int(attributes.get("r", 0)), self._number + 1)
            self._hidden = attributes.get("hidden") in ("1", "true")
            self._cells, self._column = [], -1
            self._rows += 1
            if self._rows > MAX_LINES:
                raise TooLarge(f"{self._name} has more than {MAX_LINES:,} lines.")
        elif tag == "mergeCell" and (area := re.fullmatch(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", attributes["ref"])):
            self.merged.append((_column(area[1]), int(area[2]), _column(area[3]), int(area[4])))
        if self._depth > 50:
            raise ValueError("nested too deeply")

    def _characters(self, text: str) -> None:
        if self._in_value:
            self._text += text
            if len(self._text) > MAX_ROW_CHARACTERS:
                raise TooLarge(f"{self._name} has a cell of more than {MAX_ROW_CHARACTERS:,} characters.")

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._in_value = False
        tag = tag.rpartition(":")[2]
        if tag == "c" and (self._text or self._is_formula) and self._column < _MAX_COLUMNS:
            if self._column < len(self._cells):
                raise ValueError("cells out of order")
            self._cells += [""] * (self._column - len(self._cells))
            self._cells.append(self._cell())
        elif tag == "row" and not all(map(is_blank, self._cells)):
            self._ready.append(Line(self._number, self._cells, fault=_HIDDEN if self._hidden else ""))
        elif tag == "rPh":
            self._in_phonetics = False

    def _cell(self) -> Cell:
        kind, text = self._attributes.get("t", "n"), self._text
        # Some libraries save 0 for every formula, and leave the spreadsheet to calculate on opening.
        if self._is_formula and ((not text and kind != "str") or (text == "0" and self._book.uncalculated)):
            return _UNCALCULATED
        if kind == "n":
            return self._read_number(text, int(self._attributes.get("s", 0)))
        if kind == "b":
            return "TRUE" if text in ("1", "true") else "FALSE"
        if kind == "e":
            return BadCell(f"The cell shows the error {quoted(text)}. Correct its formula.")
        if kind == "d":
            return datetime.fromisoformat(text) if "-" in text else text
        text = self._book.strings[int(text)] if kind == "s" else text
        return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text) if "_x" in text else text

    def _number_cell(self, text: str, style_index: int) -> Cell:
        style = self._book.styles[style_index] if style_index < len(self._book.styles) else Style()
        try:
            digits = to_spreadsheet_digits(text)
            if style.is_date:
                return self._book.epoch + timedelta(seconds=round(Decimal(digits) * 86_400))
        except (Invalid, ArithmeticError):
            return BadCell(f"The cell's {'date' if style.is_date else 'number'} is out of range.")
        return digits.zfill(style.width) if style.width and digits.isdigit() else NumberCell(digits, style.unit)


@lru_cache(maxsize=1_000)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a cell reference")
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
