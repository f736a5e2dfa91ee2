"""The table that a bid sheet is read from."""

from collections.abc import Iterable

from auctions.sheets import Line
from common.tables import MONEY, PERCENT, TEXT, Column, Row

SHEET_COLUMNS = (
    Column("percent", PERCENT, aliases=("percentage", "share")),
    Column("price", MONEY),
    Column("third_party", TEXT, required=False, default=""),
)


def lines_from(rows: Iterable[Row]) -> list[Line]:
    return [Line(row["percent"], row["price"], row["third_party"]) for row in rows]
