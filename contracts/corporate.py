"""Corporate actions, and breaks in an index. Each kind of contract says what one does to it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from common.days import day_words
from common.errors import Invalid
from common.money import decimal_text

# Each kind, with the fields that it needs and those that it may have.
FIELDS = {
    "cash_dividend": (("amount",), ("special", "market_price", "fund_distribution", "ruling")),
    "split": (("ratio",), ()),
    "stock_dividend": (("ratio",), ("special", "ruling")),
    "distribution": ((), ("amount", "successor", "ratio")),
    "cash_merger": (("amount",), ()),
    "merger": (("successor",), ("ratio", "amount")),
    "index_break": ((), ("ratio", "successor")),
    "tender_offer": ((), ()),
    "rights": ((), ()),
}
RULINGS = ("ordinary", "extraordinary")
_BY_A_PANEL = ("distribution", "index_break")


@dataclass(frozen=True)
class Action:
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
        figures = [f"${decimal_text(self.amount)} a share"] * bool(self.amount)
        figures += [f"{self.ratio.numerator}:{self.ratio.denominator}"] * (self.ratio != 1) + [self.successor] * bool(
            self.successor
        )
        name = ("special " * self.special + self.kind.replace("_", " ")).capitalize()
        return ", ".join([f"{name} on {self.underlying}", *figures, f"ex-date {day_words(self.ex_date)}"])

    @property
    def needs_a_panel(self) -> bool:
        return self.kind in _BY_A_PANEL or bool(self.ruling)

    @property
    def is_ordinary_stock_dividend(self) -> bool:
        return self.ruling == "ordinary" if self.ruling else not self.special and self.ratio <= Fraction(11, 10)

    def faults(self) -> Iterator[str]:
        needed, optional = FIELDS[self.kind]
        plain, name = Action(self.kind, self.underlying, self.ex_date, self.announced_on), self.kind.replace("_", " ")
        given = {field for field, value in vars(self).items() if value != getattr(plain, field)}
        yield from (f"A {name} needs its {field}." for field in needed if field not in given)
        yield from (f"A {name} has no {field}." for field in sorted(given.difference(needed, optional)))
        if self.kind in _BY_A_PANEL and not given:
            yield f"A {name} needs one of: {', '.join(optional)}."
        if self.kind == "distribution" and self.amount and self.successor:
            yield "A distribution either lowers the strike by its amount, or joins the unit as its successor."
        if self.kind == "stock_dividend" and self.ratio < 1:
            yield "A stock dividend's ratio is above 1, such as 21:20 for 5%."
        if self.successor == self.underlying:
            yield "The successor must differ from the underlying."
        if not (0 <= self.amount < 10**7 and 0 <= self.market_price < 10**7):
            yield "An amount or a market price is from zero to under 10,000,000."


class Adjustment(NamedTuple):
    terms: Any
    why: str
    contracts_times: int = 1


def parse_ratio(text: str) -> Fraction:
    match = re.fullmatch(
        r"\s*([0-9]{1,6}(?:\.[0-9]{1,8})?)\s*(?::|/|-?for-?)\s*([0-9]{1,6}(?:\.[0-9]{1,8})?)\s*", text.lower()
    )
    new, old = map(Fraction, match.groups()) if match else (0, 0)
    if not (new and old and Fraction(1, 10_000) <= new / old <= 10_000):
        raise Invalid(f"“{text}” is not a ratio such as 3:2, which is three new for two old.")
    return Fraction(new) / old


def action_from(given: Mapping[str, Any], today: date) -> Action:
    """From a form, a request or a scenario, in which a field that is empty was not given."""
    values = {field.name: given[field.name] for field in fields(Action) if given.get(field.name)}
    values.setdefault("announced_on", today)
    if "ratio" in values:
        values["ratio"] = parse_ratio(values["ratio"])
    return Action(**values)
