"""Tables and documents for a spreadsheet. Figures stay numbers."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from common.days import HOUSE_ZONE
from common.documents import DRILL_NOTICE, Bar, Cell, Document, Link, Money, Share, Status, Table
from common.money import money_text, percent_text
from common.tables import write_csv


def _value(cell: Cell) -> Any:
    match cell:
        case Money():
            return Decimal(money_text(cell.minor, cell.currency))
        case Share():
            return Decimal(percent_text(cell.ppm))
        case Link() | Status():
            return cell.text
        case datetime():
            return cell.astimezone(HOUSE_ZONE).isoformat(timespec="seconds")
        case _:
            return cell


def table_rows(table: Table, *, drill: bool = False) -> Iterator[list[Any]]:
    """A drill's rows each say so, so that none is mistaken after being copied out."""
    first = table.rows[0] if table.rows else table.headers
    columns = [index for index, cell in enumerate(first) if not isinstance(cell, Bar)]
    percent = {index: " (%)" * isinstance(first[index], Share) for index in columns}
    yield [table.headers[index] + percent[index] for index in columns] + ["Drill"] * drill
    for row in (*table.rows, *filter(None, [table.total])):
        yield [_value(row[index]) for index in columns] + ["DRILL"] * drill


def to_csv(document: Document) -> bytes:
    rows: list[list[Any]] = [[document.title], *[[DRILL_NOTICE]] * document.drill, [document.lead]]
    for section in document.sections:
        rows += [[], [section.title], *([paragraph] for paragraph in section.paragraphs)]
        rows += table_rows(section.table) if section.table else ()
    return write_csv(rows)
