"""Series for the tests of the book's forms. The day is Friday 20 March 2020."""

from datetime import date
from decimal import Decimal

from common.access import SYSTEM
from contracts.models import Position
from contracts.services.book import load_positions
from contracts.services.series import get_series, list_series

_CALL = {"type": "call", "expiry": date(2020, 12, 18)}
_TERMS = {
    "QRS": _CALL | {"kind": "stock", "underlying": "QRS", "strike": Decimal(60), "shares": 100},
    "BASKET": {
        "kind": "credit",
        "entities": {"ACME": 1000_00, "BOLT": 2500_00},
        "payout": "multiple",
        "last_trading_day": date(2020, 12, 18),
    },
    "EURJPY": {
        **_CALL,
        "kind": "cross_rate",
        "underlying": "EUR",
        "currency": "JPY",
        "units": 1000,
        "strike": Decimal(120),
        "style": "american",
    },
}


def open_series(name):
    """A is long 10 of it, and B short."""
    list_series([{"series": name, **_TERMS[name]}], actor=SYSTEM)
    long = {"series": name, "account": "firm", "member": "A", "quantity": 10}
    load_positions([long, long | {"member": "B", "quantity": -10}], actor=SYSTEM)
    return get_series(name)


def all_positions():
    return list(Position.objects.values_list("member", "account", "customer_id", "quantity"))
