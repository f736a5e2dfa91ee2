"""The kinds of contract. Each module holds one kind's terms and rules, as pure functions."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.errors import Invalid
from common.money import decimal_text
from common.signing import Json
from contracts.kinds.credit import Credit
from contracts.kinds.cross_rate import CrossRate
from contracts.kinds.fixed_return import FixedReturn
from contracts.kinds.otc_index import OtcIndex
from contracts.kinds.stock import Stock

Terms = OtcIndex | FixedReturn | Credit | CrossRate | Stock

KINDS: dict[str, type[Terms]] = {kind.kind: kind for kind in (OtcIndex, FixedReturn, Credit, CrossRate, Stock)}
_READERS: dict[Any, Any] = {
    date: date.fromisoformat,
    Decimal: Decimal,
    Fraction: Fraction,
    tuple[str, ...]: tuple,
    Mapping[str, Fraction]: lambda values: {name: Fraction(text) for name, text in values.items()},
}


def to_json(value: Any) -> Any:
    """Terms, or any frozen dataclass of exact values, with one spelling for each value."""
    if hasattr(value, "__dataclass_fields__"):
        value = vars(value)
    if isinstance(value, Mapping):
        return {name: to_json(inner) for name, inner in value.items()}
    if isinstance(value, Decimal):
        return decimal_text(value)
    return str(value) if isinstance(value, date | Fraction) else list(value) if isinstance(value, tuple) else value


def from_json(kind: type, data: Json) -> Any:
    return kind(
        **{f.name: _READERS.get(f.type, lambda same: same)(data[f.name]) for f in fields(kind) if f.name in data}
    )


def listed_terms(kind: str, given: Mapping[str, Any]) -> Terms:
    """A new series' terms, from those that its lister gave. A term that is None was not given."""
    cls = KINDS[kind]
    given = {name: value for name, value in given.items() if value is not None}
    if foreign := sorted(given.keys() - set(cls.listed)):
        raise Invalid(f"The kind {kind} has no {', '.join(foreign)}. Its terms are: {', '.join(cls.listed)}.")
    given = cls.with_defaults(given)
    required = [f.name for f in fields(cls) if f.default is MISSING and f.default_factory is MISSING]
    if absent := [name for name in required if name not in given and name in cls.listed]:
        raise Invalid(f"The kind {kind} needs {', '.join(absent)}.")
    return cls(**given)
