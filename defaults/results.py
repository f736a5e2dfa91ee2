"""A default's outcome, as a scenario's result states it.

It is the result in the house's record. A key that only scenarios need is added here, so that no record gains it.
"""

from auctions.models import Auction, Round
from common.signing import Json
from defaults.models import Default
from defaults.record.writing.result import auction_result, default_result, round_result

NO_DEFAULT: Json = {"participants": {}, "auctions": [], "waterfall": None, "charges": {}}


def result_of(default: Default) -> Json:
    return default_result(default)


def auction_json(auction: Auction, participants: list[str]) -> Json:
    return auction_result(auction, participants)


def round_json(round: Round) -> Json:
    return round_result(round)
