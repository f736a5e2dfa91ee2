"""The tables of series and positions that users bring."""

from typing import Any

from common.errors import Invalid
from common.tables import CODE, DATE, DECIMAL, INTEGER, MAPPING, MONEY, TEXT, Column, Kind, choice
from contracts.kinds import KINDS
from members.tables import ACCOUNT


def _amounts_by_name(value: Any, convention: Any) -> dict[str, int]:
    given = MAPPING.read(value, convention)
    amounts = {
        CODE.read(name, convention): MONEY.read(amount, convention._replace(decimal_mark="."))
        for name, amount in given.items()
    }
    if len(amounts) < len(given) or "" in amounts:
        raise Invalid("An entity is unnamed, or named twice.")
    return amounts


ENTITIES = Kind("entities", _amounts_by_name)
TYPE = choice("put", "call", "finish_high", "finish_low", p="put", c="call")
STYLE = choice("european", "american", e="european", a="american")
SETTLEMENT = choice("open", "close", am="open", pm="close")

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
    **dict.fromkeys(("units", "shares", "standard_shares", "multiplier"), INTEGER),
}
SERIES_COLUMNS = (
    Column("series", TEXT),
    Column("kind", choice(*KINDS)),
    *(Column(name, kind, required=False) for name, kind in TERM_KINDS.items()),
)
BOOK_COLUMNS = (
    Column("member", CODE),
    Column("account", ACCOUNT),
    Column("series", TEXT),
    Column("quantity", INTEGER),
    Column("customer_id", TEXT, required=False, default=""),
)
