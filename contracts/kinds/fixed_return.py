"""Fixed return options (SR-OCC-2004-21): European, automatic, and all or nothing."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.days import Calendar, day_words
from common.errors import Invalid
from common.money import money_words
from common.portfolios import Holding
from contracts.corporate import Adjustment, CorporateEvent, Finding
from contracts.kinds.outcomes import WORTHLESS, AtExpiry, Exercised, Values, Wanted
from contracts.kinds.terms import HALF_A_CENT, MAX_PRICE, Kind, figure, index_break, nearest_cent, one_of, positive

ORDINARY = Fraction(10, 100)  # of market value
LEAST_FUND_DISTRIBUTION = Decimal("0.125")  # dollars a share


@dataclass(frozen=True)
class FixedReturn(Kind):
    kind = "fixed_return"
    label = "Fixed return"
    listed = ("underlying", "type", "strike", "expiry", "amount", "multiplier")

    underlying: str
    type: str
    strike: Decimal
    expiry: date
    amount: int = 100_00  # cents a contract
    multiplier: int = 100  # of the premium
    # The unit of trading, whose value is compared with the strike: shares, other property by symbol, and dollars.
    unit_shares: Fraction = Fraction(1)
    unit_property: Mapping[str, Fraction] = field(default_factory=dict)
    unit_cash: Fraction = Fraction(0)

    def __str__(self) -> str:
        option = f"{self._unit_words()} {self.type.replace('_', ' ')} {figure(self.strike)}"
        return f"{option}, {day_words(self.expiry)}, pays {money_words(self.amount)}"

    def _unit_words(self) -> str:
        parts = []
        if self.unit_shares == 1:
            parts.append(self.underlying)
        elif self.unit_shares:
            parts.append(f"{self.unit_shares} {self.underlying}")
        for symbol, shares in self.unit_property.items():
            parts.append(f"{shares} {symbol}")
        if self.unit_cash:
            parts.append(f"${nearest_cent(self.unit_cash)}")
        return " + ".join(parts)

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("type", self.type, "finish_high", "finish_low")
        yield from positive("strike", self.strike)
        yield from positive("amount in cents", self.amount, most=100 * MAX_PRICE)
        yield from positive("multiplier", self.multiplier)

    @property
    def premium_multiplier(self) -> int:
        return self.multiplier

    def as_holding(self, series_name: str, quantity: int) -> Holding:
        return replace(
            super().as_holding(series_name, quantity),
            type=self.type,
            strike=self.strike,
            payout=Decimal(self.amount).scaleb(-2),
        )

    @property
    def unit(self) -> dict[str, Fraction]:
        """The shares in the unit of trading, each of which needs a final value."""
        everything = {self.underlying: self.unit_shares, **self.unit_property}
        return {symbol: shares for symbol, shares in everything.items() if shares}

    def pays(self, values: Mapping[str, Decimal]) -> bool:
        """At the strike, neither type pays."""
        final_value = self.unit_cash + sum(shares * Fraction(values[symbol]) for symbol, shares in self.unit.items())
        if self.type == "finish_high":
            return final_value > Fraction(self.strike)
        return final_value < Fraction(self.strike)

    def wanted_at_expiry(self) -> list[Wanted]:
        return [Wanted(symbol, self.expiry, "close") for symbol in self.unit]

    def at_expiry(self, values: Values) -> AtExpiry:
        by_symbol = {wanted.underlying: value for wanted, value in values.items()}
        if self.pays(by_symbol):
            return AtExpiry(Exercised.AUTOMATICALLY, {"USD": Fraction(self.amount)})
        return WORTHLESS

    def adjustment_for(self, action: CorporateEvent, open_sizes: Collection[int]) -> Adjustment:
        return self.adjusted(action)

    def adjusted(self, action: CorporateEvent) -> Adjustment:
        """Only the strike or the unit changes: never the number of contracts, or the fixed amount."""
        if action.underlying != self.underlying:
            # Property that has joined the unit is adjusted as if it were the underlying.
            adjustment = self._seen_from(action.underlying).adjusted(action)
            return Adjustment(adjustment.terms._seen_from(self.underlying), adjustment.why)
        match action.kind:
            case "tender_offer" | "rights":
                return Adjustment(self, "Tender offers and rights that cannot be exercised cause no adjustment.")
            case "stock_dividend" if action.is_ordinary_stock_dividend:
                return Adjustment(self, "A regular stock dividend of up to 10% is ordinary.")
            case "split" | "stock_dividend":
                return self._split(action.ratio)
            case "cash_dividend":
                finding = _judge_dividend(action)
                if finding.adjusts:
                    return self._less_distribution(action.amount, finding.why)
                return Adjustment(self, finding.why)
            case "distribution" if action.successor:
                return self._with_property(action.successor, action.ratio)
            case "distribution":
                return self._less_distribution(action.amount, "The panel has valued the distribution.")
            case "cash_merger":
                return self._merged_for_cash(action)
            case "merger":
                return self._merged(action)
        return index_break(self, action)

    def _seen_from(self, symbol: str) -> "FixedReturn":
        """The same unit of trading, with `symbol` as its underlying."""
        others = self.unit
        shares = others.pop(symbol, Fraction(0))
        return replace(self, underlying=symbol, unit_shares=shares, unit_property=others)

    def _split(self, ratio: Fraction) -> Adjustment:
        if self.unit_cash or self.unit_property:
            resized = replace(self, unit_shares=self.unit_shares * ratio)
            return Adjustment(resized, "The unit's shares change in proportion.")
        strike = nearest_cent(Fraction(self.strike) / ratio)
        return Adjustment(replace(self, strike=strike), "The strike changes in proportion.")

    def _less_distribution(self, dollars_a_share: Decimal, why: str) -> Adjustment:
        dollars = self.unit_shares * Fraction(dollars_a_share)
        strike = Fraction(self.strike) - dollars
        if strike < HALF_A_CENT:
            with_cash = replace(self, unit_cash=self.unit_cash + dollars)
            return Adjustment(with_cash, f"{why} No strike would be left, so it joins the unit.")
        return Adjustment(replace(self, strike=nearest_cent(strike)), f"{why} The strike falls by its value.")

    def _with_property(self, symbol: str, for_each_share: Fraction) -> Adjustment:
        shares = self.unit_property.get(symbol, 0) + self.unit_shares * for_each_share
        joined = replace(self, unit_property={**self.unit_property, symbol: shares})
        return Adjustment(joined, "The property joins the unit of trading.")

    def _merged_for_cash(self, action: CorporateEvent) -> Adjustment:
        cash = self.unit_cash + self.unit_shares * Fraction(action.amount)
        cashed = replace(self, unit_shares=Fraction(0), unit_cash=cash)
        if self.unit_property:
            return Adjustment(cashed, "The shares in the unit of trading become cash.")
        expiring = replace(cashed, expiry=action.ex_date)
        return Adjustment(expiring, "The cash fixes the final value, and the expiry comes forward.")

    def _merged(self, action: CorporateEvent) -> Adjustment:
        others = dict(self.unit_property)
        already_held = others.pop(action.successor, 0)
        merged = replace(
            self,
            underlying=action.successor,
            unit_shares=self.unit_shares * action.ratio + already_held,
            unit_property=others,
            unit_cash=self.unit_cash + self.unit_shares * Fraction(action.amount),
        )
        return Adjustment(merged, "What shareholders receive becomes the underlying.")


def _judge_dividend(action: CorporateEvent) -> Finding:
    if action.ruling:
        return Finding(adjusts=action.ruling != "ordinary", why=f"The panel rules the distribution {action.ruling}.")
    if action.fund_distribution:
        rule = "A fund's capital gain or pass-through is adjusted for"
        if action.amount < LEAST_FUND_DISTRIBUTION:
            return Finding(adjusts=False, why=f"{rule} only from $0.125 a share.")
        return Finding(adjusts=True, why=f"{rule}.")
    if not action.market_price:
        raise Invalid(
            f"Fixed return options on {action.underlying} are open, so a cash dividend needs the market price."
        )
    if Fraction(action.amount) <= ORDINARY * Fraction(action.market_price):
        return Finding(adjusts=False, why="The dividend is at most 10% of market value, so it is ordinary.")
    return Finding(adjusts=True, why="The dividend is over 10% of market value.")
