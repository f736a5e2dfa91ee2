"""A holding as JSON: stored in valuations and drills, and signed among an auction record's positions."""

from datetime import date
from decimal import Decimal
from typing import Any

from common.formats import Format
from common.holdings import Holding
from common.money import decimal_text


def holding_record(holding: Holding) -> dict[str, Any]:
    """Writes version 1, which leaves out whatever is empty."""
    record = {
        "underlying": holding.underlying,
        "type": holding.type,
        "strike": _write_decimal(holding.strike),
        "expiry": holding.expiry.isoformat(),
        "style": holding.style,
        "settlement": holding.settlement,
        "multiplier": holding.multiplier,
        "quantity": holding.quantity,
        "mark": _write_decimal(holding.mark),
        "symbol": holding.symbol,
        "series": holding.series,
        "payout": _write_decimal(holding.payout),
    }
    return {key: value for key, value in record.items() if value not in (None, "")}


def stored_holding(record: dict[str, Any]) -> Holding:
    """Reads back a `holding_record` of the house's own, which needs no checking and may be of any kind."""
    read = _FORMAT.reader_for(record)
    return read(record)


def _read_version_1(record: dict[str, Any]) -> Holding:
    return Holding(
        underlying=record["underlying"],
        type=record["type"],
        strike=Decimal(record["strike"]),
        expiry=date.fromisoformat(record["expiry"]),
        style=record["style"],
        settlement=record["settlement"],
        multiplier=record["multiplier"],
        quantity=record["quantity"],
        mark=_read_decimal(record.get("mark")),
        symbol=record.get("symbol", ""),
        series=record.get("series", ""),
        payout=_read_decimal(record.get("payout")),
    )


def _write_decimal(value: Decimal | None) -> str | None:
    return None if value is None else decimal_text(value)


def _read_decimal(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


_FORMAT = Format("A stored position", readers={1: _read_version_1})
