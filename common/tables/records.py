"""Values that come from a program as JSON, or from a person through a form."""

from collections.abc import Sequence
from typing import Any

from common.errors import Invalid, TooLarge
from common.tables.cells import keyword, quoted, trim
from common.tables.columns import Column, Row
from common.tables.conventions import settle
from common.tables.kinds import Convention, Kind
from common.tables.limits import MAX_ROWS
from common.tables.numbers import PLAIN
from common.tables.report import Check, Report, finish

_POINT = Convention(decimal_mark=".")
_UNSETTLED = Convention()


def read_records(
    records: list[Any],
    columns: Sequence[Column],
    *,
    name: str,
    unique: tuple[str, ...] = (),
    check: Check | None = None,
) -> list[Row]:
    """Read a JSON list of objects, parsed with `parse_float=Decimal`. A row's `line` is its place in the list."""
    if not isinstance(records, list):
        raise Invalid(f"{name} must be a list of objects.")
    if len(records) > MAX_ROWS:
        raise TooLarge(f"{name} has more than {MAX_ROWS:,} rows.")
    names = {word: column.name for column in columns for word in column.keywords}
    values: dict[str, list[Any]] = {column.name: [] for column in columns}
    report, lines = Report(name), []
    dated = {
        c.name: {r[c.name] for r in records if isinstance(r, dict) and isinstance(r.get(c.name), str)}
        for c in columns
        if c.kind.is_date
    }
    orders = settle([column for column in columns if column.name in dated], dated, "", None, None)
    for line, record in enumerate(records, 1):
        if not isinstance(record, dict):
            report.add("This must be an object.", "", line)
            continue
        cells = {}
        for key, cell in record.items():
            known = key if key in values else names.get(keyword(str(key)))
            if known is None:
                report.add(f"This key is unknown. The keys are: {', '.join(values)}.", quoted(key)[1:-1], line)
            elif known in cells:
                report.add("This key is given twice.", known, line)
            else:
                cells[known] = cell
        lines.append(line)
        for column in columns:
            cell = cells.get(column.name)
            is_plain = isinstance(cell, str) and PLAIN.fullmatch(trim(cell).removeprefix("+"))
            try:
                value = column.read(cell, orders.get(column.name) or (_POINT if is_plain else _UNSETTLED))
            except Invalid as refusal:
                report.add(refusal.message, column.name, line, cell)
                value = ...
            values[column.name].append(value)
    return finish(columns, values, lines, report, unique, check)


def read_value(text: str, kind: Kind) -> Any:
    """Read what a person typed on an English-language page: the point marks decimals and commas group thousands."""
    return Column("", kind).read(text, _POINT)
