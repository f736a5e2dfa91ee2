"""Listed options: their OSI (Options Symbology Initiative) symbols, and the terms that a symbol's root implies."""

import re
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from common.errors import Invalid
from common.holdings import Holding
from common.money import decimal_text
from common.tables.cells import quoted

LISTED_MULTIPLIER = 100


class _Root(NamedTuple):
    underlying: str
    settlement: str
    style: str = "european"


# Cash-settled European index options. OEX is not here because it is American.
_INDEX_ROOTS = {
    "SPX": _Root("SPX", "open"),
    "SPXW": _Root("SPX", "close"),
    "SPXPM": _Root("SPX", "close"),
    "SPXQ": _Root("SPX", "close"),
    "XSP": _Root("XSP", "close"),
    "XEO": _Root("OEX", "close"),
    "NDX": _Root("NDX", "open"),
    "NDXP": _Root("NDX", "close"),
    "XND": _Root("XND", "close"),
    "RUT": _Root("RUT", "open"),
    "RUTW": _Root("RUT", "close"),
    "MRUT": _Root("MRUT", "close"),
    "DJX": _Root("DJX", "open"),
    "VIX": _Root("VIX", "open"),
    "VIXW": _Root("VIX", "open"),
    "MXEA": _Root("MXEA", "close"),
    "MXEF": _Root("MXEF", "close"),
}
_OSI = re.compile(
    r"(?P<root>[A-Z][A-Z0-9]{0,5}) *"
    r"(?P<year>[0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})"
    r"(?P<type>[CP])"
    r"(?P<dollars>[0-9]{5})(?P<thousandths>[0-9]{3})"
)
_ROOT_WIDTH = 6
_OSI_YEARS = range(2000, 2100)


@lru_cache(maxsize=10_000)
def parse_osi(symbol: str) -> Holding:
    """The option that a padded or compact OSI symbol names, with a quantity of 0 and no mark."""
    parts = _OSI.fullmatch(" ".join(symbol.upper().split()))
    if not parts:
        raise Invalid(f"{quoted(symbol)} is not an OSI symbol such as SPXW200323C01500000.")
    try:
        expiry = date(_OSI_YEARS.start + int(parts["year"]), int(parts["month"]), int(parts["day"]))
    except ValueError:
        raise Invalid(f"The expiry in {quoted(symbol)} is not a date.") from None
    strike = Decimal(f"{parts['dollars']}.{parts['thousandths']}")
    if strike == 0:
        raise Invalid(f"The strike in {quoted(symbol)} is zero.")
    return listed_option(
        root=parts["root"],
        type="call" if parts["type"] == "C" else "put",
        strike=Decimal(decimal_text(strike)),
        expiry=expiry,
    )


def listed_option(*, root: str, type: str, strike: Decimal, expiry: date) -> Holding:
    """The option with the usual terms for its root, a quantity of 0 and no mark."""
    terms = _INDEX_ROOTS.get(root)
    if terms is None:
        terms = _Root(underlying=root, settlement="close", style="american")
    return Holding(
        underlying=terms.underlying,
        type=type,
        strike=strike,
        expiry=expiry,
        style=terms.style,
        settlement=terms.settlement,
        multiplier=LISTED_MULTIPLIER,
        quantity=0,
        mark=None,
        symbol=_padded_symbol(root, type, strike, expiry),
    )


def root_of(option: Holding) -> str:
    return option.symbol[:_ROOT_WIDTH].rstrip()


def _padded_symbol(root: str, type: str, strike: Decimal, expiry: date) -> str:
    """Empty where no OSI symbol can spell the terms."""
    thousandths = Fraction(strike) * 1000
    if thousandths.denominator != 1 or expiry.year not in _OSI_YEARS:
        return ""
    symbol = f"{root.ljust(_ROOT_WIDTH)}{expiry:%y%m%d}{type[0].upper()}{int(thousandths):08}"
    return symbol if _OSI.fullmatch(symbol) else ""
