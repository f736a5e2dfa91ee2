"""Dealer quotes and index history, as users bring them."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from common.errors import Invalid, Problem
from common.tables import DATE, DECIMAL, Column, Kind, Row, read_table
from common.tables.cells import NumberCell

HIGHEST_FRACTION = 3  # a bare volatility above this is a percentage
_LEAST_VOLATILITY = 0.005
_MOST_ROWS = 100_000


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
        data,
        DEALER_COLUMNS,
        name=name,
        unique=("expiry", "strike"),
        check=_above_zero,
        max_rows=_MOST_ROWS,
        **options,
    )
    if not rows:
        raise Invalid(f"{name} is empty: it has no dealer quote.")
    in_percent = _bare_figures_are_percentages(rows, name)
    quotes = []
    for row in rows:
        figure = row["implied_volatility"]
        if in_percent or isinstance(figure, _Percentage):
            figure /= 100
        volatility = float(figure)
        if not _LEAST_VOLATILITY <= volatility <= HIGHEST_FRACTION:
            raise Invalid(f"{name}, line {row.line}: a volatility of {volatility:.2%} is not believable.")
        quotes.append(DealerQuote(expiry=row["expiry"], strike=float(row["strike"]), volatility=volatility))
    return quotes


def _bare_figures_are_percentages(rows: Sequence[Row], name: str) -> bool:
    """Those written with no % must be all fractions or all percentages."""
    figures = [row["implied_volatility"] for row in rows]
    bare = [figure for figure in figures if not isinstance(figure, _Percentage)]
    some_percentages = any(figure > HIGHEST_FRACTION for figure in bare)
    some_fractions = any(figure <= HIGHEST_FRACTION for figure in bare)
    if some_percentages and some_fractions:
        raise Invalid(
            f"{name} is ambiguous: it has volatilities like 0.22 and like 22. Write them all one way, or with %."
        )
    return some_percentages


def read_history(data: bytes, *, name: str, **options: Any) -> list[Close]:
    rows = read_table(
        data,
        HISTORY_COLUMNS,
        name=name,
        unique=("date",),
        check=_above_zero,
        max_rows=_MOST_ROWS,
        **options,
    )
    if not rows:
        raise Invalid(f"{name} is empty: it has no history.")
    closes = [Close(day=row["date"], level=float(row["spx_close"]), volatility=float(row["vix_close"])) for row in rows]
    return sorted(closes)
