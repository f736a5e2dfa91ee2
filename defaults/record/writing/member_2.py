"""A member's record in format 2. It shows nobody else's bid or trade, and no customer."""

from collections.abc import Mapping
from fractions import Fraction

from auctions.models import Auction, Participant, PrivateSale, Round
from common.access import Actor
from common.money import money_text, percent_text
from common.signing import Json
from defaults.models import Default, Settlement
from defaults.record.writing.liquidation import (
    amount_due_json,
    correction_json,
    lot_json,
    standing_json,
    trade_json,
    void_json,
)
from defaults.record.writing.member import own_figures, own_round_json
from defaults.record.writing.rounds import decided_rounds
from defaults.services import own_part, reckoning


def member_body(settlement: Settlement, member: str, actor: Actor) -> Json:
    default = settlement.default
    # A seat's level, and not the settlement's: until a lot counts, freezing the levels restates nothing.
    seat = Participant.objects.filter(auction__lot__default=default, member=member).last()
    purchases = own_part.private_purchases_of(default, member)
    earlier = default.before_upgrade
    return {
        **standing_json(default),
        **own_figures(settlement, member),
        "level": percent_text(seat.level_ppm if seat else 0),
        "auctions": _lots(default, member, actor) if seat else [],
        "trades": [trade_json(trade) for trade in own_part.trades_of(default, member)],
        "private_purchases": [
            {"lot": sale.auction.name, "cash": money_text(sale.proceeds_cents)} for sale in purchases
        ],
        "fell_due": [amount_due_json(each) for each in own_part.cash_due_of(default, member)],
        "cash_before_upgrade": money_text(earlier["cash"].get(member, 0)) if earlier else None,
        "corrections": [correction_json(each) for each in own_part.corrections_for(default, member)],
        "paid_to_estate": money_text(settlement.reckoning.account.paid_to_estate),
    }


def _lots(default: Default, member: str, actor: Actor) -> list[Json]:
    """Of a lot in which the member had no seat, it sees only the NAV that counts."""
    opened = list(default.auctions.exclude(opened_at=None))
    sold = [auction for auction in opened if auction.sold_at]
    counted = reckoning.counted_lots(sold)
    carried = reckoning.carried_shares(sold)
    lots = []
    for auction in opened:
        levels_ppm = dict(auction.participants.values_list("member", "level_ppm"))
        if member in levels_ppm:
            rounds = [_round(round, member, levels_ppm, actor) for round in decided_rounds(auction)]
            remainder = _remainder(auction, member, carried.get(auction.pk, Fraction(0)))
            lots.append(lot_json(auction) | {"seated": True, "rounds": rounds, "remainder": remainder})
        elif auction.sold_at:
            nav = money_text(counted[auction.pk].nav_cents)
            lots.append(lot_json(auction) | {"nav": nav, "seated": False, "rounds": [], "remainder": None})
    return lots


def _round(round: Round, member: str, levels_ppm: Mapping[str, int], actor: Actor) -> Json:
    minimums_ppm = round.minimum_bids_ppm or {}
    facts = own_round_json(round, member, actor)
    sheet = round.sheets.filter(member=member).last()
    if member in (round.left_out or ()) and sheet and sheet.digest not in round.counted_digests:
        facts["own"] = None  # it dropped out before the close
    return {
        **facts,
        **void_json(round),
        "minimum_bid": percent_text(minimums_ppm[member]) if member in minimums_ppm else None,
        "levels_bidding": percent_text(sum(levels_ppm[bidder] for bidder in minimums_ppm)),
        "left_out": member in (round.left_out or ()),
        "excused": round.excusals.filter(member=member).exists(),
    }


def _remainder(auction: Auction, member: str, carried: Fraction) -> Json | None:
    sale = PrivateSale.objects.filter(auction=auction).first()
    if not sale:
        return None
    return {
        "kind": sale.kind,
        "credited": member in sale.credited_ppm,
        "excused": auction.excusals.filter(round=None, member=member).exists(),
        "carried": str(carried),
    }
