"""The market: what is loaded, and loading more."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common.access import Actor, Permission
from common.days import day_words
from common.documents import Cell, Link, Status, Table
from common.previews import rolled_back
from common.signing import Json
from common.tables import write_csv
from common.web.downloads import download
from common.web.forms import FileForm, bind, form_page, read_upload, uploaded
from common.web.imports import columns_words
from common.web.pages import Panel, button, link, page, show, url
from risk.models import DailyClose, Snapshot
from risk.moves import worst_episodes
from risk.services import market
from risk.tables import DEALER_COLUMNS, HISTORY_COLUMNS, read_dealer_quotes, read_history

SNAPSHOTS_SHOWN = 20


class ChainForm(FileForm):
    decimal_mark = date_order = more_from = None  # type: ignore[assignment]


def _in_use(snapshot: Snapshot | None, feeds: bool) -> Panel:
    buttons = button("Load dealer quotes", "market-dealer-quotes", when=feeds and snapshot)
    buttons += button("Load quotes", "market-quotes", primary=True, when=feeds)
    if not snapshot:
        return Panel("Quotes", ["None are loaded. Until they are, a lot needs its own marks or NAV."], buttons=buttons)
    facts: list[tuple[str, Cell]] = [
        ("Day", snapshot.day),
        (snapshot.underlying, Decimal(f"{snapshot.index:.2f}")),
        ("Quotes used", snapshot.used),
        *((f"Dropped as {why}", count) for why, count in snapshot.dropped.items()),
        ("Dealer quotes", len(snapshot.dealer_rows)),
    ]
    return Panel("Quotes", facts=facts, notes=[Status(text, "warn") for text in snapshot.warnings], buttons=buttons)


def _history(feeds: bool) -> Panel:
    history, buttons = DailyClose.history(), button("Load history", "market-history", when=feeds)
    if not history:
        return Panel(
            "History", ["None is loaded. It gives the expected shortfall, and drills' episodes."], buttons=buttons
        )
    falls: list[tuple[Cell, ...]] = [(each.first, each.last, str(each.move)) for each in worst_episodes(history)]
    return Panel(
        "History",
        facts=[("From", history[0].day), ("To", history[-1].day), ("Days", len(history))],
        status=Status("Made up", "warn") if DailyClose.objects.filter(made_up=True).exists() else None,
        table=Table(["Worst weeks: from", "To", "Move"], falls),
        buttons=buttons,
    )


def _fitted(snapshot: Snapshot) -> Iterator[Panel]:
    expiries: list[tuple[Cell, ...]] = [
        (date.fromisoformat(day), settlement.capitalize(), strikes, *map(Decimal, figures))
        for day, settlement, strikes, *figures in snapshot.expiries
    ]
    headers = ["Expiry", "Settles on", "Strikes", "Forward", "Discount factor", "At-the-money volatility (%)"]
    yield Panel("By expiry", table=Table(headers, expiries))
    kept: list[tuple[Cell, ...]] = [
        (
            f"Snapshot {each.pk}",
            each.day,
            each.loaded_at,
            each.loaded_by,
            link("Chain", "snapshot", each.pk),
            Link("Dealer quotes", f"{url('snapshot', each.pk)}?dealer") if each.dealer_rows else None,
        )
        for each in Snapshot.objects.defer("packed_chain", "expiries").order_by("-id")[:SNAPSHOTS_SHOWN]
    ]
    text = "Every load is kept. Give a snapshot's files to “closeout value” to reproduce a mark."
    yield Panel("Latest snapshots", [text], Table(["Snapshot", "Day", "Loaded", "By", "File", "With"], kept))


@page(Permission.READ_HOUSE)
def market_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    snapshot, feeds = market.current(), actor.can(Permission.FEED)
    return show(
        request, "Market", [_in_use(snapshot, feeds), _history(feeds), *(_fitted(snapshot) if snapshot else ())]
    )


@page(Permission.READ_HOUSE)
def snapshot_file(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    snapshot = get_object_or_404(Snapshot, pk=id)
    if "dealer" not in request.GET:
        return download(snapshot.chain, f"{snapshot} {id}", "xlsx" if snapshot.chain[:2] == b"PK" else "csv")
    rows = [
        (day, Decimal(repr(strike)), f"{Decimal(repr(vol)).scaleb(2):f}%")
        for day, strike, vol in snapshot.dealer_quotes
    ]
    return download(write_csv([[column.name for column in DEALER_COLUMNS], *rows]), f"dealer quotes {id}", "csv")


def _load_page(
    request: HttpRequest, title: str, form: type[FileForm], load: Callable[[Json], list[str]], lead: str
) -> HttpResponse:
    def review(data: Json) -> list[str]:
        with rolled_back():
            return load(data)

    up, done = link("Market", "market"), "The file is loaded."
    return form_page(
        request, title, bind(request, form), load, submit="Load", up=up, done=done, review=review, lead=lead
    )


@page(Permission.FEED)
def load_quotes(request: HttpRequest, actor: Actor) -> HttpResponse:
    def load(data: Json) -> list[str]:
        name, content = uploaded(data)
        return market.snapshot_words(market.load_quotes(content, name=name, actor=actor))

    return _load_page(request, "Load quotes", ChainForm, load, "Cboe's option chain download, in either layout.")


@page(Permission.FEED)
def load_dealer_quotes(request: HttpRequest, actor: Actor) -> HttpResponse:
    def load(data: Json) -> list[str]:
        quotes = read_upload(data, read_dealer_quotes)
        read_as = [
            f"{day_words(day)}, strike {strike:,g}, reads as {volatility:.2%}."
            for day, strike, volatility in quotes[:3]
        ]
        return [*read_as, *market.snapshot_words(market.load_dealer_quotes(quotes, actor=actor))]

    return _load_page(request, "Load dealer quotes", FileForm, load, columns_words(DEALER_COLUMNS))


@page(Permission.FEED)
def load_history(request: HttpRequest, actor: Actor) -> HttpResponse:
    def load(data: Json) -> list[str]:
        closes = read_upload(data, read_history)
        changes = market.load_history(closes, actor=actor)
        return [
            f"It runs from {day_words(closes[0].day)} to {day_words(closes[-1].day)}.",
            f"{changes.added:,} days to add, {changes.corrected:,} to correct and {changes.unchanged:,} unchanged.",
        ]

    return _load_page(request, "Load history", FileForm, load, columns_words(HISTORY_COLUMNS))


urlpatterns = [
    path("house/market/", market_page, name="market"),
    path("house/market/snapshots/<id:id>/", snapshot_file, name="snapshot"),
    path("house/market/quotes/", load_quotes, name="market-quotes"),
    path("house/market/dealer-quotes/", load_dealer_quotes, name="market-dealer-quotes"),
    path("house/market/history/", load_history, name="market-history"),
]
