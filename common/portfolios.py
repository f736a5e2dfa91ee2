"""A portfolio of options, as an auction offers it. Quantities are signed: negative is short."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.errors import Invalid, Problem
from common.fixml import read_position_report
from common.holding_format import holding_record, stored_holding
from common.holdings import Holding
from common.listed_options import LISTED_MULTIPLIER, listed_option, parse_osi, root_of
from common.money import MAX_UNITS, to_minor
from common.safe_xml import looks_like_xml
from common.tables import CODE, DATE, DECIMAL, INTEGER, Column, Row, choice, read_records, read_table
from common.tables.limits import MAX_PROBLEMS
from common.tables.report import Report

__all__ = [
    "FIXED_RETURN_PAYOUT",
    "LISTED_MULTIPLIER",
    "POSITION_COLUMNS",
    "Holding",
    "holding_record",
    "holdings_from_records",
    "holdings_from_rows",
    "net_asset_value",
    "parse_osi",
    "position_problems",
    "read_portfolio",
    "stored_holding",
]

FIXED_RETURN_PAYOUT = Decimal(100)

_FIXED_RETURN_TYPES = ("finish_high", "finish_low")
_REQUIRED_WITHOUT_A_SYMBOL = ("underlying", "type", "strike", "expiry")
_IMPLIED_BY_A_SYMBOL = (*_REQUIRED_WITHOUT_A_SYMBOL, "style", "settlement", "multiplier")

# The terms have no defaults here, so that a row with a symbol is held only to what it states.
POSITION_COLUMNS = (
    Column("symbol", CODE, required=False, aliases=("osi", "osi_symbol", "option_symbol")),
    Column("underlying", CODE, required=False),
    Column(
        "type",
        choice("put", "call", "finish_high", "finish_low", p="put", c="call"),
        required=False,
        aliases=("put_call", "call_put"),
    ),
    Column("strike", DECIMAL, required=False, aliases=("strike_price",)),
    Column("expiry", DATE, required=False, aliases=("expiration", "expiry_date", "expiration_date")),
    Column("style", choice("european", "american", e="european", a="american"), required=False),
    Column("settlement", choice("open", "close", am="open", pm="close"), required=False),
    Column("multiplier", INTEGER, required=False),
    Column("quantity", INTEGER, aliases=("qty",)),
    Column("mark", DECIMAL, required=False),
    Column("payout", DECIMAL, required=False),
)


def read_portfolio(
    data: bytes,
    *,
    name: str,
    decimal_mark: str | None = None,
    date_order: str | None = None,
) -> list[Holding]:
    """Read a `positions` table (CSV or XLSX) or a FIXML position report, in file order."""
    if looks_like_xml(data):
        return [_reported_holding(position) for position in read_position_report(data, name=name)]
    rows = read_table(
        data,
        POSITION_COLUMNS,
        name=name,
        decimal_mark=decimal_mark,
        date_order=date_order,
        check=position_problems,
    )
    return [_holding(row) for row in rows]


def holdings_from_records(records: list[Any], *, name: str) -> list[Holding]:
    rows = read_records(records, POSITION_COLUMNS, name=name, check=position_problems)
    return [_holding(row) for row in rows]


def holdings_from_rows(rows: Iterable[Row]) -> list[Holding]:
    """Rows that were read with `POSITION_COLUMNS`."""
    rows = list(rows)
    report = Report("The portfolio")
    for row in rows:
        for problem in position_problems(row):
            report.add(problem.message, problem.field, row.line)
    report.raise_if_any()
    return [_holding(row) for row in rows]


def position_problems(row: Row) -> Iterator[Problem]:
    """The `check` for a table of `POSITION_COLUMNS`."""
    for field in ("strike", "multiplier", "payout"):
        if row[field] is not None and row[field] <= 0:
            yield Problem("This must be above zero.", field)
    if row["mark"] is not None and row["mark"] < 0:
        yield Problem("A mark cannot be negative. A short position has a negative quantity.", "mark")
    if row["symbol"]:
        yield from _disagreements_with_symbol(row)
    else:
        yield from _missing_terms(row)


def net_asset_value(holdings: Iterable[Holding]) -> int:
    """In cents, rounded once. Negative where the portfolio is a liability."""
    total = Fraction(0)
    unmarked = []
    for number, holding in enumerate(holdings, start=1):
        if holding.mark is None:
            unmarked.append(Problem(f"Position {number} ({holding.description}) has no mark.", "mark"))
        else:
            total += holding.quantity * holding.multiplier * Fraction(holding.mark)
    if unmarked:
        raise Invalid(
            f"The net asset value needs a mark for every position. Positions without one: {len(unmarked):,}.",
            problems=unmarked[:MAX_PROBLEMS],
        )
    cents = to_minor(total)
    if abs(cents) >= MAX_UNITS:
        raise Invalid("The net asset value is too large. Check the quantities and marks.")
    return cents


def _missing_terms(row: Row) -> Iterator[Problem]:
    for field in _REQUIRED_WITHOUT_A_SYMBOL:
        if row[field] is None:
            yield Problem("This is required where there is no symbol.", field)


def _disagreements_with_symbol(row: Row) -> Iterator[Problem]:
    try:
        option = parse_osi(row["symbol"])
    except Invalid as refusal:
        yield Problem(refusal.message, "symbol")
        return
    for field in _IMPLIED_BY_A_SYMBOL:
        stated = row[field]
        if stated is None:
            continue
        if field == "underlying" and stated == root_of(option):  # SPXW for SPX
            continue
        implied = getattr(option, field)
        if stated != implied:
            yield Problem(f"This says {stated}, but the symbol means {implied}.", field)


def _holding(row: Row) -> Holding:
    if row["symbol"]:
        return replace(parse_osi(row["symbol"]), quantity=row["quantity"], mark=row["mark"])
    payout = None
    if row["type"] in _FIXED_RETURN_TYPES:
        payout = row["payout"] or FIXED_RETURN_PAYOUT
    return Holding(
        underlying=row["underlying"],
        type=row["type"],
        strike=row["strike"],
        expiry=row["expiry"],
        style=row["style"] or "european",
        settlement=row["settlement"] or "close",
        multiplier=row["multiplier"] or 1,
        quantity=row["quantity"],
        mark=row["mark"],
        payout=payout,
    )


def _reported_holding(position: dict[str, Any]) -> Holding:
    usual = listed_option(
        root=position["root"],
        type=position["type"],
        strike=position["strike"],
        expiry=position["expiry"],
    )
    style = position["style"] or usual.style
    has_usual_terms = style == usual.style and position["multiplier"] == usual.multiplier
    return replace(
        usual,
        style=style,
        multiplier=position["multiplier"],
        quantity=position["quantity"],
        mark=position["mark"],
        # A symbol implies the usual terms, so an option with others goes without one.
        symbol=usual.symbol if has_usual_terms else "",
    )
