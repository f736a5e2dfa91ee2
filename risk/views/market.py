"""The market: what is loaded, and loading more."""

from collections.abc import Callable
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
from risk.chain import ExpirySummary
from risk.models import DailyClose, Snapshot
from risk.moves import worst_episodes
from risk.services import market
from risk.tables import DEALER_COLUMNS, HISTORY_COLUMNS, DealerQuote, read_dealer_quotes, read_history

SNAPSHOTS_SHOWN = 20
_DEALER_QUOTES_REVIEWED = 3
_WORKBOOK_START = b"PK"


class ChainForm(FileForm):
    decimal_mark = None  # type: ignore[assignment]
    date_order = None  # type: ignore[assignment]
    more_from = None  # type: ignore[assignment]


def _quotes_panel(snapshot: Snapshot | None, *, may_load: bool) -> Panel:
    buttons = button("Load dealer quotes", "market-dealer-quotes", when=may_load and snapshot is not None)
    buttons += button("Load quotes", "market-quotes", primary=True, when=may_load)
    if not snapshot:
        return Panel("Quotes", ["None are loaded. Until they are, a lot needs its own marks or NAV."], buttons=buttons)
    facts: list[tuple[str, Cell]] = [
        ("Day", snapshot.day),
        (snapshot.underlying, Decimal(f"{snapshot.index:.2f}")),
        ("Quotes used", snapshot.used),
        *((f"Dropped as {why}", count) for why, count in snapshot.dropped_counts.items()),
        ("Dealer quotes", len(snapshot.dealer_quotes)),
    ]
    return Panel("Quotes", facts=facts, notes=[Status(text, "warn") for text in snapshot.warnings], buttons=buttons)


def _history_panel(*, may_load: bool) -> Panel:
    history = DailyClose.history()
    buttons = button("Load history", "market-history", when=may_load)
    if not history:
        text = "None is loaded. It gives the expected shortfall, and drills' episodes."
        return Panel("History", [text], buttons=buttons)
    made_up = DailyClose.objects.filter(made_up=True).exists()
    falls: list[tuple[Cell, ...]] = [(week.first, week.last, str(week.move)) for week in worst_episodes(history)]
    return Panel(
        "History",
        facts=[("From", history[0].day), ("To", history[-1].day), ("Days", len(history))],
        status=Status("Made up", "warn") if made_up else None,
        table=Table(["Worst weeks: from", "To", "Move"], falls),
        buttons=buttons,
    )


def _expiries_panel(snapshot: Snapshot) -> Panel:
    def cells(summary: ExpirySummary) -> tuple[Cell, ...]:
        return (
            date.fromisoformat(summary.day),
            summary.settlement.capitalize(),
            summary.strikes,
            Decimal(summary.forward),
            Decimal(summary.discount),
            Decimal(summary.volatility),
        )

    headers = ["Expiry", "Settles on", "Strikes", "Forward", "Discount factor", "At-the-money volatility (%)"]
    return Panel("By expiry", table=Table(headers, [cells(summary) for summary in snapshot.expiry_summaries]))


def _snapshots_panel() -> Panel:
    def cells(snapshot: Snapshot) -> tuple[Cell, ...]:
        dealer_file = Link("Dealer quotes", f"{url('snapshot', snapshot.pk)}?dealer")
        return (
            f"Snapshot {snapshot.pk}",
            snapshot.day,
            snapshot.loaded_at,
            snapshot.loaded_by,
            link("Chain", "snapshot", snapshot.pk),
            dealer_file if snapshot.dealer_quotes else None,
        )

    latest = Snapshot.objects.defer("packed_chain", "expiries").order_by("-id")[:SNAPSHOTS_SHOWN]
    headers = ["Snapshot", "Day", "Loaded", "By", "File", "With"]
    text = "Every load is kept. Give a snapshot's files to “closeout value” to reproduce a mark."
    return Panel("Latest snapshots", [text], Table(headers, [cells(snapshot) for snapshot in latest]))


@page(Permission.READ_HOUSE)
def market_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    snapshot = market.current()
    may_load = actor.can(Permission.FEED)
    panels = [_quotes_panel(snapshot, may_load=may_load), _history_panel(may_load=may_load)]
    if snapshot:
        panels += [_expiries_panel(snapshot), _snapshots_panel()]
    return show(request, "Market", panels)


@page(Permission.READ_HOUSE)
def snapshot_file(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    snapshot = get_object_or_404(Snapshot, pk=id)
    if "dealer" in request.GET:
        header = [column.name for column in DEALER_COLUMNS]
        rows = [_dealer_row(quote) for quote in snapshot.dealer_quotes]
        return download(write_csv([header, *rows]), f"dealer quotes {id}", "csv")
    chain = snapshot.chain
    extension = "xlsx" if chain.startswith(_WORKBOOK_START) else "csv"
    return download(chain, f"{snapshot} {id}", extension)


def _dealer_row(quote: DealerQuote) -> tuple[date, Decimal, str]:
    """With the digits that read back as the same floats."""
    strike = Decimal(repr(quote.strike))
    percent = Decimal(repr(quote.volatility)).scaleb(2)
    return quote.expiry, strike, f"{percent:f}%"


def _load_page(
    request: HttpRequest,
    title: str,
    form: type[FileForm],
    load: Callable[[Json], list[str]],
    *,
    lead: str,
) -> HttpResponse:
    def review(data: Json) -> list[str]:
        with rolled_back():
            return load(data)

    return form_page(
        request,
        title,
        bind(request, form),
        load,
        submit="Load",
        up=link("Market", "market"),
        done="The file is loaded.",
        review=review,
        lead=lead,
    )


@page(Permission.FEED)
def load_quotes(request: HttpRequest, actor: Actor) -> HttpResponse:
    def load(data: Json) -> list[str]:
        name, content = uploaded(data)
        snapshot = market.load_quotes(content, name=name, actor=actor)
        return market.snapshot_words(snapshot)

    return _load_page(request, "Load quotes", ChainForm, load, lead="Cboe's option chain download, in either layout.")


@page(Permission.FEED)
def load_dealer_quotes(request: HttpRequest, actor: Actor) -> HttpResponse:
    def load(data: Json) -> list[str]:
        quotes = read_upload(data, read_dealer_quotes)
        snapshot = market.load_dealer_quotes(quotes, actor=actor)
        read_as = [
            f"{day_words(quote.expiry)}, strike {quote.strike:,g}, reads as {quote.volatility:.2%}."
            for quote in quotes[:_DEALER_QUOTES_REVIEWED]
        ]
        return [*read_as, *market.snapshot_words(snapshot)]

    return _load_page(request, "Load dealer quotes", FileForm, load, lead=columns_words(DEALER_COLUMNS))


@page(Permission.FEED)
def load_history(request: HttpRequest, actor: Actor) -> HttpResponse:
    def load(data: Json) -> list[str]:
        closes = read_upload(data, read_history)
        changes = market.load_history(closes, actor=actor)
        return [
            f"It runs from {day_words(closes[0].day)} to {day_words(closes[-1].day)}.",
            f"{changes.added:,} days to add, {changes.corrected:,} to correct and {changes.unchanged:,} unchanged.",
        ]

    return _load_page(request, "Load history", FileForm, load, lead=columns_words(HISTORY_COLUMNS))


urlpatterns = [
    path("house/market/", market_page, name="market"),
    path("house/market/snapshots/<id:id>/", snapshot_file, name="snapshot"),
    path("house/market/quotes/", load_quotes, name="market-quotes"),
    path("house/market/dealer-quotes/", load_dealer_quotes, name="market-dealer-quotes"),
    path("house/market/history/", load_history, name="market-history"),
]
