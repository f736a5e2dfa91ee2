"""Every field of both records. One that is missing, unknown or misspelt could mislead a reader, so it is refused."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from common.errors import Invalid
from defaults.record.format_1.rules.waterfall import LAYERS

HOUSE_RECORD = "record"
MEMBER_RECORD = "member record"

Layout = Callable[[Any, str], None]  # takes a value and its place, and raises unless it fits


def _require_fit(fits: bool, place: str, expected: str) -> None:
    if not fits:
        raise Invalid(f"This is not a whole Closeout record ({place} must be {expected}).")


def _of_type(kind: type, expected: str) -> Layout:
    def check(value: Any, place: str) -> None:
        _require_fit(type(value) is kind, place, expected)

    return check


def _spelt(pattern: str, expected: str) -> Layout:
    spelling = re.compile(pattern, re.DOTALL | re.ASCII)

    def check(value: Any, place: str) -> None:
        _require_fit(isinstance(value, str) and bool(spelling.fullmatch(value)), place, expected)

    return check


def _or_null(layout: Layout) -> Layout:
    def check(value: Any, place: str) -> None:
        if value is not None:
            layout(value, place)

    return check


def _list_of(layout: Layout) -> Layout:
    def check(value: Any, place: str) -> None:
        _require_fit(isinstance(value, list), place, "a list")
        for index, item in enumerate(value):
            layout(item, f"{place}[{index}]")

    return check


def _map_of(layout: Layout) -> Layout:
    def check(value: Any, place: str) -> None:
        _require_fit(isinstance(value, dict), place, "an object")
        for key, item in value.items():
            layout(item, f"{place}.{key}")

    return check


def _object(required: Mapping[str, Layout], *, optional: Mapping[str, Layout] | None = None) -> Layout:
    known = {**required, **(optional or {})}

    def check(value: Any, place: str) -> None:
        _require_fit(isinstance(value, dict), place, "an object")
        for key in required:
            _require_fit(key in value, f"{place}.{key}", "present")
        for key, item in value.items():
            _require_fit(key in known, f"{place}.{key}", "absent")
            known[key](item, f"{place}.{key}")

    return check


def _signed(body: Mapping[str, Layout]) -> Layout:
    return _object({"body": _object({"kind": _TEXT, **body}), "key": _TEXT, "signature": _TEXT})


_DIGITS = r"(0|[1-9]\d{0,39})"
_TEXT = _spelt(r".*", "text")
_FLAG = _of_type(bool, "true or false")
_INTEGER = _of_type(int, "a whole number")
_MONEY = _spelt(rf"(?!-0\.00)-?{_DIGITS}\.\d\d", "an amount such as -1250000.50")
_SIZE = _spelt(rf"{_DIGITS}\.\d\d", "an amount such as 1250000.50, and not negative")
_UNROUNDED_SIZE = _spelt(rf"{_DIGITS}(\.\d{{1,40}})?", "a plain number, and not negative")
_PERCENT = _spelt(rf"{_DIGITS}\.\d{{4}}", "a percentage such as 12.5000")
_MONTH = _spelt(r"\d{4}-\d\d", "a month such as 2020-02")
_DATE = _spelt(r"\d{4}-\d\d-\d\d", "a date such as 2020-03-20")
_MOMENT = _spelt(r"\d{4}-\d\d-\d\dT[\d:.]+[+-][\d:]+", "a time with its zone")
_SIDE = _spelt("firm|customer", "firm or customer")
_OUTCOME = _spelt("full|partial|failed", "full, partial or failed")

# What both records hold

_HEADING = {
    "kind": _TEXT,
    "format": _INTEGER,
    "made_at": _MOMENT,
    "default": _object({"member": _TEXT, "date": _DATE, "drill": _FLAG}),
    "public_keys": _map_of(_TEXT),
    "audit_head": _TEXT,
}
_LINE = _object({"percent": _PERCENT, "price": _MONEY, "third_party": _TEXT})
_SHEET_AND_RECEIPT = _object(
    {
        "sheet": _object({"round": _TEXT, "member": _TEXT, "lines": _list_of(_LINE), "short": _FLAG, "nonce": _TEXT}),
        "receipt": _signed({"round": _TEXT, "member": _TEXT, "digest": _TEXT, "received_at": _MOMENT}),
    }
)
_ROUND = {
    "manifest": _signed({"round": _TEXT, "deadline": _MOMENT, "digests": _list_of(_TEXT)}),
    "outcome": _OUTCOME,
    "price": _or_null(_MONEY),
    "offered": _list_of(_INTEGER),
}
_AWARD = _object({"percent": _PERCENT, "cash": _MONEY, "quantities": _list_of(_INTEGER)})
_DEPOSITS = {"deposit": _SIZE, "deposit_left": _SIZE, "assessable_left": _SIZE}
_CHARGES = _object({"assessment_ratio": _TEXT, "priority": _SIZE, "proportionate": _SIZE, "assessment": _SIZE})
_WATERFALL = _object(
    {
        "loss": _MONEY,
        **dict.fromkeys(LAYERS, _SIZE),
        "returned_to_estate": _SIZE,
        "customer_margin": _SIZE,
        "returned_for_customers": _SIZE,
    }
)
_TOTALS = _object(
    {
        "margin": _SIZE,
        "nav": _MONEY,
        "waterfall": _WATERFALL,
        "ceilings": _SIZE,
        "shared": _SIZE,
        "sharing_deposits": _SIZE,
        "assessment_caps": _SIZE,
    }
)

# The house's record

_POSITION_TERMS = ("underlying", "type", "style", "settlement", "mark", "symbol", "series", "payout")
_POSITION = _object(
    {"strike": _TEXT, "expiry": _DATE, "multiplier": _INTEGER, "quantity": _INTEGER},
    optional=dict.fromkeys(_POSITION_TERMS, _TEXT),
)
_HOUSE_ROUND = _object(
    {
        **_ROUND,
        "reason": _TEXT,
        "decided_by": _TEXT,
        "amendments": _list_of(_TEXT),
        "sheets": _list_of(_SHEET_AND_RECEIPT),
        "struck": _list_of(_TEXT),
    }
)
_HOUSE_AUCTION = _object(
    {
        "name": _TEXT,
        "side": _SIDE,
        "nav": _MONEY,
        "outlier_tolerance": _UNROUNDED_SIZE,
        "positions": _list_of(_POSITION),
        "rounds": _list_of(_HOUSE_ROUND),
        "private_sale": _or_null(_object({"buyer": _TEXT, "proceeds": _MONEY, "credited": _list_of(_TEXT)})),
    }
)
_RESOURCES = ("margin", "customer_margin", "deposit", "other_assets", "house_contribution")
_SETTLEMENT = _object(
    {
        "version": _INTEGER,
        "by": _TEXT,
        "resources": _object(dict.fromkeys(_RESOURCES, _SIZE)),
        "survivors": _map_of(_object(_DEPOSITS)),
        "totals": _TOTALS,
    }
)
_ROUND_RESULT = _object(
    {"outcome": _OUTCOME, "outlier": _FLAG, "price": _or_null(_MONEY), "sold": _PERCENT, "awards": _map_of(_AWARD)}
)
_AUCTION_RESULT = _object(
    {"name": _TEXT, "nav": _MONEY, "won": _map_of(_PERCENT), "unsold": _PERCENT, "rounds": _list_of(_ROUND_RESULT)}
)
_RESULT = _object(
    {
        "participants": _map_of(_object({"level": _PERCENT, "minimum_bid": _PERCENT})),
        "auctions": _list_of(_AUCTION_RESULT),
        "waterfall": _or_null(_WATERFALL),
        "charges": _map_of(_CHARGES),
    }
)
HOUSE_LAYOUT = _object(
    {
        **_HEADING,
        "margin_month": _MONTH,
        "margins": _map_of(_SIZE),
        "auctions": _list_of(_HOUSE_AUCTION),
        "other_flows": _list_of(_object({"amount": _MONEY, "side": _SIDE, "memo": _TEXT})),
        "settlement": _or_null(_SETTLEMENT),
        "result": _RESULT,
    }
)

# A member's record

_MEMBER_ROUND = _object(
    {
        **_ROUND,
        "sold": _PERCENT,
        "own": _or_null(_SHEET_AND_RECEIPT),
        "tie": _or_null(_object({"left": _PERCENT, "bid": _PERCENT})),
        "award": _or_null(_AWARD),
    }
)
_MEMBER_AUCTION = _object(
    {"name": _TEXT, "nav": _MONEY, "minimum_bid": _PERCENT, "rounds": _list_of(_MEMBER_ROUND), "sold_privately": _FLAG}
)
MEMBER_LAYOUT = _object(
    {
        **_HEADING,
        "member": _TEXT,
        "version": _INTEGER,
        "margin": _SIZE,
        "level": _PERCENT,
        "auctions": _list_of(_MEMBER_AUCTION),
        **_DEPOSITS,
        "charges": _CHARGES,
        "totals": _TOTALS,
    }
)
