"""OTC index options (SR-OCC-2012-14). Six terms make a series, and the multiplier is 1."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.days import Calendar, day_words
from common.portfolios import Holding
from contracts.corporate import Adjustment, CorporateEvent
from contracts.kinds.outcomes import WORTHLESS, AtExpiry, Exercised, Payout, Values, Wanted
from contracts.kinds.terms import Kind, figure, index_break, one_of, positive


@dataclass(frozen=True)
class OtcIndex(Kind):
    kind = "otc_index"
    label = "OTC index"
    listed = ("underlying", "type", "strike", "expiry", "style", "settlement")

    fungible_by_terms = True
    terms_are_private = True  # they would tell a firm what others have traded
    exchange_traded = False
    needs_otc_approval = True
    exercised_by_notice = True
    takes_instructions_at_expiry = True
    notice_caveat = (
        "The notice lapses if the option is then out of the money. "
        "Otherwise the house pays you on the next business day."
    )
    open_interest_weight = 1
    spreads_free_longs = True
    joins_every_lot = True
    holding_has_every_term = True

    underlying: str
    type: str
    strike: Decimal
    expiry: date
    style: str = "european"
    settlement: str = "close"

    def __str__(self) -> str:
        option = f"{self.underlying} {figure(self.strike)} {self.type}"
        return f"{option}, {day_words(self.expiry)}, {self.style.capitalize()}, {self.settlement}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("type", self.type, "put", "call")
        yield from one_of("style", self.style, "american", "european")
        yield from one_of("settlement value", self.settlement, "open", "close")
        yield from positive("strike", self.strike)
        if not calendar.is_open(self.expiry):
            yield f"The expiry, {day_words(self.expiry)}, is not a business day."

    def in_the_money_cents(self, value: Decimal) -> Fraction:
        """What one contract pays on exercise; zero or less where it pays nothing."""
        cents_above_strike = (Fraction(value) - Fraction(self.strike)) * 100
        return cents_above_strike if self.type == "call" else -cents_above_strike

    def is_exercised_automatically(self, value: Decimal) -> bool:
        return self.in_the_money_cents(value) >= 1

    def wanted_for_notice(self, day: date) -> list[Wanted]:
        return [Wanted(self.underlying, day, "close")]

    def notice_payout(self, day: date, values: Values) -> Payout | None:
        [close] = values.values()
        cents = self.in_the_money_cents(close)
        return {"USD": cents} if cents > 0 else None

    def wanted_at_expiry(self) -> list[Wanted]:
        return [Wanted(self.underlying, self.expiry, self.settlement)]

    def at_expiry(self, values: Values) -> AtExpiry:
        [value] = values.values()
        cents = self.in_the_money_cents(value)
        if self.is_exercised_automatically(value):
            return AtExpiry(Exercised.AUTOMATICALLY, {"USD": cents})
        if cents > 0:
            return AtExpiry(Exercised.ON_NOTICE, {"USD": cents})
        return WORTHLESS

    def adjustment_for(self, action: CorporateEvent, open_sizes: Collection[int]) -> Adjustment | None:
        return index_break(self, action) if action.kind == "index_break" else None

    @property
    def spread_class(self) -> Hashable:
        return self.kind, self.underlying, self.type

    def as_holding(self, series_name: str, quantity: int) -> Holding:
        return Holding(
            underlying=self.underlying,
            type=self.type,
            strike=self.strike,
            expiry=self.expiry,
            style=self.style,
            settlement=self.settlement,
            multiplier=1,
            quantity=quantity,
            mark=None,
            series=series_name,
        )
