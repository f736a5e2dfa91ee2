"""Making a lot, from a portfolio that is uploaded or from the book."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from random import SystemRandom
from typing import Any

from auctions.models import Auction
from auctions.services import rounds
from common import audit, clock
from common.access import Actor, Permission
from common.errors import Invalid
from common.money import MAX_UNITS
from common.portfolios import Holding, net_asset_value
from common.writes import write
from contracts.services import linking
from contracts.services.linking import LinkedLot
from defaults.disguise import disguised
from defaults.models import Default, Lot
from defaults.services import book, book_lots, marking
from defaults.services.cases import book_of, in_progress
from members.models import Side
from risk.moves import NO_MOVE, Move
from risk.services import market


@write()
def add_lot(
    default: Default,
    name: str,
    holdings: Sequence[Holding] = (),
    *,
    side: str = Side.FIRM,
    nav_cents: int | None = None,
    tolerance_cents: int | None = None,
    shock: Move = NO_MOVE,
    actor: Actor,
) -> Auction:
    """A row with the terms of a position that the member holds is that position. A drill's rows are its own.

    A NAV that is given wins over the marks. `shock` is how a drill's market differs from the quotes.
    """
    default = in_progress(default, actor, Permission.FEED)
    if default.drill:
        contents = LinkedLot([replace(row, series="") for row in holdings], parts={})
    else:
        book.keep_up()
        contents = linking.linked(book_of(default), side, holdings)
    return _make_lot(
        default,
        name,
        contents,
        side=side,
        nav_cents=nav_cents,
        tolerance_cents=tolerance_cents,
        shock=shock,
        actor=actor,
    )


def _make_lot(
    default: Default,
    name: str,
    contents: LinkedLot,
    *,
    side: str,
    nav_cents: int | None = None,
    tolerance_cents: int | None = None,
    shock: Move = NO_MOVE,
    actor: Actor,
) -> Auction:
    holdings = contents.rows
    if nav_cents is None and not holdings:
        raise Invalid("A lot needs positions, a NAV, or both.")
    if nav_cents is None and all(holding.mark is not None for holding in holdings):
        nav_cents = net_asset_value(holdings)
    if abs(nav_cents or 0) >= MAX_UNITS:
        raise Invalid("The NAV is too large. Check the quantities and marks.")
    if (tolerance_cents or 0) < 0:
        raise Invalid("The outlier tolerance cannot be negative.")
    auction = rounds.create_auction(
        name, side, holdings, drill=default.drill, nav_cents=nav_cents, tolerance_cents=tolerance_cents
    )
    lot = Lot.objects.create(default=default, auction=auction)
    book_lots.set_aside(lot, contents.parts)
    book_lots.note_what_is_carried(lot, holdings)
    audit.record(actor, "lot.loaded", default.subject, name=name, side=side, positions=len(holdings))
    snapshot = market.current() if holdings else None
    if snapshot and (default.drill or not snapshot.staleness):
        marking.start_valuing(auction, snapshot, shock, actor=actor)
    return auction


@write()
def draw_lot(
    default: Default,
    name: str,
    *,
    side: str = Side.FIRM,
    hedges: Collection[str] = (),
    actor: Actor,
    **terms: Any,
) -> Auction:
    """From the book: the defaulter's OTC positions on one side, and the hedges named."""
    default = in_progress(default, actor, Permission.FEED)
    book.keep_up()
    contents = linking.drawn(book_of(default), side, hedges)
    if default.drill:
        # Other firms will see it, and the member has not failed.
        contents = contents._replace(rows=disguised(contents.rows, SystemRandom(), clock.today()))
    return _make_lot(default, name, contents, side=side, actor=actor, **terms)
