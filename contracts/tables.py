"""The tables of series and positions that users bring."""

from typing import Any

from common.errors import Invalid
from common.tables import CODE, DATE, DECIMAL, INTEGER, MAPPING, MONEY, TEXT, Column, Kind, choice
from contracts.kinds import KINDS, own_terms
from contracts.kinds.listing import OwnTerm, TermType
from members.tables import ACCOUNT


def _amounts_by_name(value: Any, convention: Any) -> dict[str, int]:
    given = MAPPING.read(value, convention)
    with_decimal_point = convention._replace(decimal_mark=".")
    amounts = {CODE.read(name, convention): MONEY.read(amount, with_decimal_point) for name, amount in given.items()}
    if len(amounts) < len(given) or "" in amounts:
        raise Invalid("An entity is unnamed, or named twice.")
    return amounts


ENTITIES = Kind("entities", _amounts_by_name)
TYPE = choice("put", "call", "finish_high", "finish_low", p="put", c="call")
STYLE = choice("european", "american", e="european", a="american")
SETTLEMENT = choice("open", "close", am="open", pm="close")

# How a cell of each shared term is read.
TERM_KINDS = {
    "underlying": CODE,
    "type": TYPE,
    "strike": DECIMAL,
    "expiry": DATE,
    "style": STYLE,
    "settlement": SETTLEMENT,
    "amount": MONEY,
    "entities": ENTITIES,
    "payout": choice("single", "multiple"),
    "last_trading_day": DATE,
    "currency": CODE,
    "units": INTEGER,
    "shares": INTEGER,
    "standard_shares": INTEGER,
    "multiplier": INTEGER,
}
_CELLS_BY_TYPE = {
    TermType.CODE: CODE,
    TermType.COUNT: INTEGER,
    TermType.DAY: DATE,
    TermType.DECIMAL: DECIMAL,
    TermType.MONEY: MONEY,
}


def _cell_for(term: OwnTerm) -> Kind:
    return choice(*term.choices) if term.type is TermType.CHOICE else _CELLS_BY_TYPE[term.type]


def series_columns() -> tuple[Column, ...]:
    """With the terms of every kind of contract that is registered."""
    terms = TERM_KINDS | {name: _cell_for(term) for name, term in own_terms().items()}
    return (
        Column("series", TEXT),
        Column("kind", choice(*KINDS)),
        *(Column(name, cell, required=False) for name, cell in terms.items()),
    )


SERIES_COLUMNS = series_columns()
BOOK_COLUMNS = (
    Column("member", CODE),
    Column("account", ACCOUNT),
    Column("series", TEXT),
    Column("quantity", INTEGER),
    Column("customer_id", TEXT, required=False, default=""),
)
