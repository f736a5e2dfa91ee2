"""A default's outcome, as a scenario's result states it.

It is the result in the house's record. A key that only scenarios need is added here, so that no record gains it.
"""

from auctions.models import Auction, Round
from common.money import money_text
from common.signing import Json
from defaults.models import Default
from defaults.record.writing.result import auction_result, default_result, round_result
from defaults.services import laws
from defaults.services.cases import book_of
from defaults.services.reckoning import segregated_proceeds

NO_DEFAULT: Json = {"participants": {}, "auctions": [], "waterfall": None, "charges": {}}


def result_of(default: Default) -> Json:
    payments = laws.cash_fallen_due(default)
    return default_result(default) | {
        "liquidation": {
            "open_positions": len({(held.series, held.holder.owner) for held in book_of(default).positions()}),
            "ported_margin": money_text(default.ported_margin_cents),
            "segregated_proceeds": money_text(sum(segregated_proceeds(default).values())),
        },
        "default_payments": {member: money_text(cents) for member, cents in sorted(payments.items()) if cents},
    }


def auction_json(auction: Auction, participants: list[str]) -> Json:
    return auction_result(auction, participants)


def round_json(round: Round) -> Json:
    return round_result(round)
