"""Dealer quotes and index history, as users bring them."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from common.errors import Invalid, Problem
from common.tables import DATE, DECIMAL, Column, Kind, Row, read_table
from common.tables.cells import NumberCell

HIGHEST_FRACTION = 3  # a bare volatility above this is a percentage


class DealerQuote(NamedTuple):
    expiry: date
    strike: float
    volatility: float


class Close(NamedTuple):
    day: date
    level: float
    volatility: float  # a volatility index, such as the VIX


class _Percentage(Decimal):
    """A figure that says itself that it is a percentage."""


def _volatility(value: Any, convention: Any) -> Decimal:
    if isinstance(value, NumberCell) and value.unit == "%":
        return _Percentage(Decimal(value.digits) * 100)
    if isinstance(value, str) and "%" in value:
        return _Percentage(DECIMAL.read(value.replace("%", "").strip(), convention))
    return Decimal(DECIMAL.read(value, convention))


DEALER_COLUMNS = (
    Column("expiry", DATE, aliases=("expiration", "expiry_date", "expiration_date")),
    Column("strike", DECIMAL, aliases=("strike_price",)),
    Column(
        "implied_volatility",
        Kind("volatility", _volatility, is_number=True, unit="%"),
        aliases=("iv", "vol", "volatility", "implied_vol"),
    ),
)
HISTORY_COLUMNS = (
    Column("date", DATE, aliases=("day",)),
    Column("spx_close", DECIMAL, aliases=("spx", "index", "index_close", "close")),
    Column("vix_close", DECIMAL, aliases=("vix", "volatility", "implied_volatility")),
)


def _above_zero(row: Row) -> Iterator[Problem]:
    for name, value in row.items():
        if not isinstance(value, date) and value <= 0:
            yield Problem("This must be above zero.", name)


def read_dealer_quotes(data: bytes, *, name: str, **options: Any) -> list[DealerQuote]:
    """A volatility is written 0.22, 22 or 22%."""
    rows = read_table(
        data, DEALER_COLUMNS, name=name, unique=("expiry", "strike"), check=_above_zero, max_rows=100_000, **options
    )
    if not rows:
        raise Invalid(f"{name} is empty: it has no dealer quote.")
    figures = [row["implied_volatility"] for row in rows]
    bare = {figure > HIGHEST_FRACTION for figure in figures if not isinstance(figure, _Percentage)}
    if len(bare) > 1:
        raise Invalid(
            f"{name} is ambiguous: it has volatilities like 0.22 and like 22. Write them all one way, or with %."
        )
    quotes = []
    for row, figure in zip(rows, figures, strict=True):
        volatility = float(figure / 100 if isinstance(figure, _Percentage) or True in bare else figure)
        if not 0.005 <= volatility <= HIGHEST_FRACTION:
            raise Invalid(f"{name}, line {row.line}: a volatility of {volatility:.2%} is not believable.")
        quotes.append(DealerQuote(row["expiry"], float(row["strike"]), volatility))
    return quotes


def read_history(data: bytes, *, name: str, **options: Any) -> list[Close]:
    rows = read_table(
        data, HISTORY_COLUMNS, name=name, unique=("date",), check=_above_zero, max_rows=100_000, **options
    )
    if not rows:
        raise Invalid(f"{name} is empty: it has no history.")
    return sorted(Close(row["date"], float(row["spx_close"]), float(row["vix_close"])) for row in rows)
