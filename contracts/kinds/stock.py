"""Stock options, which are held, adjusted and auctioned here. Delivering shares is another system's job."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.days import Calendar, day_words
from common.portfolios import Holding
from contracts.corporate import Adjustment, CorporateEvent, Finding
from contracts.kinds.terms import HALF_A_CENT, MAX_PRICE, Kind, figure, nearest_cent, one_of, positive

# SR-OCC-2008-16.
THRESHOLD = Decimal("12.50")
RULE_BEGINS = date(2009, 2, 1)


@dataclass(frozen=True)
class Stock(Kind):
    kind = "stock"
    label = "Stock"
    listed = ("underlying", "type", "strike", "expiry", "shares", "standard_shares", "multiplier")

    style = "american"
    exercised_by_notice = True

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

    @classmethod
    def with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        shares = given.get("shares")
        return {"standard_shares": shares, "multiplier": shares} | given

    def __str__(self) -> str:
        deliverable = f"{self.shares:,} shares"
        if self.cash:
            deliverable += f" and ${nearest_cent(self.cash)}"
        if self.cash_in_lieu:
            deliverable += f" and cash for {self.cash_in_lieu} of a share"
        option = f"{self.underlying} {figure(self.strike)} {self.type}"
        return f"{option}, {day_words(self.expiry)}, on {deliverable}, multiplier {self.multiplier:,}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("type", self.type, "put", "call")
        yield from positive("strike", self.strike)
        yield from positive("shares", self.shares)
        yield from positive("standard shares", self.standard_shares)
        yield from positive("multiplier", self.multiplier)

    @property
    def premium_multiplier(self) -> int:
        return self.multiplier

    @property
    def deliverable_shares(self) -> int:
        return self.shares

    @property
    def too_large_to_hold(self) -> bool:
        return max(self.shares, self.multiplier) > MAX_PRICE

    def as_holding(self, series_name: str, quantity: int) -> Holding:
        return replace(
            super().as_holding(series_name, quantity),
            type=self.type,
            strike=self.strike,
            multiplier=self.multiplier,
        )

    def is_described_by(self, row: Holding) -> bool:
        """A series has no symbol, style or settlement value of its own, so the row's do not count."""
        return super().is_described_by(replace(row, symbol="", style=self.style, settlement="close"))

    def adjustment_for(self, action: CorporateEvent, open_sizes: Collection[int]) -> Adjustment:
        return self.adjusted(action, open_sizes)

    def adjusted(self, action: CorporateEvent, open_sizes: Collection[int]) -> Adjustment:
        """`open_sizes` are the shares of every open series on the stock."""
        match action.kind:
            case "cash_dividend":
                finding = self._judge_dividend(action, open_sizes)
                if finding.adjusts:
                    return self._less_dividend(action.amount, finding.why)
                return Adjustment(self, finding.why)
            case "stock_dividend" if action.is_ordinary_stock_dividend:
                return Adjustment(self, "A regular stock dividend of up to 10% is ordinary.")
            case "split" | "stock_dividend":
                return self._split(action.ratio)
        return Adjustment(self, "No rule adjusts a stock option for this. A panel may amend the series.")

    def _judge_dividend(self, action: CorporateEvent, open_sizes: Collection[int]) -> Finding:
        if action.ruling:
            return Finding(adjusts=action.ruling != "ordinary", why=f"The panel rules the dividend {action.ruling}.")
        if not action.special:
            return Finding(adjusts=False, why="An ordinary dividend causes no adjustment.")
        if action.announced_on < RULE_BEGINS:
            why = "The $12.50 rule covers events announced from 1 February 2009. A panel may amend the series."
            return Finding(adjusts=False, why=why)

        dollars_a_contract = action.amount * self.shares
        worth = f"It is worth ${figure(dollars_a_contract)} a contract"
        if dollars_a_contract < THRESHOLD:
            return Finding(adjusts=False, why=f"{worth}, under $12.50.")
        if self.standard_shares in open_sizes and action.amount * self.standard_shares < THRESHOLD:
            why = f"{worth}, but the standard contract of {self.standard_shares:,} shares is not adjusted."
            return Finding(adjusts=False, why=why)
        return Finding(adjusts=True, why=f"{worth}, at least $12.50.")

    def _less_dividend(self, dividend: Decimal, why: str) -> Adjustment:
        dollars_a_contract = Fraction(dividend) * self.shares
        strike = Fraction(self.strike) - dollars_a_contract / self.multiplier
        if strike < HALF_A_CENT:
            with_cash = replace(self, cash=self.cash + dollars_a_contract)
            return Adjustment(with_cash, f"{why} No strike would be left, so the cash is delivered.")
        return Adjustment(replace(self, strike=nearest_cent(strike)), why)

    def _split(self, ratio: Fraction) -> Adjustment:
        strike = nearest_cent(Fraction(self.strike) / ratio)
        if ratio.denominator == 1:
            return Adjustment(
                replace(self, strike=strike, cash=self.cash / ratio, cash_in_lieu=self.cash_in_lieu / ratio),
                "A whole-number split multiplies the contracts, and divides the strike.",
                contracts_times=int(ratio),
            )
        whole_shares, fraction = divmod(self.shares * ratio, 1)
        resized = replace(self, shares=whole_shares, cash_in_lieu=self.cash_in_lieu + fraction)
        if ratio < 1:
            return Adjustment(resized, "A reverse split reduces only the shares.")
        forward = replace(resized, strike=strike, multiplier=int(self.multiplier * ratio))
        return Adjustment(forward, "The split multiplies the shares and the multiplier, and divides the strike.")
