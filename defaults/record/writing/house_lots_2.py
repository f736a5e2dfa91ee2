"""The lots in the house's record of format 2."""

from collections.abc import Sequence

from auctions.models import Auction, PrivateSale, Round
from common.access import Actor
from common.money import percent_text
from common.signing import Json
from defaults.record.writing.house import auction_facts, private_sale_json, rounds_json
from defaults.record.writing.liquidation import lot_json, void_json
from defaults.record.writing.rounds import decided_rounds


def lots_json(opened: Sequence[Auction], actor: Actor) -> list[Json]:
    indexes = {auction.pk: index for index, auction in enumerate(opened)}
    lots = []
    for auction in opened:
        rounds = list(decided_rounds(auction))
        sale = PrivateSale.objects.filter(auction=auction).first()
        carried = sorted((indexes[int(source)], part["quantities"]) for source, part in auction.lot.carried.items())
        as_in_format_1 = rounds_json(auction, actor)
        lots.append(
            {
                **auction_facts(auction),
                **lot_json(auction),
                "seats": sorted(auction.participants.values_list("member", flat=True)),
                "rounds": [facts | _who_could_bid(round) for facts, round in zip(as_in_format_1, rounds, strict=True)],
                "remainder": _remainder(sale, last_round=rounds[-1]) if sale else None,
                "carried_in": [{"from_lot": index, "quantities": quantities} for index, quantities in carried],
            }
        )
    return lots


def _who_could_bid(round: Round) -> Json:
    minimums_ppm = round.minimum_bids_ppm or {}
    return void_json(round) | {
        "minimum_bids": {member: percent_text(share_ppm) for member, share_ppm in minimums_ppm.items()},
        "left_out": round.left_out or [],
        "excused": sorted(round.excusals.values_list("member", flat=True)),
    }


def _remainder(sale: PrivateSale, last_round: Round) -> Json:
    since = sale.auction.announcements.filter(amends_lot=True, at__gte=last_round.decided_at).order_by("id")
    return private_sale_json(sale) | {
        "kind": sale.kind,
        "buying_member": sale.buying_member_id,
        "offered": sale.quantities,
        "amendments": list(since.values_list("text", flat=True)),
        "excused": sorted(sale.auction.excusals.filter(round=None).values_list("member", flat=True)),
    }
