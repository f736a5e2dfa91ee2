"""What if a member failed? The choices are in the address, so that a result can be passed on."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path

from common.access import Actor, Permission
from common.documents import Cell, Link, Money, Section, Status, Table
from common.errors import Invalid
from common.money import WHOLE, cash_words, percent_words
from common.signing import Json
from common.web.downloads import format_buttons, table_file
from common.web.forms import PercentField
from common.web.pages import Panel, button, page, show
from defaults.services import what_if
from members.models import Side
from risk.models import DailyClose, Snapshot
from risk.moves import Episode, Move, worst_episodes
from risk.services import market
from settlement.reports import charges_table, waterfall_table
from settlement.waterfall import LAYERS

_FIRST_CHOICES = {"index": "-20", "volatility": "100", "discount": "10"}
_ASSUMPTIONS = (
    "Margin is the latest risk margin plus what the positions owed before the move. Customers' segregated longs give "
    "no credit, and nor does futures margin. Unsettled cash counts, at each currency's latest mark. Every survivor "
    "wins its level, so none pays a Priority Charge. Positions that the model cannot value are left out, as is cash "
    "with no mark, so their member's loss may be larger."
)


class EpisodeField(forms.ChoiceField):
    """One of the worst weeks in the history, or none."""

    def __init__(self, empty_label: str, **options: Any) -> None:
        def choices() -> list[tuple[str, str]]:
            episodes = worst_episodes(DailyClose.history())
            named = [(f"{episode.first} {episode.last}", str(episode)) for episode in episodes]
            return [("", empty_label), *named]

        super().__init__(label="Episode from the history", choices=choices, required=False, **options)

    def clean(self, value: Any) -> Episode | None:
        chosen = super().clean(value)
        if not chosen:
            return None
        first, last = chosen.split()
        return market.episode(date.fromisoformat(first), date.fromisoformat(last))


class WhatIfForm(forms.Form):
    episode = EpisodeField("None: use the two moves given here")
    index = PercentField("Index move (%)", widget=forms.TextInput)
    volatility = PercentField("Volatility index move (%)", widget=forms.TextInput)
    discount = PercentField("Auction discount (%)")


@page(Permission.READ_HOUSE)
def what_if_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    snapshot = market.current()
    if not snapshot:
        return _show(request, [_no_market_panel()])
    form = WhatIfForm(_FIRST_CHOICES | request.GET.dict())
    if not form.is_valid():
        return _show(request, [], form)

    move = _chosen_move(form.cleaned_data)
    discount_ppm = form.cleaned_data["discount"]
    try:
        failures = what_if.failures(snapshot, move, discount_ppm, actor=actor)
    except Invalid as refusal:
        form.add_error(None, refusal.message)
        return _show(request, [], form)

    summary = _summary_table(request, failures)
    if "format" in request.GET:
        return table_file(request, "what if", {"What if": summary})
    panels: list[Panel | Section] = []
    for failure in failures:
        if failure.member.code == request.GET.get("member"):
            panels.extend(_detail_sections(failure))
    panels.append(_summary_panel(request, summary, snapshot, move, discount_ppm))
    return _show(request, panels, form)


def _show(request: HttpRequest, panels: Sequence[Panel | Section], form: WhatIfForm | None = None) -> HttpResponse:
    lead = "Each member fails in turn, and its positions are sold at a discount. This changes nothing."
    return show(request, "What if", panels, lead=lead, choices=form)


def _chosen_move(data: Json) -> Move:
    if data["episode"]:
        return data["episode"].move
    return Move(level=1 + data["index"] / WHOLE, volatility=1 + data["volatility"] / WHOLE)


def _no_market_panel() -> Panel:
    return Panel("No market", ["This needs quotes to value the book."], buttons=button("Market", "market"))


def _detail_sections(failure: what_if.Failure) -> list[Section]:
    sections = [Section(f"If {failure.member} failed", table=waterfall_table(failure.reckoning))]
    if failure.cash:
        sections.append(Section("Unsettled cash", table=_cash_table(failure)))
    if failure.payers:
        sections.append(Section("Who would pay", table=charges_table(failure.reckoning)))
    return sections


def _cash_table(failure: what_if.Failure) -> Table:
    rows: list[Sequence[Cell]] = []
    for cash in failure.cash:
        counted: Cell = Status("No mark, so left out", "warn")
        if cash.marked_cents is not None:
            counted = cash_words(-cash.marked_cents, cash.member)
        rows.append((Side(cash.side).label, cash_words(-cash.amount, cash.member, cash.currency), counted))
    return Table(["Side", "Amount", "Counted as"], rows)


def _summary_panel(request: HttpRequest, summary: Table, snapshot: Snapshot, move: Move, discount_ppm: int) -> Panel:
    return Panel(
        "Each member in turn",
        paragraphs=[f"From the {snapshot}: {move}, and a discount of {percent_words(discount_ppm)}. {_ASSUMPTIONS}"],
        table=summary,
        notes=[Status(warning, "warn") for warning in snapshot.warnings],
        buttons=format_buttons(request.get_full_path()),
    )


def _summary_table(request: HttpRequest, failures: Sequence[what_if.Failure]) -> Table:
    headers = ["Who fails", "NAV now", "NAV after", "Loss", "Reaches", "Survivors pay", "Most from", "Not valued"]
    headers += ["Unsettled cash", "Cash left out"]
    rows = [_failure_cells(request, failure) for failure in failures]
    return Table(headers, rows, empty="There are no active members.")


def _failure_cells(request: HttpRequest, failure: what_if.Failure) -> tuple[Cell, ...]:
    details_query = request.GET.copy()
    details_query["member"] = failure.member.code
    payers = failure.payers
    largest_payer = max(payers, key=lambda member: payers[member], default=None)
    return (
        Link(failure.member.code, f"?{details_query.urlencode()}"),
        Money(failure.nav_before_cents),
        Money(failure.reckoning.account.nav),
        Money(max(failure.reckoning.result.loss, 0)),
        _reach(failure),
        Money(sum(payers.values())),
        largest_payer,
        failure.left_out,
        cash_words(-failure.cash_cents, failure.member.code) if failure.cash_cents else None,
        _cash_left_out(failure),
    )


def _cash_left_out(failure: what_if.Failure) -> Status | None:
    currencies = sorted({cash.currency for cash in failure.cash_left_out})
    if not currencies:
        return None
    return Status(f"No mark for {', '.join(currencies)}", "warn")


def _reach(failure: what_if.Failure) -> Status:
    """The deepest layer of the waterfall that the loss draws on."""
    layer = failure.deepest_layer
    if not layer:
        return Status("No loss", "good")
    if layer.startswith("defaulter"):
        return Status(LAYERS[layer], "good")
    if layer in ("assessments", "uncovered"):
        return Status(LAYERS[layer], "bad")
    return Status(LAYERS[layer], "warn")


urlpatterns = [path("house/what-if/", what_if_page, name="what-if")]
