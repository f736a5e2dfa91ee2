"""Stock options, which are held, adjusted and auctioned here. Delivering shares is another system's job."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.days import Calendar, day_words
from contracts.corporate import Action, Adjustment
from contracts.kinds.terms import Kind, figure, nearest_cent, one_of, positive

# SR-OCC-2008-16.
THRESHOLD = Decimal("12.50")
RULE_BEGINS = date(2009, 2, 1)


@dataclass(frozen=True)
class Stock(Kind):
    kind, label = "stock", "Stock"
    listed = ("underlying", "type", "strike", "expiry", "shares", "standard_shares", "multiplier")

    underlying: str
    type: str
    strike: Decimal
    expiry: date
    shares: int
    standard_shares: int  # its size when listed
    multiplier: int
    # Also delivered: dollars, and the cash value of fractions of a share.
    cash: Fraction = Fraction(0)
    cash_in_lieu: Fraction = Fraction(0)
    style = "american"

    @classmethod
    def with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        return dict.fromkeys(("standard_shares", "multiplier"), given.get("shares")) | given

    def __str__(self) -> str:
        extras = f" and ${nearest_cent(self.cash)}" * bool(self.cash)
        extras += f" and cash for {self.cash_in_lieu} of a share" * bool(self.cash_in_lieu)
        terms = f"{day_words(self.expiry)}, on {self.shares:,} shares{extras}, multiplier {self.multiplier:,}"
        return f"{self.underlying} {figure(self.strike)} {self.type}, {terms}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("type", self.type, "put", "call")
        for name in ("strike", "shares", "standard_shares", "multiplier"):
            yield from positive(name.replace("_", " "), getattr(self, name))

    def adjusted(self, action: Action, open_sizes: Collection[int]) -> Adjustment:
        """`open_sizes` are the shares of every open series on the stock."""
        match action.kind:
            case "cash_dividend":
                adjusts, why = self._dividend_adjusts(action, open_sizes)
                return self._less_dividend(action.amount, why) if adjusts else Adjustment(self, why)
            case "stock_dividend" if action.is_ordinary_stock_dividend:
                return Adjustment(self, "A regular stock dividend of up to 10% is ordinary.")
            case "split" | "stock_dividend":
                return self._split(action.ratio)
        return Adjustment(self, "No rule adjusts a stock option for this. A panel may amend the series.")

    def _dividend_adjusts(self, action: Action, open_sizes: Collection[int]) -> tuple[bool, str]:
        if action.ruling:
            return action.ruling != "ordinary", f"The panel rules the dividend {action.ruling}."
        if not action.special:
            return False, "An ordinary dividend causes no adjustment."
        if action.announced_on < RULE_BEGINS:
            return False, "The $12.50 rule covers events announced from 1 February 2009. A panel may amend the series."
        worth = f"It is worth ${figure(action.amount * self.shares)} a contract"
        if action.amount * self.shares < THRESHOLD:
            return False, f"{worth}, under $12.50."
        if self.standard_shares in open_sizes and action.amount * self.standard_shares < THRESHOLD:
            return False, f"{worth}, but the standard contract of {self.standard_shares:,} shares is not adjusted."
        return True, f"{worth}, at least $12.50."

    def _less_dividend(self, dividend: Decimal, why: str) -> Adjustment:
        value = Fraction(dividend) * self.shares
        strike = Fraction(self.strike) - value / self.multiplier
        if strike < Fraction(1, 200):
            return Adjustment(
                replace(self, cash=self.cash + value), f"{why} No strike would be left, so the cash is delivered."
            )
        return Adjustment(replace(self, strike=nearest_cent(strike)), why)

    def _split(self, ratio: Fraction) -> Adjustment:
        strike = nearest_cent(Fraction(self.strike) / ratio)
        if ratio.denominator == 1:
            divided = replace(self, strike=strike, cash=self.cash / ratio, cash_in_lieu=self.cash_in_lieu / ratio)
            return Adjustment(
                divided, "A whole-number split multiplies the contracts, and divides the strike.", int(ratio)
            )
        shares, fraction = divmod(self.shares * ratio, 1)
        resized = replace(self, shares=shares, cash_in_lieu=self.cash_in_lieu + fraction)
        if ratio < 1:
            return Adjustment(resized, "A reverse split reduces only the shares.")
        forward = replace(resized, strike=strike, multiplier=int(self.multiplier * ratio))
        return Adjustment(forward, "The split multiplies the shares and the multiplier, and divides the strike.")
