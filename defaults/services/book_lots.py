"""Keeping a lot that was drawn from the book in step with it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from auctions.models import Auction
from auctions.services.rounds import amend_lot
from common.access import SYSTEM
from contracts.holdings import as_holding
from contracts.kinds import OtcIndex
from contracts.models import Change, Series
from contracts.services import liquidation
from defaults.models import Lot
from defaults.services import marking


def latest_change() -> int:
    return Change.objects.values_list("id", flat=True).first() or 0


def follow_book(lot: Lot) -> None:
    """Whatever has happened to the lot's series is told to its bidders, and the lot becomes what exists now."""
    if lot.seen_change is None or lot.auction.sold_at or lot.seen_change == (latest := latest_change()):
        return
    positions = {position.series: position for position in lot.auction.positions.all()}
    changes = Change.objects.filter(id__gt=lot.seen_change).select_related("series").order_by("id")
    texts: dict[Series, list[str]] = {}
    for change in changes:
        if change.series.name in positions:
            texts.setdefault(change.series, []).append(change.text)
    held, amended, news = liquidation.in_lot(lot.default.member_id, lot.auction_id), {}, []
    for series, happened in texts.items():
        position, quantity = positions[series.name], held[series.name]
        holding = replace(as_holding(series.name, series.terms, quantity), mark=position.mark)
        # Only an OTC row carries every term, so only there does an equal row show that nothing has changed.
        same = series.kind == OtcIndex.kind and holding == replace(position.holding, quantity=position.unsold)
        if (position.unsold or quantity) and not same:
            amended[position.pk] = holding
            news.append(f"{series}: {' '.join(happened)} The lot held {position.unsold:,}, and now holds {quantity:,}.")
    if amended:
        amend_lot(lot.auction, amended, "\n".join(news), actor=SYSTEM)
        if valuation := marking.valuation_of(lot.auction):
            marking.start_valuing(lot.auction, valuation.snapshot, actor=SYSTEM)
    Lot.objects.filter(pk=lot.pk).update(seen_change=latest)


def deliver(auction: Auction, quantities: Mapping[str, Sequence[int]]) -> None:
    """`quantities` are by winner, in the order of the lot's positions."""
    lot = Lot.objects.select_related("default").get(auction=auction)
    if lot.seen_change is not None and quantities:
        names = auction.positions.values_list("series", flat=True)
        won = {name: {winner: parts[row] for winner, parts in quantities.items()} for row, name in enumerate(names)}
        liquidation.deliver(lot.default.member_id, auction.side, auction.pk, won)
