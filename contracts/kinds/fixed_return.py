"""Fixed return options (SR-OCC-2004-21): European, automatic, and all or nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.days import Calendar, day_words
from common.errors import Invalid
from common.money import money_words
from contracts.corporate import Action, Adjustment
from contracts.kinds.terms import MAX_PRICE, Kind, figure, index_break, nearest_cent, one_of, positive

ORDINARY = Fraction(10, 100)
LEAST_FUND_DISTRIBUTION = Decimal("0.125")


@dataclass(frozen=True)
class FixedReturn(Kind):
    kind, label = "fixed_return", "Fixed return"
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
        parts = [self.underlying if self.unit_shares == 1 else f"{self.unit_shares} {self.underlying}"] * bool(
            self.unit_shares
        )
        parts += [f"{shares} {symbol}" for symbol, shares in self.unit_property.items()]
        parts += [f"${nearest_cent(self.unit_cash)}"] * bool(self.unit_cash)
        terms = f"{figure(self.strike)}, {day_words(self.expiry)}, pays {money_words(self.amount)}"
        return f"{' + '.join(parts)} {self.type.replace('_', ' ')} {terms}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("type", self.type, "finish_high", "finish_low")
        yield from positive("strike", self.strike)
        yield from positive("amount in cents", self.amount, 100 * MAX_PRICE)
        yield from positive("multiplier", self.multiplier)

    @property
    def unit(self) -> dict[str, Fraction]:
        """The shares in the unit of trading, each of which needs a final value."""
        return {symbol: n for symbol, n in {self.underlying: self.unit_shares, **self.unit_property}.items() if n}

    def pays(self, values: Mapping[str, Decimal]) -> bool:
        """At the strike, neither type pays."""
        final = self.unit_cash + sum(shares * Fraction(values[symbol]) for symbol, shares in self.unit.items())
        return final > Fraction(self.strike) if self.type == "finish_high" else final < Fraction(self.strike)

    def adjusted(self, action: Action) -> Adjustment:
        """Only the strike or the unit changes: never the number of contracts, or the fixed amount."""
        if action.underlying != self.underlying:
            # Property that has joined the unit is adjusted as if it were the underlying.
            terms, why, _ = self._seen_from(action.underlying).adjusted(action)
            return Adjustment(terms._seen_from(self.underlying), why)
        match action.kind:
            case "tender_offer" | "rights":
                return Adjustment(self, "Tender offers and rights that cannot be exercised cause no adjustment.")
            case "stock_dividend" if action.is_ordinary_stock_dividend:
                return Adjustment(self, "A regular stock dividend of up to 10% is ordinary.")
            case "split" | "stock_dividend":
                if self.unit_cash or self.unit_property:
                    return Adjustment(
                        replace(self, unit_shares=self.unit_shares * action.ratio),
                        "The unit's shares change in proportion.",
                    )
                return Adjustment(
                    replace(self, strike=nearest_cent(Fraction(self.strike) / action.ratio)),
                    "The strike changes in proportion.",
                )
            case "cash_dividend":
                ordinary, why = _is_ordinary(action)
                return Adjustment(self, why) if ordinary else self._less(action, why)
            case "distribution" if action.successor:
                shares = self.unit_property.get(action.successor, 0) + self.unit_shares * action.ratio
                unit = {**self.unit_property, action.successor: shares}
                return Adjustment(replace(self, unit_property=unit), "The property joins the unit of trading.")
            case "distribution":
                return self._less(action, "The panel has valued the distribution.")
            case "cash_merger":
                fixed = replace(
                    self, unit_shares=Fraction(0), unit_cash=self.unit_cash + self.unit_shares * Fraction(action.amount)
                )
                if self.unit_property:
                    return Adjustment(fixed, "The shares in the unit of trading become cash.")
                return Adjustment(
                    replace(fixed, expiry=action.ex_date),
                    "The cash fixes the final value, and the expiry comes forward.",
                )
            case "merger":
                cash, others = self.unit_cash + self.unit_shares * Fraction(action.amount), dict(self.unit_property)
                shares = self.unit_shares * action.ratio + others.pop(action.successor, 0)
                merged = replace(
                    self, underlying=action.successor, unit_shares=shares, unit_property=others, unit_cash=cash
                )
                return Adjustment(merged, "What shareholders receive becomes the underlying.")
        return index_break(self, action)

    def _seen_from(self, symbol: str) -> "FixedReturn":
        """The same unit of trading, with `symbol` as its underlying."""
        others = self.unit
        return replace(self, underlying=symbol, unit_shares=others.pop(symbol, Fraction(0)), unit_property=others)

    def _less(self, action: Action, why: str) -> Adjustment:
        value = self.unit_shares * Fraction(action.amount)
        if Fraction(self.strike) - value < Fraction(1, 200):
            return Adjustment(
                replace(self, unit_cash=self.unit_cash + value), f"{why} No strike would be left, so it joins the unit."
            )
        return Adjustment(
            replace(self, strike=nearest_cent(Fraction(self.strike) - value)), f"{why} The strike falls by its value."
        )


def _is_ordinary(action: Action) -> tuple[bool, str]:
    if action.ruling:
        return action.ruling == "ordinary", f"The panel rules the distribution {action.ruling}."
    if action.fund_distribution:
        small = action.amount < LEAST_FUND_DISTRIBUTION
        return small, f"A fund's capital gain or pass-through is adjusted for{' only from $0.125 a share' * small}."
    if not action.market_price:
        raise Invalid(
            f"Fixed return options on {action.underlying} are open, so a cash dividend needs the market price."
        )
    ordinary = Fraction(action.amount) <= ORDINARY * Fraction(action.market_price)
    return (
        ordinary,
        f"The dividend is {'at most' if ordinary else 'over'} 10% of market value{', so it is ordinary' * ordinary}.",
    )
