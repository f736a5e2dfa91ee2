"""Loading a table, with a preview first."""

from collections.abc import Callable, Sequence
from typing import Any

from django.http import HttpRequest, HttpResponse

from common.changes import Changes
from common.documents import Link, Money, words
from common.previews import rolled_back
from common.signing import Json
from common.tables import MONEY, Column, Row, read_table
from common.web.forms import FileForm, bind, form_page, read_upload

MOST_SHOWN = 50
_ROWS_READ_BACK = 3
PORTFOLIO_COLUMNS = (
    "A FIXML position report, or CSV or XLSX with quantity (negative is short), mark, and either an OSI symbol or "
    "underlying, type, strike and expiry."
)


def columns_words(columns: Sequence[Column]) -> str:
    required = ", ".join(column.name for column in columns if column.required)
    optional = ", ".join(column.name for column in columns if not column.required)
    if optional:
        return f"CSV or XLSX, with the columns {required}; and optionally {optional}."
    return f"CSV or XLSX, with the columns {required}."


def import_page(
    request: HttpRequest,
    title: str,
    columns: Sequence[Column],
    save: Callable[[list[Row]], Changes],
    *,
    up: Link,
    drill: bool = False,
    **reading: Any,
) -> HttpResponse:
    def load(data: Json) -> Changes:
        return save(read_upload(data, read_table, columns, **reading))

    def preview(data: Json) -> list[str]:
        rows = read_upload(data, read_table, columns, **reading)
        with rolled_back():
            changes = save(rows)
        return _preview_words(rows, columns, changes)

    return form_page(
        request,
        title,
        bind(request, FileForm),
        load,
        submit="Load",
        up=up,
        done="The file is loaded.",
        review=preview,
        lead=columns_words(columns),
        drill=drill,
    )


def _preview_words(rows: Sequence[Row], columns: Sequence[Column], changes: Changes) -> list[str]:
    sentences = [f"{changes.added:,} to add, {changes.corrected:,} to correct and {changes.unchanged:,} unchanged."]
    for row in rows[:_ROWS_READ_BACK]:
        sentences.append(f"Line {row.line} reads as: {_row_words(row, columns)}")
    for correction in changes.corrections[:MOST_SHOWN]:
        sentences.append(f"Corrects {correction}")
    if changes.corrected > MOST_SHOWN:
        sentences.append(f"There are {changes.corrected - MOST_SHOWN:,} more corrections.")
    return sentences


def _row_words(row: Row, columns: Sequence[Column]) -> str:
    filled = [column for column in columns if row[column.name] is not None]
    return "; ".join(f"{column.name} {_cell_words(row[column.name], column)}" for column in filled)


def _cell_words(cell: Any, column: Column) -> str:
    if isinstance(cell, list | dict):
        return ", ".join(cell)
    if column.kind is MONEY:
        return words(Money(cell))
    return words(cell)
