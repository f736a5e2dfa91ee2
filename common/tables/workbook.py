"""XLSX files: the archive, its limits and its worksheets."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from common.errors import Invalid, Refusal, TooLarge
from common.tables.cells import Line, Sheet
from common.tables.limits import (
    MAX_PACKING_RATIO,
    MAX_PART_BYTES,
    MAX_STRINGS_BYTES,
    MAX_UNPACKED_BYTES,
    MAX_WORKSHEETS,
    MB,
)
from common.tables.worksheet import Book, Style, WorksheetReader, style_of

_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_STYLES_PATH = "xl/styles.xml"
_LONGEST_NUMBER_FORMAT = 255


class _Tab(NamedTuple):
    title: str
    path: str  # of its worksheet in the archive


class _Archive(zipfile.ZipFile):
    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        """Worksheets are streamed. Whatever is read whole becomes a tree, many times its size."""
        if self.getinfo(name).file_size > MAX_PART_BYTES:
            raise TooLarge(f"A part of the workbook unpacks to more than {MAX_PART_BYTES // MB} MB. Save it as CSV.")
        return super().read(name, pwd)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def workbook_sheets(data: bytes, name: str) -> list[Sheet]:
    """The visible worksheets."""
    with _refusing_damage(name), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about features that openpyxl would lose on saving
        archive = _Archive(io.BytesIO(data))
        _check_size(archive, packed=len(data), name=name)
        reader = _open(data, archive, name)
        book = Book(
            strings=reader.shared_strings,
            styles=_styles(archive),
            epoch=reader.wb.epoch,
            uncalculated=bool(_NEVER_CALCULATED.search(archive.read(reader.parser.workbook_part_name))),
        )
        tabs = _visible_tabs(reader)
    if len(tabs) > MAX_WORKSHEETS:
        raise TooLarge(f"{name} has more than {MAX_WORKSHEETS} worksheets.")
    if len({tab.path for tab in tabs}) < len(tabs):
        raise Invalid(f"{name} is damaged: two of its worksheets are the same part.")
    sheets = []
    for tab in tabs:
        worksheet = WorksheetReader(book, name)
        lines = _lines(archive, tab.path, worksheet, name)
        sheets.append(Sheet(lines, title=tab.title, merged=worksheet.merged))
    return sheets


def _open(data: bytes, archive: _Archive, name: str) -> Any:
    """openpyxl's reader, with the workbook's texts and its list of sheets read, but no cells."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS

    reader: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
    reader.archive = archive
    reader.read_manifest()
    strings = reader.package.find(SHARED_STRINGS)
    if strings:
        path = strings.PartName[1:]  # without its leading slash
        if archive.getinfo(path).file_size > MAX_STRINGS_BYTES:
            raise TooLarge(f"{name} holds more than {MAX_STRINGS_BYTES // MB} MB of text. Save it as CSV.")
    reader.read_strings()
    reader.read_workbook()
    return reader


def _styles(archive: _Archive) -> list[Style]:
    """In the order by which cells refer to them."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS
    from openpyxl.xml.functions import fromstring

    if _STYLES_PATH not in archive.namelist():
        return []
    tree = fromstring(archive.read(_STYLES_PATH))
    number_formats = dict(BUILTIN_FORMATS)
    for custom in tree.iterfind("{*}numFmts/{*}numFmt"):
        format_id = int(custom.get("numFmtId", 0))
        number_formats[format_id] = custom.get("formatCode", "")[:_LONGEST_NUMBER_FORMAT]
    styles = []
    for cell_format in tree.iterfind("{*}cellXfs/{*}xf"):
        format_id = int(cell_format.get("numFmtId", 0))
        styles.append(style_of(number_formats.get(format_id, "")))
    return styles


def _visible_tabs(reader: Any) -> list[_Tab]:
    return [
        _Tab(title=sheet.name, path=link.target)
        for sheet, link in reader.parser.find_sheets()
        if sheet.state == "visible" and link.Type.endswith("/worksheet")
    ]


def _lines(archive: _Archive, path: str, worksheet: WorksheetReader, name: str) -> Iterator[Line]:
    with _refusing_damage(name), archive.open(path) as part:
        yield from worksheet.read(part)


def _check_size(archive: _Archive, *, packed: int, name: str) -> None:
    # The stated sizes can be trusted, because zipfile stops unpacking a part at its stated size.
    unpacked = sum(part.file_size for part in archive.infolist())
    plausible = MAX_PART_BYTES + packed * MAX_PACKING_RATIO
    if unpacked > min(MAX_UNPACKED_BYTES, plausible):
        raise TooLarge(
            f"{name} unpacks to {unpacked // MB:,} MB. The limit is {MAX_UNPACKED_BYTES // MB} MB, "
            f"or {MAX_PACKING_RATIO} times the file's own size if that is less. Save it as CSV."
        )
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in archive.infolist()):
        raise ValueError("packed in a way that no spreadsheet uses")


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except Exception as error:  # zipfile, zlib, expat and openpyxl raise a dozen kinds between them
        raise Invalid(f"{name} is not an XLSX workbook, or is damaged. Save it again as XLSX or CSV.") from error
