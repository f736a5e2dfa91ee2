"""The house's record: every input of a default, and its result."""

from collections.abc import Mapping
from decimal import Decimal

from auctions.models import Auction, PrivateSale, Round
from auctions.services.awards import on_offer
from auctions.services.sealing import sheets_in_force
from common.access import Actor
from common.money import decimal_text, money_text
from common.signing import Json
from defaults.models import Default, Flow, Settlement
from defaults.record.format import deposits_json, position_json, published_totals
from defaults.record.writing.result import default_result
from defaults.record.writing.rounds import decided_rounds, public_facts, sheet_and_receipt


def house_body(default: Default, actor: Actor) -> Json:
    weights = default.weights_cents or {}
    settlement = default.settlements.last()
    return {
        **margins_json(default),
        "auctions": [_auction(auction, actor) for auction in default.auctions.exclude(opened_at=None)],
        "other_flows": [flow_json(flow) for flow in default.flows.filter(auction=None)],
        "settlement": settlement_json(settlement, weights) if settlement else None,
        "result": default_result(default),
    }


def margins_json(default: Default) -> Json:
    return {
        "margin_month": f"{default.margin_month:%Y-%m}",
        "margins": {member: money_text(weight) for member, weight in (default.weights_cents or {}).items()},
    }


def flow_json(flow: Flow) -> Json:
    return {"amount": money_text(flow.amount_cents), "side": flow.side, "memo": flow.memo}


def settlement_json(settlement: Settlement, weights: Mapping[str, int]) -> Json:
    reckoning = settlement.reckoning
    account = reckoning.account
    return {
        "version": settlement.version,
        "by": settlement.settled_by,
        "resources": {
            "margin": money_text(account.margin),
            "customer_margin": money_text(account.customer_margin),
            "deposit": money_text(account.deposit),
            "other_assets": money_text(account.other_assets),
            "house_contribution": money_text(account.house_contribution),
        },
        "survivors": {member: deposits_json(survivor) for member, survivor in reckoning.survivors.items()},
        "totals": published_totals(reckoning, weights),
    }


def _auction(auction: Auction, actor: Actor) -> Json:
    sale = PrivateSale.objects.filter(auction=auction).first()
    return auction_facts(auction) | {
        "rounds": rounds_json(auction, actor),
        "private_sale": private_sale_json(sale) if sale else None,
    }


def auction_facts(auction: Auction) -> Json:
    tolerance_dollars = Decimal(auction.tolerance_cents or 0).scaleb(-2)
    return {
        "name": auction.name,
        "side": auction.side,
        "nav": money_text(auction.nav_cents or 0),
        "outlier_tolerance": decimal_text(tolerance_dollars),
        "positions": [position_json(position.holding) for position in auction.positions.all()],
    }


def rounds_json(auction: Auction, actor: Actor) -> list[Json]:
    """Each with the amendments that were announced since the decision before it."""
    amendments = auction.announcements.filter(amends_lot=True).order_by("id")
    rounds = []
    since = auction.opened_at
    for round in decided_rounds(auction):
        texts = amendments.filter(at__range=(since, round.decided_at)).values_list("text", flat=True)
        rounds.append(_round(round, list(texts), actor))
        since = round.decided_at
    return rounds


def _round(round: Round, amendments: list[str], actor: Actor) -> Json:
    digests = set(round.counted_digests)
    counted = [sheet for sheet in sheets_in_force(round) if sheet.digest in digests]
    return public_facts(round) | {
        "reason": round.reason,
        "decided_by": round.decided_by,
        "offered": on_offer(round),
        "amendments": amendments,
        "sheets": [sheet_and_receipt(sheet, actor) for sheet in counted],
        "struck": [sheet.member_id for sheet in counted if sheet.member_id not in round.totals_ppm],
    }


def private_sale_json(sale: PrivateSale) -> Json:
    return {"buyer": sale.buyer, "proceeds": money_text(sale.proceeds_cents), "credited": sorted(sale.credited_ppm)}
