"""Linking a lot that was uploaded before lots were linked to the book. It moves contracts, and no cash."""

from dataclasses import replace

from auctions.models import Auction, Award, Position, PrivateSale
from common.access import Actor
from common.errors import Conflict
from common.writes import write
from contracts.services import linking
from contracts.services.linking import LinkedLot
from defaults.models import Correction, Default
from defaults.services import book_lots, cases, corrections, lots
from members.models import Member


def _takings(auction: Auction) -> list[dict[str, list[int]]]:
    """What members took in each sale. What went to a buyer that is no member stays open, for a trade."""
    by_round: dict[int, dict[str, list[int]]] = {}
    for award in Award.objects.filter(round__auction=auction):
        by_round.setdefault(award.round_id, {})[award.member_id] = award.quantities
    takings = list(by_round.values())
    sale = PrivateSale.objects.filter(auction=auction, kind=PrivateSale.Kind.SOLD).first()
    if sale and Member.objects.filter(code=sale.buyer.upper()).exclude(code=auction.lot.default.member_id).exists():
        takings.append({sale.buyer.upper(): sale.quantities})
    return takings


def plan_link(default: Default, auction: Auction) -> LinkedLot:
    """A row whose series has run off stays apart: its cash has moved, and only a flow can correct that."""
    if not auction.lot.awaits_linking or auction.withdrawn_at:
        raise Conflict(f"{auction.name} has no need of linking.")
    taken = [parts for sale in _takings(auction) for parts in sale.values()]
    rows = [
        replace(position.holding, quantity=position.unsold + sum(parts))
        for position, *parts in zip(auction.positions.all(), *taken, strict=True)
    ]
    return linking.linked(cases.book_of(default), auction.side, rows, open_only=True)


def link_words(auction: Auction, plan: LinkedLot) -> str:
    matched = sum(1 for row in plan.rows if row.series)
    return (
        f"{matched:,} of the {len(plan.rows):,} positions of {auction.name} are the book's. What members won of them "
        "moves to their firm accounts, and no cash moves."
    )


@write(two_officers=True)
def link_lot(auction: Auction, reason: str, *, actor: Actor) -> None:
    default, auction = lots.locked_lot(auction, actor)
    plan = plan_link(default, auction)
    positions = list(auction.positions.all())
    for position, row in zip(positions, plan.rows, strict=True):
        position.series = row.series
    Position.objects.bulk_update(positions, ["series"], batch_size=500)
    lot = auction.lot
    lot.awaits_linking = False
    lot.save(update_fields=["awaits_linking"])
    book_lots.set_aside(lot, plan.parts)
    takings = _takings(auction)
    for quantities in takings:
        book_lots.deliver(auction, quantities)
    if auction.is_finished:
        cases.book_of(default).put_back(auction.pk)
    winners = {member for quantities in takings for member in quantities}
    text = link_words(auction, plan)
    corrections.put_on_record(default, Correction.Kind.LINK, text, reason, told=winners, actor=actor)
