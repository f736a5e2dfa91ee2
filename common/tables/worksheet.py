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
from common.tables.cells import Area, BadCell, Cell, Line, NumberCell, is_blank, quoted
from common.tables.limits import MAX_LINES, MAX_ROW_CHARACTERS
from common.tables.numbers import foreign_currency, to_spreadsheet_digits

_MAX_COLUMNS = 1_000  # cells further right are ignored
_MAX_DEPTH = 50
_CHUNK_BYTES = 64 * 1024
_SECONDS_A_DAY = 86_400
_TRUE = ("1", "true")

# In a number format.
_DATE_CODE = re.compile("[dmyhs]")
_NUMBER_CODE = re.compile("[#?]|general|standard|^[^:]*0")
_ZERO_PADDED = re.compile("0{2,15}")
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_LOCALE = re.compile(r'\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|["\\]')

_AREA = re.compile(r"([A-Z]+)(\d+):([A-Z]+)(\d+)")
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
    if _DATE_CODE.search(codes) and not _NUMBER_CODE.search(codes):
        return Style(is_date=True)
    unit = "%" if "%" in codes else foreign_currency(_LOCALE.sub(r"\1", number_format))
    width = len(number_format) if _ZERO_PADDED.fullmatch(number_format) else 0
    return Style(unit=unit, width=width)


class WorksheetReader:
    """In the XML, `c` is a cell, `v` its value, `t` its text, `f` its formula and `rPh` a guide to pronouncing it."""

    def __init__(self, book: Book, name: str) -> None:
        self.merged: list[Area] = []
        self._book = book
        self._name = name
        self._read_number = lru_cache(maxsize=10_000)(self._number_cell)
        self._ready: list[Line] = []
        self._rows_seen = 0
        self._depth = 0

        # The row being read.
        self._line_number = 0
        self._is_hidden = False
        self._cells: list[Cell] = []

        # The cell being read.
        self._place = -1
        self._attributes: dict[str, str] = {}
        self._text = ""
        self._is_formula = False
        self._in_value = False
        self._in_phonetics = False

    def read(self, part: IO[bytes]) -> Iterator[Line]:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._no_doctype
        bytes_fed = 0
        is_last = False
        while not is_last:
            chunk = part.read(_CHUNK_BYTES)
            is_last = not chunk
            parser.Parse(chunk, is_last)
            bytes_fed += len(chunk)
            if bytes_fed - parser.CurrentByteIndex > MAX_ROW_CHARACTERS:
                raise ValueError("a tag that never ends")
            yield from self._ready
            self._ready.clear()

    def _no_doctype(self, *_: object) -> None:
        raise ValueError("a worksheet has no DTD")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        _, _, tag = tag.rpartition(":")
        if tag == "c":
            if "r" in attributes:  # its reference, such as B7
                self._place = _place(attributes["r"].rstrip("0123456789"))
            else:
                self._place += 1
            self._attributes = attributes
            self._text = ""
            self._is_formula = False
        elif tag in ("v", "t"):
            self._in_value = not self._in_phonetics
        elif tag == "f":
            self._is_formula = True
        elif tag == "rPh":
            self._in_phonetics = True
        elif tag == "row":
            self._start_row(attributes)
        elif tag == "mergeCell":
            self._note_merged(attributes["ref"])
        if self._depth > _MAX_DEPTH:
            raise ValueError("nested too deeply")

    def _start_row(self, attributes: dict[str, str]) -> None:
        stated_number = int(attributes.get("r", 0))
        self._line_number = max(stated_number, self._line_number + 1)
        self._is_hidden = attributes.get("hidden") in _TRUE
        self._cells = []
        self._place = -1
        self._rows_seen += 1
        if self._rows_seen > MAX_LINES:
            raise TooLarge(f"{self._name} has more than {MAX_LINES:,} lines.")

    def _note_merged(self, reference: str) -> None:
        if corners := _AREA.fullmatch(reference):
            left, top, right, bottom = corners.groups()
            self.merged.append(Area(_place(left), int(top), _place(right), int(bottom)))

    def _characters(self, text: str) -> None:
        if self._in_value:
            self._text += text
            if len(self._text) > MAX_ROW_CHARACTERS:
                raise TooLarge(f"{self._name} has a cell of more than {MAX_ROW_CHARACTERS:,} characters.")

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._in_value = False
        _, _, tag = tag.rpartition(":")
        if tag == "c":
            self._end_cell()
        elif tag == "row":
            self._end_row()
        elif tag == "rPh":
            self._in_phonetics = False

    def _end_cell(self) -> None:
        is_empty = not self._text and not self._is_formula
        if is_empty or self._place >= _MAX_COLUMNS:
            return
        if self._place < len(self._cells):
            raise ValueError("cells out of order")
        while len(self._cells) < self._place:
            self._cells.append("")
        self._cells.append(self._cell())

    def _end_row(self) -> None:
        if all(map(is_blank, self._cells)):
            return
        fault = _HIDDEN if self._is_hidden else ""
        self._ready.append(Line(self._line_number, self._cells, fault=fault))

    def _cell(self) -> Cell:
        cell_type = self._attributes.get("t", "n")
        text = self._text
        if self._is_formula and self._lacks_result(cell_type):
            return _UNCALCULATED
        match cell_type:
            case "n":  # a number, which its style may make a date
                style_index = int(self._attributes.get("s", 0))
                return self._read_number(text, style_index)
            case "s":  # one of the workbook's shared texts
                return _unescaped(self._book.strings[int(text)])
            case "b":  # a boolean
                return "TRUE" if text in _TRUE else "FALSE"
            case "e":  # an error
                return BadCell(f"The cell shows the error {quoted(text)}. Correct its formula.")
            case "d":  # a date, or else a time alone
                return datetime.fromisoformat(text) if "-" in text else text
            case _:
                return _unescaped(text)

    def _lacks_result(self, cell_type: str) -> bool:
        if not self._text:
            return cell_type != "str"  # a formula may give an empty text
        # Some libraries save 0 for every formula, and leave the spreadsheet to calculate on opening.
        return self._text == "0" and self._book.uncalculated

    def _number_cell(self, text: str, style_index: int) -> Cell:
        styles = self._book.styles
        style = styles[style_index] if style_index < len(styles) else Style()
        try:
            digits = to_spreadsheet_digits(text)
            if style.is_date:
                return self._book.epoch + timedelta(seconds=round(Decimal(digits) * _SECONDS_A_DAY))
        except (Invalid, ArithmeticError):
            what = "date" if style.is_date else "number"
            return BadCell(f"The cell's {what} is out of range.")
        if style.width and digits.isdigit():
            return digits.zfill(style.width)
        return NumberCell(digits, style.unit)


def _unescaped(text: str) -> str:
    """A workbook writes a carriage return as `_x000D_`."""
    if "_x" not in text:
        return text
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)


@lru_cache(maxsize=1_000)
def _place(letters: str) -> int:
    """0 for column A, and 26 for column AA."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a cell reference")
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
