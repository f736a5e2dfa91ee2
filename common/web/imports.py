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
PORTFOLIO_COLUMNS = (
    "A FIXML position report, or CSV or XLSX with quantity (negative is short), mark, and either an OSI symbol or "
    "underlying, type, strike and expiry."
)


def columns_words(columns: Sequence[Column]) -> str:
    required = ", ".join(column.name for column in columns if column.required)
    optional = ", ".join(column.name for column in columns if not column.required)
    return f"CSV or XLSX, with the columns {required}" + (f"; and optionally {optional}." if optional else ".")


def import_page(
    request: HttpRequest,
    title: str,
    columns: Sequence[Column],
    save: Callable[[list[Row]], Changes],
    *,
    up: Link,
    **reading: Any,
) -> HttpResponse:
    def load(data: Json) -> Changes:
        return save(read_upload(data, read_table, columns, **reading))

    def preview(data: Json) -> list[str]:
        rows = read_upload(data, read_table, columns, **reading)
        with rolled_back():
            changes = save(rows)
        more = changes.corrected - MOST_SHOWN
        return [
            f"{changes.added:,} to add, {changes.corrected:,} to correct and {changes.unchanged:,} unchanged.",
            *(f"Line {row.line} reads as: {_read_as(row, columns)}" for row in rows[:3]),
            *(f"Corrects {correction}" for correction in changes.corrections[:MOST_SHOWN]),
            *([f"There are {more:,} more corrections."] if more > 0 else []),
        ]

    form, lead = bind(request, FileForm), columns_words(columns)
    return form_page(
        request, title, form, load, submit="Load", up=up, done="The file is loaded.", review=preview, lead=lead
    )


def _read_as(row: Row, columns: Sequence[Column]) -> str:
    def value(column: Column) -> str:
        cell = row[column.name]
        if isinstance(cell, list | dict):
            return ", ".join(cell)
        return words(Money(cell) if column.kind is MONEY else cell)

    return "; ".join(f"{column.name} {value(column)}" for column in columns if row[column.name] is not None)
