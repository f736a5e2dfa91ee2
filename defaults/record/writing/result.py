"""The result in the house's record: everything that its check works out again."""

from auctions.models import Auction, Participant, Round
from auctions.services.awards import won_ppm
from common.money import WHOLE, money_text, percent_text
from common.signing import Json
from defaults.models import Default
from defaults.record.format import award_json, charges_json, price_json, waterfall_json
from defaults.record.writing.rounds import decided_rounds


def default_result(default: Default) -> Json:
    participants = {
        seat.member_id: {"level": percent_text(seat.level_ppm), "minimum_bid": percent_text(seat.minimum_bid_ppm)}
        for seat in Participant.objects.filter(auction__lot__default=default)
    }
    opened = default.auctions.exclude(opened_at=None)
    result: Json = {
        "participants": participants,
        "auctions": [auction_result(auction, sorted(participants)) for auction in opened],
        "waterfall": None,
        "charges": {},
    }
    settlement = default.settlements.last()
    if settlement:
        waterfall = settlement.reckoning.result
        result["waterfall"] = waterfall_json(waterfall)
        result["charges"] = {member: charges_json(charge) for member, charge in waterfall.charges.items()}
    return result


def auction_result(auction: Auction, participants: list[str]) -> Json:
    won = won_ppm(auction)
    return {
        "name": auction.name,
        "nav": money_text(auction.nav_cents or 0),
        "won": {member: percent_text(won.get(member, 0)) for member in participants},
        "unsold": percent_text(auction.unsold_share * WHOLE),
        "rounds": [round_result(round) for round in decided_rounds(auction)],
    }


def round_result(round: Round) -> Json:
    awards = {
        award.member_id: award_json(award.share_ppm, award.cash_cents, award.quantities) for award in round.awards.all()
    }
    return {
        "outcome": round.outcome,
        "outlier": round.outlier,
        "price": price_json(round.price_cents),
        "sold": percent_text(round.sold_ppm),
        "awards": awards,
    }
