"""Values that come from a program as JSON, or from a person through a form."""

from collections.abc import Collection, Sequence
from typing import Any

from common.errors import Invalid, TooLarge
from common.tables.cells import Cell, keyword, quoted, trim
from common.tables.columns import Column, Row
from common.tables.conventions import settle
from common.tables.kinds import Convention, Kind
from common.tables.limits import MAX_ROWS
from common.tables.numbers import PLAIN
from common.tables.report import UNREADABLE, Check, Report, finish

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
    names = _names_by_keyword(columns)
    date_conventions = _date_conventions(records, columns)
    report = Report(name)
    lines = []
    values: dict[str, list[Any]] = {column.name: [] for column in columns}
    for line, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            report.add("This must be an object.", field="", line=line)
            continue
        lines.append(line)
        cells = _cells(record, values.keys(), names, report, line)
        for column in columns:
            cell = cells.get(column.name)
            convention = date_conventions.get(column.name) or _number_convention(cell)
            try:
                value = column.read(cell, convention)
            except Invalid as refusal:
                report.add(refusal.message, column.name, line, cell)
                value = UNREADABLE
            values[column.name].append(value)
    return finish(columns, values, lines, report, unique, check)


def read_value(text: str, kind: Kind) -> Any:
    """Read what a person typed on an English-language page: the point marks decimals and commas group thousands."""
    return Column(name="", kind=kind).read(text, _POINT)


def _names_by_keyword(columns: Sequence[Column]) -> dict[str, str]:
    names = {}
    for column in columns:
        for word in column.keywords:
            names[word] = column.name
    return names


def _date_conventions(records: list[Any], columns: Sequence[Column]) -> dict[str, Convention]:
    date_columns = [column for column in columns if column.kind.is_date]
    texts = {column.name: _distinct_texts(records, column.name) for column in date_columns}
    return settle(date_columns, texts, delimiter="", decimal_mark=None, date_order=None)


def _distinct_texts(records: list[Any], key: str) -> set[Cell]:
    cells = (record.get(key) for record in records if isinstance(record, dict))
    return {cell for cell in cells if isinstance(cell, str)}


def _cells(
    record: dict[Any, Any],
    column_names: Collection[str],
    names_by_keyword: dict[str, str],
    report: Report,
    line: int,
) -> dict[str, Any]:
    """The record's values by column name, however it spells its keys."""
    cells = {}
    for key, cell in record.items():
        name = key if key in column_names else names_by_keyword.get(keyword(str(key)))
        if name is None:
            shown = quoted(key).removeprefix('"').removesuffix('"')
            report.add(f"This key is unknown. The keys are: {', '.join(column_names)}.", shown, line)
        elif name in cells:
            report.add("This key is given twice.", name, line)
        else:
            cells[name] = cell
    return cells


def _number_convention(cell: object) -> Convention:
    """A program writes a decimal point, so a plain "1.250" is not ambiguous."""
    if isinstance(cell, str) and PLAIN.fullmatch(trim(cell).removeprefix("+")):
        return _POINT
    return _UNSETTLED
