"""Corporate actions, and breaks in an index. Each kind of contract says what one does to it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from common.days import day_words
from common.errors import Conflict, Invalid
from common.money import decimal_text


class _Fields(NamedTuple):
    needed: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


# For each kind of action.
FIELDS = {
    "cash_dividend": _Fields(needed=("amount",), optional=("special", "market_price", "fund_distribution", "ruling")),
    "split": _Fields(needed=("ratio",)),
    "stock_dividend": _Fields(needed=("ratio",), optional=("special", "ruling")),
    "distribution": _Fields(optional=("amount", "successor", "ratio")),
    "cash_merger": _Fields(needed=("amount",)),
    "merger": _Fields(needed=("successor",), optional=("ratio", "amount")),
    "index_break": _Fields(optional=("ratio", "successor")),
    "tender_offer": _Fields(),
    "rights": _Fields(),
}
RULINGS = ("ordinary", "extraordinary")

_BY_A_PANEL = ("distribution", "index_break")
_SEVERAL_A_DAY = ("cash_dividend", "distribution")
_LARGEST_ORDINARY_RATIO = Fraction(11, 10)  # a stock dividend of 10%
_TOO_MANY_DOLLARS = 10**7
_LARGEST_RATIO = 10_000
_NUMBER = r"([0-9]{1,6}(?:\.[0-9]{1,8})?)"
_RATIO = re.compile(rf"\s*{_NUMBER}\s*(?::|/|-?for-?)\s*{_NUMBER}\s*")


@dataclass(frozen=True)
class CorporateEvent:
    """What a corporate action is and does. `CorporateAction` is the record of one."""

    kind: str
    underlying: str
    ex_date: date
    announced_on: date
    amount: Decimal = Decimal(0)  # dollars a share
    ratio: Fraction = Fraction(1)  # new for each old: shares, or an index's level
    successor: str = ""  # what holders receive, or the index that takes over
    special: bool = False
    market_price: Decimal = Decimal(0)
    fund_distribution: bool = False  # a fund's capital gain, or a pass-through under Interpretation .02
    ruling: str = ""  # a panel's, in place of the general rule

    def __str__(self) -> str:
        name = self.kind.replace("_", " ")
        if self.special:
            name = f"special {name}"
        parts = [f"{name.capitalize()} on {self.underlying}"]
        if self.amount:
            parts.append(f"${decimal_text(self.amount)} a share")
        if self.ratio != 1:
            parts.append(f"{self.ratio.numerator}:{self.ratio.denominator}")
        if self.successor:
            parts.append(self.successor)
        parts.append(f"ex-date {day_words(self.ex_date)}")
        return ", ".join(parts)

    @property
    def needs_a_panel(self) -> bool:
        return self.kind in _BY_A_PANEL or bool(self.ruling)

    @property
    def is_ordinary_stock_dividend(self) -> bool:
        if self.ruling:
            return self.ruling == "ordinary"
        return not self.special and self.ratio <= _LARGEST_ORDINARY_RATIO

    def faults(self) -> Iterator[str]:
        needed, optional = FIELDS[self.kind]
        name = self.kind.replace("_", " ")
        given = self._fields_given()
        for field in needed:
            if field not in given:
                yield f"A {name} needs its {field}."
        for field in sorted(given.difference(needed, optional)):
            yield f"A {name} has no {field}."
        if self.kind in _BY_A_PANEL and not given:
            yield f"A {name} needs one of: {', '.join(optional)}."
        if self.kind == "distribution" and self.amount and self.successor:
            yield "A distribution either lowers the strike by its amount, or joins the unit as its successor."
        if self.kind == "stock_dividend" and self.ratio < 1:
            yield "A stock dividend's ratio is above 1, such as 21:20 for 5%."
        if self.successor == self.underlying:
            yield "The successor must differ from the underlying."
        if not (0 <= self.amount < _TOO_MANY_DOLLARS and 0 <= self.market_price < _TOO_MANY_DOLLARS):
            yield f"An amount or a market price is from zero to under {_TOO_MANY_DOLLARS:,}."

    def _fields_given(self) -> set[str]:
        bare = CorporateEvent(self.kind, self.underlying, self.ex_date, self.announced_on)
        return {field for field, value in vars(self).items() if value != getattr(bare, field)}

    def repeats(self, earlier: "CorporateEvent") -> bool:
        """Of two for one underlying and ex-date. One that contradicts the earlier is refused."""
        if self.kind != earlier.kind:
            return False
        same_figures = (
            self.amount == earlier.amount
            and self.ratio == earlier.ratio
            and self.successor == earlier.successor
            and self.special == earlier.special
        )
        if same_figures and self.ruling != earlier.ruling:
            raise Conflict("Cancel the action as it was reported, and then record the panel's ruling.")
        if not same_figures and self.kind not in _SEVERAL_A_DAY:
            raise Conflict(f"This differs from one that is already on record: {earlier}.")
        return same_figures


Action = CorporateEvent  # its released name


class Finding(NamedTuple):
    """Whether a dividend calls for an adjustment."""

    adjusts: bool
    why: str


class Adjustment(NamedTuple):
    terms: Any
    why: str
    contracts_times: int = 1


def parse_ratio(text: str) -> Fraction:
    match = _RATIO.fullmatch(text.lower())
    if match:
        new = Fraction(match[1])
        old = Fraction(match[2])
        if old and Fraction(1, _LARGEST_RATIO) <= new / old <= _LARGEST_RATIO:
            return new / old
    raise Invalid(f"“{text}” is not a ratio such as 3:2, which is three new for two old.")


def action_from(given: Mapping[str, Any], today: date) -> CorporateEvent:
    """From a form, a request or a scenario, in which a field that is empty was not given."""
    values = {field.name: given[field.name] for field in fields(CorporateEvent) if given.get(field.name)}
    values.setdefault("announced_on", today)
    if "ratio" in values:
        values["ratio"] = parse_ratio(values["ratio"])
    return CorporateEvent(**values)
