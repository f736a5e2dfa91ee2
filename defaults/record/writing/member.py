"""A member's record: its own figures, and the totals that they follow from. It shows nobody else's bid."""

from auctions.clearing import Clearing, Outcome
from auctions.models import Auction, PrivateSale, Round
from auctions.services.access import is_for_the_house_alone
from auctions.services.awards import demand_of, on_offer
from common.access import SYSTEM, Actor
from common.money import money_text, percent_text
from common.signing import Json
from defaults.models import Settlement
from defaults.record.format import award_json, charges_json, deposits_json, published_totals, tie_at_price
from defaults.record.writing.rounds import decided_rounds, public_facts, sheet_and_receipt


def member_body(settlement: Settlement, member: str, actor: Actor) -> Json:
    auctions = settlement.default.auctions.filter(participants__member=member)
    return own_figures(settlement, member) | {"auctions": [_auction(auction, member, actor) for auction in auctions]}


def own_figures(settlement: Settlement, member: str) -> Json:
    reckoning = settlement.reckoning
    survivor = reckoning.survivors[member]
    weights = settlement.default.weights_cents or {}
    return {
        "member": member,
        "version": settlement.version,
        "margin": money_text(weights.get(member, 0)),
        "level": percent_text(survivor.level_ppm),
        **deposits_json(survivor),
        "charges": charges_json(reckoning.result.charges[member]),
        "totals": published_totals(reckoning, weights),
    }


def _auction(auction: Auction, member: str, actor: Actor) -> Json:
    seat = auction.participants.get(member=member)
    return {
        "name": auction.name,
        "nav": money_text(auction.nav_cents or 0),
        "minimum_bid": percent_text(seat.minimum_bid_ppm),
        "rounds": [own_round_json(round, member, actor) for round in decided_rounds(auction)],
        "sold_privately": PrivateSale.objects.filter(auction=auction).exists(),
    }


def own_round_json(round: Round, member: str, actor: Actor) -> Json:
    sheet = round.sheets.filter(member=member).last()
    award = round.awards.filter(member=member).first()
    offered = []
    won = []
    if award and not is_for_the_house_alone(round.auction):
        offered = on_offer(round)
        won = award.quantities
    # The member may not open the others' sheets. Only their total at the price reaches its record.
    demand = demand_of(round, actor=SYSTEM)
    return public_facts(round) | {
        "sold": percent_text(round.sold_ppm),
        "own": sheet_and_receipt(sheet, actor) if sheet else None,
        "tie": tie_at_price(demand, Clearing(Outcome(round.outcome), round.price_cents), member),
        "offered": offered,
        "award": award_json(award.share_ppm, award.cash_cents, won) if award else None,
    }
