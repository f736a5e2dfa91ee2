"""A made-up kind of contract, written as a real one would be. It pays if its index closes within a range."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.days import day_words
from common.formats import Format
from common.money import money_words
from contracts.kinds.listing import OwnTerm, TermType
from contracts.kinds.outcomes import WORTHLESS, AtExpiry, Exercised, Wanted
from contracts.kinds.storing import TermsFormat
from contracts.kinds.terms import Kind


@dataclass(frozen=True)
class RangeOption(Kind):
    kind = "range"
    label = "Range"
    listed = ("underlying", "expiry", "floor", "ceiling", "prize", "fixing")
    own_terms = (
        OwnTerm("floor", TermType.DECIMAL, "Floor"),
        OwnTerm("ceiling", TermType.DECIMAL, "Ceiling", amendable=True),
        OwnTerm("prize", TermType.MONEY, "Prize ($)"),
        OwnTerm("fixing", TermType.CHOICE, "Fixed at the", choices=("open", "close"), amendable=True),
    )

    open_interest_weight = 10
    fixed_margin_label = "Fixed margin on range options"

    underlying: str
    expiry: date
    floor: Decimal
    ceiling: Decimal
    prize: int  # cents a contract
    fixing: str = "close"

    def __str__(self):
        option = f"{self.underlying} from {self.floor} to {self.ceiling}"
        return f"{option}, {day_words(self.expiry)}, pays {money_words(self.prize)}"

    def faults(self, calendar):
        if self.floor >= self.ceiling:
            yield "The floor must be below the ceiling."

    def wanted_at_expiry(self):
        return [Wanted(self.underlying, self.expiry, self.fixing)]

    def at_expiry(self, values):
        [value] = values.values()
        if self.floor <= value <= self.ceiling:
            return AtExpiry(Exercised.AUTOMATICALLY, {"USD": Fraction(self.prize)})
        return WORTHLESS

    @classmethod
    def fixed_margin(cls, positions, basket_margin_ppm, *, segregated):
        return sum(-quantity * terms.prize for terms, quantity in positions if quantity < 0)


def _write(terms):
    return {
        "underlying": terms.underlying,
        "expiry": terms.expiry,
        "floor": terms.floor,
        "ceiling": terms.ceiling,
        "prize": terms.prize,
        "fixing": terms.fixing,
    }


def _read_1(stored):
    return RangeOption(
        underlying=stored["underlying"],
        expiry=date.fromisoformat(stored["expiry"]),
        floor=Decimal(stored["floor"]),
        ceiling=Decimal(stored["ceiling"]),
        prize=stored["prize"],
        fixing=stored["fixing"],
    )


RANGE_OPTION = TermsFormat(write=_write, versions=Format("A range option series", {1: _read_1}))
