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


def settle(
    columns: Sequence[Column],
    cells: Mapping[str, Collection[Cell]],
    delimiter: str,
    decimal_mark: str | None,
    date_order: str | None,
) -> dict[str, Convention]:
    """`cells` holds each column's distinct cells. What the user states comes before anything that they show."""
    marks = {c.name: _votes(_witnesses(c, cells[c.name]), mark_shown) for c in columns if c.kind.is_number}
    orders = {c.name: _votes(_texts(cells[c.name]), order_shown) for c in columns if c.kind.is_date}
    conventions = {}
    for column in columns:
        mark = order = None
        if column.kind.is_number:
            mark = decimal_mark or _winner(marks[column.name])
            mark = mark or _borrowed_mark(column, cells[column.name], set().union(*marks.values()), delimiter)
        if column.kind.is_date:
            shown = set().union(*orders.values())
            order = date_order or _winner(orders[column.name]) or (shown.pop() if len(shown) == 1 else None)
        conventions[column.name] = Convention(mark, order, forgive_noise=True)
    return conventions


def _borrowed_mark(column: Column, cells: Iterable[Cell], shown: set[str], delimiter: str) -> str | None:
    """The mark of a column that proves none itself, given those `shown` by the other columns."""
    if delimiter == "," and "," not in shown:
        return "."
    if len(shown) != 1:
        return None
    (mark,) = shown
    # Nobody writes cents or contracts with three decimals, so a neighbour's word is not enough to make 1,250 of 1.25.
    if column.kind in (MONEY, INTEGER) and any(map(_THREE_DECIMALS[mark].search, _texts(cells))):
        return None
    return mark


def _witnesses(column: Column, cells: Iterable[Cell]) -> Iterable[str]:
    if column.kind not in (MONEY, INTEGER):
        return _texts(cells)
    # 1250,000 is as likely to have lost a comma as to have three decimals.
    return (text for text in _texts(cells) if "," not in text or not re.search(r"[0-9]{4},[0-9]{3}(?![0-9])", text))


def _texts(cells: Iterable[Cell]) -> Iterable[str]:
    return (trim(cell) for cell in cells if isinstance(cell, str))


def _votes(texts: Iterable[str], shown: Callable[[str], str | None]) -> Counter[str]:
    return Counter(filter(None, map(shown, texts)))


def _winner(votes: Counter[str]) -> str | None:
    """In a column that mixes conventions the rarer one loses, and its cells are reported."""
    return votes.most_common(1)[0][0] if votes else None
