"""What if a member failed? The choices are in the address, so that a result can be passed on."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path

from common.access import Actor, Permission
from common.documents import Cell, Link, Money, Section, Status, Table
from common.errors import Invalid
from common.money import WHOLE, percent_words
from common.web.downloads import format_buttons, table_file
from common.web.forms import PercentField
from common.web.pages import Panel, button, page, show
from defaults.services import what_if
from risk.models import DailyClose
from risk.moves import Episode, Move, worst_episodes
from risk.services import market
from settlement.reports import charges_table, waterfall_table
from settlement.waterfall import LAYERS

FIRST_CHOICES = {"index": "-20", "volatility": "100", "discount": "10"}
ASSUMPTIONS = (
    "Margin is the latest risk margin plus what the positions owed before the move. Customers' segregated longs give "
    "no credit. Every survivor wins its level, so none pays a Priority Charge. Positions that the model cannot value "
    "are left out, so their member's loss may be larger."
)


class EpisodeField(forms.ChoiceField):
    """One of the worst weeks in the history, or none."""

    def __init__(self, none: str, **options: Any) -> None:
        def choices() -> list[tuple[str, str]]:
            return [
                ("", none),
                *((f"{each.first} {each.last}", str(each)) for each in worst_episodes(DailyClose.history())),
            ]

        super().__init__(label="Episode from the history", choices=choices, required=False, **options)

    def clean(self, value: Any) -> Episode | None:
        chosen = super().clean(value)
        return market.episode(*map(date.fromisoformat, chosen.split())) if chosen else None


class WhatIfForm(forms.Form):
    episode = EpisodeField("None: use the two moves given here")
    index = PercentField("Index move (%)", widget=forms.TextInput)
    volatility = PercentField("Volatility index move (%)", widget=forms.TextInput)
    discount = PercentField("Auction discount (%)")


def _reach(failure: what_if.Failure) -> Status:
    layer = failure.deepest_layer
    if not layer:
        return Status("No loss", "good")
    own = layer.startswith("defaulter")
    return Status(LAYERS[layer], "good" if own else "bad" if layer in ("assessments", "uncovered") else "warn")


def _summary(request: HttpRequest, failures: list[what_if.Failure]) -> Table:
    def cells(failure: what_if.Failure) -> tuple[Cell, ...]:
        query, result, payers = request.GET.copy(), failure.reckoning.result, failure.payers
        query["member"] = failure.member.code
        figures = (failure.nav_before_cents, failure.reckoning.account.nav, max(result.loss, 0))
        return (
            Link(failure.member.code, f"?{query.urlencode()}"),
            *map(Money, figures),
            _reach(failure),
            Money(sum(payers.values())),
            max(payers, key=payers.__getitem__, default=None),
            failure.left_out,
        )

    headers = ["Who fails", "NAV now", "NAV after", "Loss", "Reaches", "Survivors pay", "Most from", "Not valued"]
    return Table(headers, list(map(cells, failures)), empty="There are no active members.")


def _details(failure: what_if.Failure) -> Iterator[Section]:
    yield Section(f"If {failure.member} failed", table=waterfall_table(failure.reckoning))
    if failure.payers:
        yield Section("Who would pay", table=charges_table(failure.reckoning))


@page(Permission.READ_HOUSE)
def what_if_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    lead = "Each member fails in turn, and its positions are sold at a discount. This changes nothing."
    if not (snapshot := market.current()):
        empty = Panel("No market", ["This needs quotes to value the book."], buttons=button("Market", "market"))
        return show(request, "What if", [empty], lead=lead)
    form, panels = WhatIfForm(FIRST_CHOICES | request.GET.dict()), list[Panel | Section]()
    if form.is_valid():
        data = form.cleaned_data
        move = (
            data["episode"].move if data["episode"] else Move(1 + data["index"] / WHOLE, 1 + data["volatility"] / WHOLE)
        )
        try:
            failures = what_if.failures(snapshot, move, data["discount"], actor=actor)
        except Invalid as refusal:
            form.add_error(None, refusal.message)
        else:
            table = _summary(request, failures)
            if "format" in request.GET:
                return table_file(request, "what if", {"What if": table})
            panels += [
                part for each in failures if each.member.code == request.GET.get("member") for part in _details(each)
            ]
            said = f"From the {snapshot}: {move}, and a discount of {percent_words(data['discount'])}. {ASSUMPTIONS}"
            notes, files = [Status(text, "warn") for text in snapshot.warnings], format_buttons(request.get_full_path())
            panels.append(Panel("Each member in turn", [said], table, notes=notes, buttons=files))
    return show(request, "What if", panels, lead=lead, choices=form)


urlpatterns = [path("house/what-if/", what_if_page, name="what-if")]
