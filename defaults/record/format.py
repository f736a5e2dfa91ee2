"""The pure parts of the writers of records, which every format shares. Each names every key that it writes."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from auctions.clearing import Clearing, Demand, Outcome
from common.money import WHOLE, decimal_text, money_text, percent_text, ratio_text
from common.portfolios import Holding
from common.signing import Json
from defaults.record.format_1.layout import HOUSE_RECORD as HOUSE_RECORD
from defaults.record.format_1.layout import MEMBER_RECORD as MEMBER_RECORD
from settlement.snapshot import Reckoning
from settlement.waterfall import Charge, Survivor, Waterfall

FORMAT = 2  # the newest


def sum_of_money(text: str) -> int:
    """A total, which may be larger than any one amount is allowed to be."""
    return int(Fraction(Decimal(text)) * 100)


def price_json(price_cents: int | None) -> str | None:
    return None if price_cents is None else money_text(price_cents)


def award_json(share_ppm: int, cash_cents: int, quantities: list[int]) -> Json:
    return {"percent": percent_text(share_ppm), "cash": money_text(cash_cents), "quantities": quantities}


def position_json(holding: Holding) -> Json:
    """A term that the position does not have is left out."""
    terms = {
        "underlying": holding.underlying,
        "type": holding.type,
        "strike": decimal_text(holding.strike),
        "expiry": holding.expiry.isoformat(),
        "style": holding.style,
        "settlement": holding.settlement,
        "multiplier": holding.multiplier,
        "quantity": holding.quantity,
        "mark": None if holding.mark is None else decimal_text(holding.mark),
        "symbol": holding.symbol,
        "series": holding.series,
        "payout": None if holding.payout is None else decimal_text(holding.payout),
    }
    return {name: value for name, value in terms.items() if value not in (None, "")}


def deposits_json(survivor: Survivor) -> Json:
    return {
        "deposit": money_text(survivor.deposit),
        "deposit_left": money_text(survivor.deposit_left),
        "assessable_left": money_text(survivor.assessable_left),
    }


def charges_json(charge: Charge) -> Json:
    return {
        "assessment_ratio": ratio_text(charge.shortfall.ratio),
        "priority": money_text(charge.priority),
        "proportionate": money_text(charge.proportionate),
        "assessment": money_text(charge.assessment),
    }


def waterfall_json(waterfall: Waterfall) -> Json:
    return {
        "loss": money_text(waterfall.loss),
        "defaulter_margin": money_text(waterfall.defaulter_margin),
        "defaulter_deposit": money_text(waterfall.defaulter_deposit),
        "defaulter_other_assets": money_text(waterfall.defaulter_other_assets),
        "house_contribution": money_text(waterfall.house_contribution),
        "priority_charges": money_text(waterfall.priority_charges),
        "proportionate_charges": money_text(waterfall.proportionate_charges),
        "assessments": money_text(waterfall.assessments),
        "uncovered": money_text(waterfall.uncovered),
        "returned_to_estate": money_text(waterfall.returned_to_estate),
        "customer_margin": money_text(waterfall.customer_margin),
        "returned_for_customers": money_text(waterfall.returned_for_customers),
    }


def published_totals(reckoning: Reckoning, weights: Mapping[str, int]) -> Json:
    """The same for every member, and enough for each to check its own charges."""
    survivors = reckoning.survivors
    charges = reckoning.result.charges
    with_deposit_to_spare = reckoning.sharing
    return {
        "margin": money_text(sum(weights.values())),
        "nav": money_text(reckoning.account.nav),
        "waterfall": waterfall_json(reckoning.result),
        "ceilings": money_text(sum(reckoning.ceilings.values())),
        "shared": money_text(sum(charges[member].proportionate for member in with_deposit_to_spare)),
        "sharing_deposits": money_text(sum(survivors[member].deposit for member in with_deposit_to_spare)),
        "assessment_caps": money_text(sum(survivor.assessable_left for survivor in survivors.values())),
    }


def tie_at_price(demand: Demand, clearing: Clearing, member: str) -> Json | None:
    """What was left at the price, and bid at it in all. Told only to a member that has a line there."""
    price = clearing.price_cents
    if clearing.outcome is not Outcome.FULL or price is None:
        return None
    tied = demand.bids_at(price)
    if not any(bid.member == member for bid in tied):
        return None
    left_ppm = WHOLE - sum(bid.share_ppm for bid in demand.bids_above(price))
    return {"left": percent_text(left_ppm), "bid": percent_text(sum(bid.share_ppm for bid in tied))}
