"""Keeping a lot that was drawn from the book in step with it."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from auctions.models import Auction, Position
from auctions.services.rounds import amend_lot
from common.access import SYSTEM
from common.portfolios import Holding
from contracts.holdings import as_holding
from contracts.models import Change, Series
from contracts.services import liquidation
from defaults.models import Lot
from defaults.services import marking


def latest_change() -> int:
    return Change.objects.values_list("id", flat=True).first() or 0


def follow_book(lot: Lot) -> None:
    """Whatever has happened to the lot's series is told to its bidders, and the lot becomes what exists now."""
    if not lot.is_in_book or lot.auction.sold_at:
        return
    latest = latest_change()
    if lot.seen_change == latest:
        return
    positions = {position.series: position for position in lot.auction.positions.all()}
    held = liquidation.in_lot(lot.default.member_id, lot.auction_id)
    amended = {}
    news = []
    for series, happened in _unseen_changes(lot, positions).items():
        position = positions[series.name]
        quantity = held[series.name]
        holding = replace(as_holding(series.name, series.terms, quantity), mark=position.mark)
        if (position.unsold or quantity) and not _is_unchanged(position, holding, series):
            amended[position.pk] = holding
            news.append(f"{series}: {' '.join(happened)} The lot held {position.unsold:,}, and now holds {quantity:,}.")
    if amended:
        amend_lot(lot.auction, amended, "\n".join(news), actor=SYSTEM)
        if valuation := marking.valuation_of(lot.auction):
            marking.start_valuing(lot.auction, valuation.snapshot, actor=SYSTEM)
    Lot.objects.filter(pk=lot.pk).update(seen_change=latest)


def _unseen_changes(lot: Lot, names: Collection[str]) -> dict[Series, list[str]]:
    """What has happened to each of the named series, in order and in words."""
    happened = defaultdict(list)
    for change in Change.objects.filter(id__gt=lot.seen_change).select_related("series").order_by("id"):
        if change.series.name in names:
            happened[change.series].append(change.text)
    return happened


def _is_unchanged(position: Position, now: Holding, series: Series) -> bool:
    # Only a row that carries every term of its series can show, by being equal, that nothing has changed.
    return series.terms.holding_has_every_term and now == replace(position.holding, quantity=position.unsold)


def deliver(auction: Auction, quantities: Mapping[str, Sequence[int]]) -> None:
    """`quantities` are by winner, in the order of the lot's positions."""
    lot = Lot.objects.select_related("default").get(auction=auction)
    if not (lot.is_in_book and quantities):
        return
    won = {}
    for row, name in enumerate(auction.positions.values_list("series", flat=True)):
        won[name] = {winner: parts[row] for winner, parts in quantities.items()}
    liquidation.deliver(lot.default.member_id, auction.side, auction.pk, won)
