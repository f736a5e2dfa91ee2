"""The ways out that have been taken: lots, ports and trades. A list with nothing in it is left off the page."""

from django.http import HttpRequest

from auctions.models import Auction
from auctions.reports import lot_status
from common.documents import Cell, Money, Share, Table
from common.money import WHOLE, cash_words, size_words
from common.web.pages import Panel, link, page_of
from defaults.models import CaseTrade, Port
from defaults.services.overview import Overview
from defaults.services.trades import trade_words
from defaults.views.labels import PORT_STATES, lot_link

_ROWS_A_PAGE = 15


def lots_panel(case: Overview) -> Panel | None:
    finding = case.default.finding
    if not (case.auctions or finding):
        return None
    headers = ["Lot", "Side", "Positions", "NAV", "Unsold", "State"]
    rows = [_lot_cells(auction) for auction in case.auctions]
    return Panel(
        "Lots",
        paragraphs=[f"Finding: {finding}"] if finding else [],
        table=Table(headers, rows, empty="No portfolio is loaded."),
        anchor="lots",
    )


def _lot_cells(auction: Auction) -> tuple[Cell, ...]:
    return (
        lot_link(auction),
        auction.get_side_display(),
        _place_words(auction),
        _nav_words(auction.nav_cents),
        Share(auction.unsold_share * WHOLE),
        lot_status(auction),
    )


def _nav_words(nav_cents: int | None) -> Cell:
    if nav_cents is None:
        return "Not yet fixed"
    return f"{'Liability' if nav_cents < 0 else 'Asset'} of {size_words(abs(nav_cents))}"


def _place_words(auction: Auction) -> str:
    if auction.drill:
        return "The drill's own"
    if auction.lot.awaits_linking:
        return "Not linked"
    return "The book's" if auction.lot.is_in_book else "Apart from the book"


def ports_panel(request: HttpRequest, case: Overview) -> Panel | None:
    ports = case.default.ports.defer("positions").order_by("-id")
    shown, pager = page_of(request, ports, anchor="ports", size=_ROWS_A_PAGE)
    if not shown:
        return None
    table = Table(["Port", "Offered", "Margin that goes", "State"], [_port_cells(port) for port in shown])
    return Panel("Ports", table=table, anchor="ports", pager=pager)


def _port_cells(port: Port) -> tuple[Cell, ...]:
    return link(port, "port", port.pk), port.offered_at, Money(port.margin_cents), PORT_STATES[port.state]


def trades_panel(request: HttpRequest, case: Overview) -> Panel | None:
    trades = case.default.trades.select_related("series").order_by("-id")
    shown, pager = page_of(request, trades, anchor="trades", size=_ROWS_A_PAGE)
    if not shown:
        return None
    table = Table(["Trade", "Kind", "For", "Cash", "When"], [_trade_cells(trade) for trade in shown])
    return Panel("Trades and hedges", table=table, anchor="trades", pager=pager)


def _trade_cells(trade: CaseTrade) -> tuple[Cell, ...]:
    kind = "Hedge" if trade.hedged else "Trade"
    return (
        trade_words(trade),
        "On its owner's instruction" if trade.instruction else kind,
        f"{trade.get_side_display()} {trade.customer_id}".strip(),
        cash_words(trade.cash_cents, trade.member_id),
        trade.at,
    )
