"""A column has one convention. This decides which, or leaves it open so that ambiguous cells are refused."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from common.tables.cells import Cell, trim
from common.tables.columns import Column
from common.tables.dates import order_shown
from common.tables.kinds import INTEGER, MONEY, Convention
from common.tables.numbers import mark_shown

_THREE_DECIMALS = {mark: re.compile(rf"[0-9][{mark}][0-9]{{3}}(?![0-9.,])") for mark in ".,"}
_MAY_HAVE_LOST_A_COMMA = re.compile(r"[0-9]{4},[0-9]{3}(?![0-9])")


def settle(
    columns: Sequence[Column],
    cells: Mapping[str, Collection[Cell]],
    delimiter: str,
    decimal_mark: str | None,
    date_order: str | None,
) -> dict[str, Convention]:
    """`cells` holds each column's distinct cells. What the user states comes before anything that they show."""
    marks = _decimal_marks([column for column in columns if column.kind.is_number], cells, delimiter, decimal_mark)
    orders = _date_orders([column for column in columns if column.kind.is_date], cells, date_order)
    return {
        column.name: Convention(
            decimal_mark=marks.get(column.name),
            date_order=orders.get(column.name),
            forgive_noise=True,
        )
        for column in columns
    }


def _decimal_marks(
    columns: Sequence[Column],
    cells: Mapping[str, Collection[Cell]],
    delimiter: str,
    stated: str | None,
) -> dict[str, str | None]:
    if stated:
        return {column.name: stated for column in columns}
    votes = {column.name: _votes(_witnesses(column, cells[column.name]), mark_shown) for column in columns}
    shown_in_file = set().union(*votes.values())
    marks: dict[str, str | None] = {}
    for column in columns:
        if votes[column.name]:
            marks[column.name] = _winner(votes[column.name])
        else:
            marks[column.name] = _borrowed_mark(column, cells[column.name], shown_in_file, delimiter)
    return marks


def _date_orders(
    columns: Sequence[Column],
    cells: Mapping[str, Collection[Cell]],
    stated: str | None,
) -> dict[str, str | None]:
    if stated:
        return {column.name: stated for column in columns}
    votes = {column.name: _votes(_texts(cells[column.name]), order_shown) for column in columns}
    shown_in_file = set().union(*votes.values())
    orders: dict[str, str | None] = {}
    for column in columns:
        if votes[column.name]:
            orders[column.name] = _winner(votes[column.name])
        else:
            orders[column.name] = _only(shown_in_file)
    return orders


def _borrowed_mark(column: Column, cells: Iterable[Cell], shown: set[str], delimiter: str) -> str | None:
    """The mark of a column that proves none itself, given those `shown` by the other columns."""
    if delimiter == "," and "," not in shown:
        return "."
    mark = _only(shown)
    if mark is None:
        return None
    # Nobody writes cents or contracts with three decimals, so a neighbour's word is not enough to make 1,250 of 1.25.
    if column.kind in (MONEY, INTEGER) and any(map(_THREE_DECIMALS[mark].search, _texts(cells))):
        return None
    return mark


def _witnesses(column: Column, cells: Iterable[Cell]) -> Iterable[str]:
    """The cells that may vote on a column's decimal mark."""
    if column.kind not in (MONEY, INTEGER):
        return _texts(cells)
    # 1250,000 is as likely to have lost a comma as to have three decimals.
    return (text for text in _texts(cells) if "," not in text or not _MAY_HAVE_LOST_A_COMMA.search(text))


def _texts(cells: Iterable[Cell]) -> Iterable[str]:
    return (trim(cell) for cell in cells if isinstance(cell, str))


def _votes(texts: Iterable[str], shown_by: Callable[[str], str | None]) -> Counter[str]:
    shown = map(shown_by, texts)
    return Counter(convention for convention in shown if convention)


def _winner(votes: Counter[str]) -> str:
    """In a column that mixes conventions the rarer one loses, and its cells are reported."""
    return max(votes, key=lambda convention: votes[convention])


def _only(conventions: set[str]) -> str | None:
    return next(iter(conventions)) if len(conventions) == 1 else None
