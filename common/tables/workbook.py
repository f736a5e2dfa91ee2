"""XLSX files: the archive, its limits and its worksheets."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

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
from common.tables.worksheet import Book, WorksheetReader, style_of

_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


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
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.numbers import BUILTIN_FORMATS
    from openpyxl.xml.constants import SHARED_STRINGS
    from openpyxl.xml.functions import fromstring

    with _refusing_damage(name), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about features that openpyxl would lose on saving
        archive = _Archive(io.BytesIO(data))
        _check_size(archive, len(data), name)
        reader: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        reader.archive = archive
        reader.read_manifest()
        strings = reader.package.find(SHARED_STRINGS)
        if strings and archive.getinfo(strings.PartName[1:]).file_size > MAX_STRINGS_BYTES:
            raise TooLarge(f"{name} holds more than {MAX_STRINGS_BYTES // MB} MB of text. Save it as CSV.")
        reader.read_strings()
        reader.read_workbook()
        styles = []
        if "xl/styles.xml" in archive.namelist():
            tree = fromstring(archive.read("xl/styles.xml"))
            formats = BUILTIN_FORMATS | {
                int(each.get("numFmtId", 0)): each.get("formatCode", "")[:255]
                for each in tree.iterfind("{*}numFmts/{*}numFmt")
            }
            styles = [
                style_of(formats.get(int(each.get("numFmtId", 0)), "")) for each in tree.iterfind("{*}cellXfs/{*}xf")
            ]
        uncalculated = bool(_NEVER_CALCULATED.search(archive.read(reader.parser.workbook_part_name)))
        book = Book(reader.shared_strings, styles, reader.wb.epoch, uncalculated)
        parts = [
            (sheet.name, link.target)
            for sheet, link in reader.parser.find_sheets()
            if sheet.state == "visible" and link.Type.endswith("/worksheet")
        ]
    if len(parts) > MAX_WORKSHEETS:
        raise TooLarge(f"{name} has more than {MAX_WORKSHEETS} worksheets.")
    if len({path for _, path in parts}) < len(parts):
        raise Invalid(f"{name} is damaged: two of its worksheets are the same part.")
    sheets = []
    for title, path in parts:
        worksheet = WorksheetReader(book, name)
        sheets.append(Sheet(_lines(archive, path, worksheet, name), title, merged=worksheet.merged))
    return sheets


def _lines(archive: _Archive, path: str, worksheet: WorksheetReader, name: str) -> Iterator[Line]:
    with _refusing_damage(name), archive.open(path) as part:
        yield from worksheet.read(part)


def _check_size(archive: _Archive, packed: int, name: str) -> None:
    # The stated sizes can be trusted, because zipfile stops unpacking a part at its stated size.
    unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > min(MAX_UNPACKED_BYTES, MAX_PART_BYTES + packed * MAX_PACKING_RATIO):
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
