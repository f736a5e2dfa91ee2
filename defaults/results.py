"""A default's outcome as JSON, in the shape of a scenario's result."""

from auctions.models import Auction, Participant, Round
from auctions.services.awards import won_ppm
from common.money import WHOLE, money_text, percent_text
from common.signing import Json
from defaults.models import Default
from defaults.record.format import award_json
from settlement.snapshot import charge_json, totals_json

NO_DEFAULT: Json = {"participants": {}, "auctions": [], "waterfall": None, "charges": {}}


def result_of(default: Default) -> Json:
    settlement = default.settlements.last()
    result = settlement.reckoning.result if settlement else None
    return {
        "participants": {
            seat.member_id: {"level": percent_text(seat.level_ppm), "minimum_bid": percent_text(seat.minimum_bid_ppm)}
            for seat in Participant.objects.filter(auction__lot__default=default)
        },
        "auctions": [
            auction_json(auction, sorted(default.weights_cents or ()))
            for auction in default.auctions.exclude(opened_at=None)
        ],
        "waterfall": totals_json(result) if result else None,
        "charges": {member: charge_json(charge) for member, charge in result.charges.items()} if result else {},
    }


def auction_json(auction: Auction, participants: list[str]) -> Json:
    won = won_ppm(auction)
    return {
        "name": auction.name,
        "nav": money_text(auction.nav_cents or 0),
        "won": {member: percent_text(won.get(member, 0)) for member in participants},
        "unsold": percent_text(auction.unsold_share * WHOLE),
        "rounds": [round_json(round) for round in auction.rounds.filter(state=Round.State.DECIDED)],
    }


def round_json(round: Round) -> Json:
    return {
        "outcome": round.outcome,
        "outlier": round.outlier,
        "price": None if round.price_cents is None else money_text(round.price_cents),
        "sold": percent_text(round.sold_ppm),
        "awards": {a.member_id: award_json(a.share_ppm, a.cash_cents, a.quantities) for a in round.awards.all()},
    }
