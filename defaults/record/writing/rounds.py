"""What both records say of a round."""

from django.db.models import QuerySet

from auctions.models import Auction, Round, Sheet
from auctions.services.sealing import open_sheet
from common.access import Actor
from common.signing import Json
from defaults.record.format import price_json


def decided_rounds(auction: Auction) -> QuerySet[Round]:
    return auction.rounds.filter(state=Round.State.DECIDED)


def public_facts(round: Round) -> Json:
    return {"manifest": round.manifest, "outcome": round.outcome, "price": price_json(round.price_cents)}


def sheet_and_receipt(sheet: Sheet, actor: Actor) -> Json:
    return {"sheet": open_sheet(sheet, actor=actor).json, "receipt": sheet.receipt}
