"""Reading a CSV or XLSX file: find the header, gather the cells, settle each column's convention, then convert."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from common.errors import Invalid, TooLarge
from common.tables.body import Body
from common.tables.cells import Cell, NumberCell
from common.tables.columns import Column, Row
from common.tables.conventions import settle
from common.tables.delimited import text_sheets, unguard
from common.tables.header import find_header
from common.tables.kinds import CODE, PERCENT, Convention
from common.tables.limits import MAX_BYTES, MAX_ROWS, MB
from common.tables.report import UNREADABLE, Check, Report, finish
from common.tables.totals import LastRow, subtotals
from common.tables.workbook import is_workbook, workbook_sheets

_BARE_FRACTION = "This is ambiguous: others in the column are formatted as percentages. Format this cell likewise."


def read_table(
    data: bytes,
    columns: Sequence[Column],
    *,
    name: str,
    decimal_mark: str | None = None,
    date_order: str | None = None,
    unique: tuple[str, ...] = (),
    check: Check | None = None,
    max_rows: int = MAX_ROWS,
    header_optional: bool = False,
) -> list[Row]:
    """Every row of the file, or Invalid with every problem in it.

    `decimal_mark` ("." or ",") and `date_order` ("dmy" or "mdy") settle what the file does not. No two rows may
    agree in all the `unique` columns. `check` sees each row whose cells could all be read, and its problems are
    reported with the rest. With `header_optional`, rows that come without a header are in the order of `columns`.
    """
    if decimal_mark not in (None, "", ".", ","):
        raise Invalid('The decimal mark must be "." or ",".')
    if date_order not in (None, "", "dmy", "mdy"):
        raise Invalid('The date order must be "dmy" or "mdy".')
    if len(data) > MAX_BYTES:
        raise TooLarge(f"{name} is larger than {MAX_BYTES // MB} MB.")
    sheets = workbook_sheets(data, name) if is_workbook(data) else text_sheets(data, name)
    header = find_header(sheets, columns, name, header_optional)
    report = Report(name)
    body = Body(header, columns, report, max_rows)
    delimiter = header.sheet.delimiter
    del sheets, header  # they hold the whole file as text

    last_row = LastRow(body)
    present = [column for column in columns if column.name in body.cells]
    distinct = {column.name: dict.fromkeys(body.cells[column.name]) for column in present}
    conventions = settle(present, distinct, delimiter, decimal_mark, date_order)
    values = {}
    for column in columns:
        if column.name in conventions:
            meanings = distinct.pop(column.name)
            values[column.name] = _convert(column, body, meanings, conventions[column.name], delimiter, report)
        else:
            values[column.name] = [column.default] * len(body.lines)
    last_row.check(present, values, conventions, report)
    return finish(columns, values, body.lines, report, unique, check)


def _convert(
    column: Column,
    body: Body,
    meanings: dict[Cell, Any],
    convention: Convention,
    delimiter: str,
    report: Report,
) -> list[Any]:
    """The column's values. `meanings` comes with its distinct cells as keys, and is filled in here."""
    faults = _misleading_cells(column, meanings)
    for cell in meanings:
        unguarded = cell
        if delimiter and isinstance(cell, str) and cell.startswith(("'", "=")):
            unguarded = unguard(cell)
        try:
            meanings[cell] = column.read(unguarded, convention)
        except Invalid as refusal:
            meanings[cell] = UNREADABLE
            faults[cell] = refusal.message
    cells = body.cells.pop(column.name)
    if faults:
        for line, cell in zip(body.lines, cells, strict=True):
            if cell in faults:
                report.add(faults[cell], column.name, line, cell)
    return [meanings[cell] for cell in cells]


def _misleading_cells(column: Column, cells: Iterable[Cell]) -> dict[Cell, str]:
    """Those that can be read but are unlikely to mean what they say, each with its fault."""
    if column.kind is PERCENT:
        return _bare_fractions(cells)
    if column.kind is CODE:
        return subtotals(cells)
    return {}


def _bare_fractions(cells: Iterable[Cell]) -> dict[Cell, str]:
    """Beside cells formatted as percentages, a plain 0.25 may mean 25%."""
    numbers = [cell for cell in cells if isinstance(cell, NumberCell)]
    if not any(cell.unit == "%" for cell in numbers):
        return {}
    return {cell: _BARE_FRACTION for cell in numbers if not cell.unit and 0 < abs(Decimal(cell.digits)) < 1}
