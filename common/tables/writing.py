"""Exports that a spreadsheet opens safely and that `read_table` reads back the same."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from common.tables.numbers import PLAIN, SPREADSHEET_DIGITS, significant_digits

Value = str | int | Decimal | date | datetime | bool | None

# Leading apostrophes count too, so that the reader can always take exactly one off.
_FORMULA = re.compile(r"'*\s*[-=+@]")
# Any delimiter that a spreadsheet may assume, and text that would pass for the tail of 1,250.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[0-9]{3}(?:\.[0-9]+)?\)?\s*$')
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(rows: Iterable[Sequence[Value]]) -> bytes:
    """UTF-8 with a mark, without which Excel garbles accents."""
    return "".join(",".join(map(_csv_cell, row)) + "\r\n" for row in rows).encode("utf-8-sig")


def write_xlsx(sheets: Mapping[str, Iterable[Sequence[Value]]], charts: Mapping[str, int] | None = None) -> bytes:
    """One worksheet for each title, whose first row is its header. `charts` says how many of its columns to draw."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)
    for title, rows in (sheets or {"Sheet": []}).items():
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", _text(title))[:31].strip("' ") or "Sheet")
        sheet.freeze_panes = "A2"
        rest = iter(rows)
        top = list(islice(rest, 200))
        for place in range(max(map(len, top), default=0)):
            longest = max(len(_text(row[place])) for row in top if place < len(row))
            sheet.column_dimensions[get_column_letter(place + 1)].width = min(60, max(10, longest * 4 // 3 + 2))
        for index, row in enumerate(chain(top, rest)):
            cells = [_fill(WriteOnlyCell(sheet), value) for value in row]
            for cell in cells if index == 0 else ():
                cell.font = bold
            sheet.append(cells)
        if charts and title in charts:
            _add_chart(sheet, rows=len(top), columns=charts[title])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _add_chart(sheet: Any, *, rows: int, columns: int) -> None:
    from openpyxl.chart import LineChart, Reference

    chart = LineChart()
    chart.add_data(Reference(sheet, min_col=2, max_col=columns, min_row=1, max_row=rows), titles_from_data=True)
    chart.set_categories(Reference(sheet, min_col=1, min_row=2, max_row=rows))
    chart.width, chart.height = 26, 13
    chart.x_axis.delete = chart.y_axis.delete = False  # Excel hides an axis that is not asked for
    chart.x_axis.tickLblPos, chart.y_axis.number_format = "low", "#,##0"
    sheet.add_chart(chart, f"A{rows + 2}")


def _text(value: Value) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, date):
        return value.isoformat()
    return format(value, "f") if isinstance(value, Decimal) else _UNWRITABLE.sub("\ufffd", str(value))


def _csv_cell(value: Value) -> str:
    text = _text(value)
    if not isinstance(value, str):
        return text
    if _FORMULA.match(text) and not PLAIN.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _fill(cell: Any, value: Value) -> Any:
    text = _text(value)
    if value is None or isinstance(value, bool):
        cell.value = value
    elif isinstance(value, int | Decimal) and significant_digits(text.rstrip("0.")) <= SPREADSHEET_DIGITS:
        # Given as digits, because openpyxl would print a number by way of a float.
        cell.value, cell.data_type = text, "n"
        places = len(text.partition(".")[2])
        cell.number_format = f"#,##0.{'0' * places}" if places else "#,##0"
    elif isinstance(value, date) and getattr(value, "tzinfo", None) is None:
        cell.value = value
    else:  # text, and what a spreadsheet's own types would spoil: a long number, or a time's offset
        cell.value, cell.data_type = text, "s"
        if _FORMULA.match(text):
            cell.quotePrefix = True  # stays text even when someone edits the cell
    return cell
