"""The parts of a record that its maker and its checker share. Amounts are written as in a scenario's result."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from auctions.clearing import Clearing, Demand, Outcome
from common.money import WHOLE, money_text, percent_text
from common.signing import Json
from settlement.snapshot import Reckoning, totals_json

FORMAT = 1
HOUSE_RECORD, MEMBER_RECORD = "record", "member record"


def sum_of_money(text: str) -> int:
    """A total, which may be larger than any one amount is allowed to be."""
    return int(Fraction(Decimal(text)) * 100)


def published_totals(reckoning: Reckoning, weights: Mapping[str, int]) -> Json:
    """The same for every member, and enough for each to check its own charges."""
    survivors, charges = reckoning.survivors, reckoning.result.charges
    return {
        "margin": money_text(sum(weights.values())),
        "nav": money_text(reckoning.account.nav),
        "waterfall": totals_json(reckoning.result),
        "ceilings": money_text(sum(reckoning.ceilings.values())),
        # Layer 6, among the members that had deposit to spare.
        "shared": money_text(sum(charges[member].proportionate for member in reckoning.sharing)),
        "sharing_deposits": money_text(sum(survivors[member].deposit for member in reckoning.sharing)),
        "assessment_caps": money_text(sum(survivor.assessable_left for survivor in survivors.values())),
    }


def tie_at_price(demand: Demand, clearing: Clearing, member: str) -> Json | None:
    """What was left at the price, and bid at it in all. Told only to a member that has a line there."""
    price = clearing.price_cents
    if clearing.outcome is not Outcome.FULL or price is None:
        return None
    above = demand.count_down_to(price + 1)
    at_price = demand.ranked[above : demand.count_down_to(price)]
    if all(bid.member != member for bid in at_price):
        return None
    left = WHOLE - (demand.running_ppm[above - 1] if above else 0)
    return {"left": percent_text(left), "bid": percent_text(sum(bid.share_ppm for bid in at_price))}


def award_json(share_ppm: int, cash_cents: int, quantities: list[int]) -> Json:
    return {"percent": percent_text(share_ppm), "cash": money_text(cash_cents), "quantities": quantities}
