"""How a kind says what is stored of its terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.formats import Format
from common.signing import Json


@dataclass(frozen=True)
class TermsFormat:
    """The writer and the readers name every key, so that a change to a kind's fields changes nothing stored."""

    write: Callable[[Any], Json]  # the newest version, with exact values that `spelled` turns into JSON
    versions: Format[Callable[[Json], Any]]
    # For a kind that is fungible by its terms: the words by which a series is stored and found. They never change.
    identity: Callable[[Any], str] | None = None
    # Where else than in its underlying a series names a symbol: keys that hold a currency, or shares by symbol.
    currency_keys: tuple[str, ...] = ()
    property_keys: tuple[str, ...] = ()


def spelled(value: Any) -> Any:
    """Exact values as JSON, with one spelling for each. Stored digests depend on these spellings."""
    if isinstance(value, Mapping):
        return {key: spelled(inner) for key, inner in value.items()}
    if isinstance(value, Decimal):
        digits = format(value, "f")
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    if isinstance(value, date | Fraction):
        return str(value)
    if isinstance(value, tuple):
        return list(value)
    return value
