"""The kinds of contract. Each module holds one kind's terms and rules, as pure functions.

A new kind is one module, with a subclass of `Kind` and a `TermsFormat`, and one `register` line here. Nothing outside
this package asks which kind a series is: it asks the kind for the rule.
"""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.errors import Invalid
from common.formats import VERSION_KEY
from common.money import decimal_text
from common.signing import Json
from contracts.kinds import stored
from contracts.kinds.credit import Credit
from contracts.kinds.cross_rate import CrossRate
from contracts.kinds.fixed_return import FixedReturn
from contracts.kinds.listing import SHARED_TERMS, OwnTerm
from contracts.kinds.otc_index import OtcIndex
from contracts.kinds.stock import Stock
from contracts.kinds.storing import TermsFormat, spelled
from contracts.kinds.terms import Kind

Terms = Kind  # an instance of a kind is one series' terms

# Both by the kind's name.
KINDS: dict[str, type[Kind]] = {}
FORMATS: dict[str, TermsFormat] = {}


def own_terms() -> dict[str, OwnTerm]:
    """By name, the terms that the kinds add to the shared ones."""
    added: dict[str, OwnTerm] = {}
    for kind in KINDS.values():
        added |= {term.name: term for term in kind.own_terms}
    return added


def register(kind: type[Kind], terms_format: TermsFormat) -> None:
    if kind.kind in KINDS:
        raise ValueError(f"The kind {kind.kind} is already registered.")
    if kind.fungible_by_terms and not terms_format.identity:
        raise ValueError(f"The kind {kind.kind} is fungible by its terms, so its format needs an identity.")
    for term in kind.own_terms:
        if term.name in SHARED_TERMS or own_terms().get(term.name, term) != term:
            raise ValueError(f"The term {term.name} already has another meaning.")
    undeclared = set(kind.listed) - set(SHARED_TERMS) - {term.name for term in kind.own_terms}
    if undeclared:
        raise ValueError(f"The kind {kind.kind} must declare {', '.join(sorted(undeclared))} among its own terms.")
    KINDS[kind.kind] = kind
    FORMATS[kind.kind] = terms_format


register(OtcIndex, stored.OTC_INDEX)
register(FixedReturn, stored.FIXED_RETURN)
register(Credit, stored.CREDIT)
register(CrossRate, stored.CROSS_RATE)
register(Stock, stored.STOCK)


def kinds_where(rule: Callable[[type[Kind]], object]) -> list[str]:
    """The names of the kinds that follow a rule, for a query."""
    return [name for name, kind in KINDS.items() if rule(kind)]


def listed_terms(kind: str, given: Mapping[str, Any]) -> Terms:
    """A new series' terms, from those that its lister gave. A term that is None was not given."""
    kind_class = KINDS[kind]
    given = {name: value for name, value in given.items() if value is not None}
    foreign = sorted(given.keys() - set(kind_class.listed))
    if foreign:
        raise Invalid(f"The kind {kind} has no {', '.join(foreign)}. Its terms are: {', '.join(kind_class.listed)}.")
    given = kind_class.with_defaults(given)
    absent = [name for name in _without_defaults(kind_class) if name in kind_class.listed and name not in given]
    if absent:
        raise Invalid(f"The kind {kind} needs {', '.join(absent)}.")
    return kind_class(**given)


def _without_defaults(kind_class: type) -> list[str]:
    return [field.name for field in fields(kind_class) if field.default is MISSING and field.default_factory is MISSING]


def write_terms(terms: Terms) -> Json:
    return spelled(FORMATS[terms.kind].write(terms))


def published_terms(terms: Terms) -> Json:
    """As programs are given them: in the newest layout, whichever they were stored in."""
    return {name: value for name, value in write_terms(terms).items() if name != VERSION_KEY}


def read_terms(kind: str, details: Json) -> Terms:
    read = FORMATS[kind].versions.reader_for(details)
    return read(details)


def description_of(terms: Terms) -> str:
    """What a series is stored under. Two series that are fungible have the same."""
    identity = FORMATS[terms.kind].identity
    return identity(terms) if identity else str(terms)


# `to_json` and `from_json` follow a dataclass's fields as they are today, so nothing that is stored may use them.

_READERS: dict[Any, Callable[[Any], Any]] = {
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
    return spelled(value)


def from_json(kind: type, data: Json) -> Any:
    values = {}
    for field in fields(kind):
        if field.name in data:
            read = _READERS.get(field.type)
            values[field.name] = read(data[field.name]) if read else data[field.name]
    return kind(**values)
