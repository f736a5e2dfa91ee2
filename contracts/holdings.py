"""A position of the book, as a row of a portfolio."""

from decimal import Decimal

from common.portfolios import Holding
from contracts.kinds import Credit, CrossRate, FixedReturn, OtcIndex, Stock, Terms


def as_holding(name: str, terms: Terms, quantity: int) -> Holding:
    """The row cannot carry every term of every kind, so it also names its series."""
    underlying, style, settlement, multiplier, payout = terms.underlying, "european", "close", 1, None
    match terms:
        case Credit():
            names = " + ".join(sorted(terms.entities))
            return Holding(
                names, "credit", Decimal(0), terms.expiry, "american", settlement, 1, quantity, None, series=name
            )
        case OtcIndex():
            style, settlement = terms.style, terms.settlement
        case FixedReturn():
            payout = Decimal(terms.amount).scaleb(-2)
        case CrossRate():
            underlying, style, multiplier = f"{terms.underlying}/{terms.currency}", terms.style, terms.units
        case Stock():
            style, multiplier = terms.style, terms.multiplier
    return Holding(
        underlying,
        terms.type,
        terms.strike,
        terms.expiry,
        style,
        settlement,
        multiplier,
        quantity,
        None,
        "",
        name,
        payout,
    )
