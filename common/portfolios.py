"""A portfolio of options, as an auction offers it. Quantities are signed: negative is short."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from common.errors import Invalid, Problem
from common.fixml import read_position_report
from common.money import MAX_UNITS, decimal_text, to_minor
from common.safe_xml import looks_like_xml
from common.tables import CODE, DATE, DECIMAL, INTEGER, Column, Row, choice, read_records, read_table
from common.tables.cells import quoted
from common.tables.limits import MAX_PROBLEMS
from common.tables.report import Report

LISTED_MULTIPLIER = 100
FIXED_RETURN_PAYOUT = Decimal(100)

# Cash-settled European index options: each root's underlying, and the value on which it settles.
# OEX is not here because it is American.
_INDEX_ROOTS = {
    "SPX": ("SPX", "open"),
    "SPXW": ("SPX", "close"),
    "SPXPM": ("SPX", "close"),
    "SPXQ": ("SPX", "close"),
    "XSP": ("XSP", "close"),
    "XEO": ("OEX", "close"),
    "NDX": ("NDX", "open"),
    "NDXP": ("NDX", "close"),
    "XND": ("XND", "close"),
    "RUT": ("RUT", "open"),
    "RUTW": ("RUT", "close"),
    "MRUT": ("MRUT", "close"),
    "DJX": ("DJX", "open"),
    "VIX": ("VIX", "open"),
    "VIXW": ("VIX", "open"),
    "MXEA": ("MXEA", "close"),
    "MXEF": ("MXEF", "close"),
}
_OSI = re.compile(r"([A-Z][A-Z0-9]{0,5}) *([0-9]{2})([0-9]{2})([0-9]{2})([CP])([0-9]{5})([0-9]{3})")
_OTC_TERMS = ("underlying", "type", "strike", "expiry")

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


@dataclass(frozen=True)
class Holding:
    """`strike` and `mark` are per unit of the underlying. Only a listed option has a `symbol`."""

    underlying: str
    type: str
    strike: Decimal
    expiry: date
    style: str
    settlement: str
    multiplier: int
    quantity: int
    mark: Decimal | None
    symbol: str = ""
    series: str = ""  # its name in the house's own book, if it was drawn from there
    payout: Decimal | None = None  # dollars a contract, for a fixed return option

    @property
    def description(self) -> str:
        """`SPX 3,000 put, 17 Dec 2021, European, close`"""
        strike = _without_zeros(format(self.strike, ",f"))
        expiry = f"{self.expiry.day} {self.expiry:%b %Y}"
        return (
            f"{self.underlying} {strike} {self.type.replace('_', ' ')}, {expiry}, "
            f"{self.style.capitalize()}, {self.settlement}"
        )


@lru_cache(maxsize=10_000)
def parse_osi(symbol: str) -> Holding:
    """The option that a padded or compact OSI symbol names, with a quantity of 0 and no mark."""
    match = _OSI.fullmatch(" ".join(symbol.upper().split()))
    if not match:
        raise Invalid(f"{quoted(symbol)} is not an OSI symbol such as SPXW200323C01500000.")
    root, year, month, day, letter, dollars, thousandths = match.groups()
    try:
        expiry = date(2000 + int(year), int(month), int(day))
    except ValueError:
        raise Invalid(f"The expiry in {quoted(symbol)} is not a date.") from None
    strike = Decimal(_without_zeros(f"{dollars}.{thousandths}"))
    if not strike:
        raise Invalid(f"The strike in {quoted(symbol)} is zero.")
    return _listed(root, "call" if letter == "C" else "put", strike, expiry)


def read_portfolio(
    data: bytes, *, name: str, decimal_mark: str | None = None, date_order: str | None = None
) -> list[Holding]:
    """Read a `positions` table (CSV or XLSX) or a FIXML position report, in file order."""
    if looks_like_xml(data):
        return [_reported(**position) for position in read_position_report(data, name=name)]
    rows = read_table(
        data, POSITION_COLUMNS, name=name, decimal_mark=decimal_mark, date_order=date_order, check=position_problems
    )
    return list(map(_holding, rows))


def holdings_from_records(records: list[Any], *, name: str) -> list[Holding]:
    return list(map(_holding, read_records(records, POSITION_COLUMNS, name=name, check=position_problems)))


def holdings_from_rows(rows: Iterable[Row]) -> list[Holding]:
    """Rows that were read with `POSITION_COLUMNS`."""
    rows, report = list(rows), Report("The portfolio")
    for row in rows:
        for problem in position_problems(row):
            report.add(problem.message, problem.field, row.line)
    report.raise_if_any()
    return list(map(_holding, rows))


def holding_record(holding: Holding) -> dict[str, Any]:
    """As JSON that `holdings_from_records` reads back."""
    exact = {"strike": holding.strike, "mark": holding.mark, "payout": holding.payout}
    figures = {name: None if value is None else decimal_text(value) for name, value in exact.items()}
    record = vars(holding) | figures | {"expiry": holding.expiry.isoformat()}
    return {name: value for name, value in record.items() if value not in (None, "")}


def stored_holding(record: dict[str, Any]) -> Holding:
    """Reads back a `holding_record` of the house's own, which needs no checking and may be of any kind."""
    exact: dict[str, Any] = {
        name: Decimal(record[name]) if name in record else None for name in ("strike", "mark", "payout")
    }
    exact["expiry"] = date.fromisoformat(record["expiry"])
    return Holding(**record | exact)


def position_problems(row: Row) -> Iterator[Problem]:
    """The `check` for a table of `POSITION_COLUMNS`."""
    for field in ("strike", "multiplier", "payout"):
        if row[field] is not None and row[field] <= 0:
            yield Problem("This must be above zero.", field)
    if row["mark"] is not None and row["mark"] < 0:
        yield Problem("A mark cannot be negative. A short position has a negative quantity.", "mark")
    if not row["symbol"]:
        for field in _OTC_TERMS:
            if row[field] is None:
                yield Problem("This is required where there is no symbol.", field)
        return
    try:
        listed = parse_osi(row["symbol"])
    except Invalid as refusal:
        yield Problem(refusal.message, "symbol")
        return
    for field in (*_OTC_TERMS, "style", "settlement", "multiplier"):
        stated, meant = row[field], getattr(listed, field)
        if stated not in (None, meant) and not (field == "underlying" and stated == listed.symbol[:6].rstrip()):
            yield Problem(f"This says {stated}, but the symbol means {meant}.", field)


def net_asset_value(holdings: Iterable[Holding]) -> int:
    """In cents, rounded once. Negative where the portfolio is a liability."""
    total, unmarked = Fraction(0), []
    for number, holding in enumerate(holdings, 1):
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


def _holding(row: Row) -> Holding:
    if row["symbol"]:
        return replace(parse_osi(row["symbol"]), quantity=row["quantity"], mark=row["mark"])
    return Holding(
        **{term: row[term] for term in _OTC_TERMS},
        style=row["style"] or "european",
        settlement=row["settlement"] or "close",
        multiplier=row["multiplier"] or 1,
        quantity=row["quantity"],
        mark=row["mark"],
        payout=(row["payout"] or FIXED_RETURN_PAYOUT) if row["type"].startswith("finish") else None,
    )


def _listed(root: str, type: str, strike: Decimal, expiry: date) -> Holding:
    underlying, settlement = _INDEX_ROOTS.get(root, (root, "close"))
    style = "european" if root in _INDEX_ROOTS else "american"
    thousandths = Fraction(strike) * 1000
    symbol = f"{root:<6}{expiry:%y%m%d}{type[0].upper()}{int(thousandths):08}"
    if thousandths.denominator != 1 or expiry.year // 100 != 20 or not _OSI.fullmatch(symbol):
        symbol = ""
    return Holding(underlying, type, strike, expiry, style, settlement, LISTED_MULTIPLIER, 0, None, symbol)


def _reported(
    root: str,
    type: str,
    strike: Decimal,
    expiry: date,
    style: str | None,
    multiplier: int,
    quantity: int,
    mark: Decimal | None,
) -> Holding:
    usual = _listed(root, type, strike, expiry)
    actual = replace(usual, style=style or usual.style, multiplier=multiplier)
    # A symbol implies the usual terms, so an option with others goes without one.
    return replace(actual, quantity=quantity, mark=mark, symbol=usual.symbol if actual == usual else "")


def _without_zeros(figure: str) -> str:
    return figure.rstrip("0").rstrip(".") if "." in figure else figure
