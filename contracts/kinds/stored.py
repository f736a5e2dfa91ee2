"""The stored terms of the house's first five kinds. A new layout takes a new version, and these readers stay."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.formats import Format
from common.signing import Json
from contracts.kinds.credit import Credit
from contracts.kinds.cross_rate import CrossRate
from contracts.kinds.fixed_return import FixedReturn
from contracts.kinds.otc_index import OtcIndex
from contracts.kinds.stock import Stock
from contracts.kinds.storing import TermsFormat, spelled

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def _write_otc_index(terms: OtcIndex) -> Json:
    return {
        "underlying": terms.underlying,
        "type": terms.type,
        "strike": terms.strike,
        "expiry": terms.expiry,
        "style": terms.style,
        "settlement": terms.settlement,
    }


def _read_otc_index_1(stored: Json) -> OtcIndex:
    return OtcIndex(
        underlying=stored["underlying"],
        type=stored["type"],
        strike=Decimal(stored["strike"]),
        expiry=date.fromisoformat(stored["expiry"]),
        style=stored["style"],
        settlement=stored["settlement"],
    )


def _otc_index_identity(terms: OtcIndex) -> str:
    """Spelt apart from the words that pages use, since new wording there must not split a series in two."""
    strike = Decimal(spelled(terms.strike))
    expiry = f"{terms.expiry.day} {_MONTHS[terms.expiry.month - 1]} {terms.expiry.year}"
    return f"{terms.underlying} {strike:,f} {terms.type}, {expiry}, {terms.style.capitalize()}, {terms.settlement}"


OTC_INDEX = TermsFormat(
    write=_write_otc_index,
    versions=Format("An OTC index series", {1: _read_otc_index_1}),
    identity=_otc_index_identity,
)


def _write_fixed_return(terms: FixedReturn) -> Json:
    return {
        "underlying": terms.underlying,
        "type": terms.type,
        "strike": terms.strike,
        "expiry": terms.expiry,
        "amount": terms.amount,
        "multiplier": terms.multiplier,
        "unit_shares": terms.unit_shares,
        "unit_property": terms.unit_property,
        "unit_cash": terms.unit_cash,
    }


def _read_fixed_return_1(stored: Json) -> FixedReturn:
    return FixedReturn(
        underlying=stored["underlying"],
        type=stored["type"],
        strike=Decimal(stored["strike"]),
        expiry=date.fromisoformat(stored["expiry"]),
        amount=stored["amount"],
        multiplier=stored["multiplier"],
        unit_shares=Fraction(stored["unit_shares"]),
        unit_property={symbol: Fraction(shares) for symbol, shares in stored["unit_property"].items()},
        unit_cash=Fraction(stored["unit_cash"]),
    )


FIXED_RETURN = TermsFormat(
    write=_write_fixed_return,
    versions=Format("A fixed return series", {1: _read_fixed_return_1}),
    property_keys=("unit_property",),
)


def _write_credit(terms: Credit) -> Json:
    return {
        "entities": terms.entities,
        "last_trading_day": terms.last_trading_day,
        "expiry": terms.expiry,
        "payout": terms.payout,
        "multiplier": terms.multiplier,
        "confirmed": terms.confirmed,
    }


def _read_credit_1(stored: Json) -> Credit:
    return Credit(
        entities=stored["entities"],
        last_trading_day=date.fromisoformat(stored["last_trading_day"]),
        expiry=date.fromisoformat(stored["expiry"]),
        payout=stored["payout"],
        multiplier=stored["multiplier"],
        confirmed=tuple(stored["confirmed"]),
    )


CREDIT = TermsFormat(write=_write_credit, versions=Format("A credit default series", {1: _read_credit_1}))


def _write_cross_rate(terms: CrossRate) -> Json:
    return {
        "underlying": terms.underlying,
        "currency": terms.currency,
        "units": terms.units,
        "type": terms.type,
        "strike": terms.strike,
        "expiry": terms.expiry,
        "style": terms.style,
    }


def _read_cross_rate_1(stored: Json) -> CrossRate:
    return CrossRate(
        underlying=stored["underlying"],
        currency=stored["currency"],
        units=stored["units"],
        type=stored["type"],
        strike=Decimal(stored["strike"]),
        expiry=date.fromisoformat(stored["expiry"]),
        style=stored["style"],
    )


CROSS_RATE = TermsFormat(
    write=_write_cross_rate,
    versions=Format("A cross-rate series", {1: _read_cross_rate_1}),
    currency_keys=("currency",),
)


def _write_stock(terms: Stock) -> Json:
    return {
        "underlying": terms.underlying,
        "type": terms.type,
        "strike": terms.strike,
        "expiry": terms.expiry,
        "shares": terms.shares,
        "standard_shares": terms.standard_shares,
        "multiplier": terms.multiplier,
        "cash": terms.cash,
        "cash_in_lieu": terms.cash_in_lieu,
    }


def _read_stock_1(stored: Json) -> Stock:
    return Stock(
        underlying=stored["underlying"],
        type=stored["type"],
        strike=Decimal(stored["strike"]),
        expiry=date.fromisoformat(stored["expiry"]),
        shares=stored["shares"],
        standard_shares=stored["standard_shares"],
        multiplier=stored["multiplier"],
        cash=Fraction(stored["cash"]),
        cash_in_lieu=Fraction(stored["cash_in_lieu"]),
    )


STOCK = TermsFormat(write=_write_stock, versions=Format("A stock option series", {1: _read_stock_1}))
