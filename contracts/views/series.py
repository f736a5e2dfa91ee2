"""Series: the list, one series' page, and changing its terms."""

from django import forms
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common.access import READERS, Actor, Permission
from common.documents import Status, Table
from common.errors import Invalid
from common.money import money_text
from common.previews import rolled_back
from common.signing import Json
from common.tables import CODE, MONEY, Column, read_table
from common.web.forms import CodeField, CountField, DayField, DecimalField, MoneyField, bind, form_page, prose_field
from common.web.imports import import_page
from common.web.pages import Panel, button, link, listing, page, paged, searched, show
from contracts.kinds import Credit
from contracts.models import Series
from contracts.services import book, series
from contracts.tables import SERIES_COLUMNS
from contracts.views.book import positions_table
from contracts.views.forms import DecisionForm, decision_in


class AmendmentForm(DecisionForm):
    underlying = CodeField("Underlying")
    strike = DecimalField("Strike")
    expiry = DayField("Expiry")
    amount = MoneyField("Fixed amount ($)")
    shares = CountField("Shares")
    multiplier = CountField("Multiplier")


class EntitiesForm(forms.Form):
    entities = prose_field(
        "Entities that can still pay",
        "One on each line: its name, a semicolon, and its amount in dollars.",
        required=False,
    )
    reason = prose_field("What the exchange reported")


def _state(row: Series) -> Status:
    return Status("Closed", "quiet") if row.closed_on else Status("Open", "good")


@page(*READERS)
def series_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    text = searched(request)
    panel = listing(
        request,
        series.series_for(actor).filter(Q(name__icontains=text) | Q(description__icontains=text)),
        ["Series", "Kind", "Terms", "State"],
        lambda row: (link(row.name, "series", row.pk), row.get_kind_display(), row.description, _state(row)),
        empty="There are no series.",
    )
    buttons = button("List series", "series-import", primary=True, when=actor.can(Permission.FEED))
    return show(request, "Series", [panel], buttons=buttons, search="Name or terms")


@page(Permission.FEED)
def import_series(request: HttpRequest, actor: Actor) -> HttpResponse:
    up = link("Series", "series-list")
    return import_page(
        request,
        "List series",
        SERIES_COLUMNS,
        lambda rows: series.list_series(rows, actor=actor),
        up=up,
        unique=("series",),
    )


@page(*READERS)
def series_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    row = get_object_or_404(series.series_for(actor), pk=id)
    shown, changes = (
        paged(request, book.positions_for(actor).filter(series=row)),
        actor.can(Permission.OPERATE) and not row.closed_on,
    )
    history = Table(
        ["When", "What"],
        [(change.at, change.text) for change in row.changes.all()[:100]],
        empty="Nothing has changed since it was listed.",
    )
    panels = [
        Panel(f"{row.get_kind_display()} option", [row.description], status=_state(row)),
        Panel("Positions", table=positions_table(list(shown), actor), page=shown),
        Panel("History", table=history),
    ]
    credit = row.kind == Credit.kind
    buttons = button("Record a succession or redemption", "series-entities", id, when=changes and credit)
    buttons += button("Amend the terms", "series-amend", id, when=changes and not credit)
    return show(request, row.name, panels, up=link("Series", "series-list"), buttons=buttons)


@page(Permission.OPERATE)
def amend(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    def change(data: Json) -> str:
        changed = {name: data[name] for name in form.changed_data if name in series.AMENDABLE}
        return series.amend_series(row, changed, decision_in(data), actor=actor).message

    def review(data: Json) -> list[str]:
        with rolled_back():
            return [f"It was: {row.description}.", change(data), "This takes effect at once, and every holder is told."]

    row = get_object_or_404(Series, pk=id)
    form = bind(request, AmendmentForm, initial=vars(row.terms))
    for name in set(series.AMENDABLE).difference(row.terms.listed):
        del form.fields[name]
    return form_page(
        request, "Amend the terms", form, change, submit="Amend", up=link(row.name, "series", id), review=review
    )


@page(Permission.FEED)
def entities(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    def change(data: Json) -> str:
        text, columns = f"entity;amount\n{data['entities']}".encode(), (Column("entity", CODE), Column("amount", MONEY))
        rows = read_table(text, columns, name="The list", decimal_mark=".", unique=("entity",))
        return series.adjust_entities(
            row, {r["entity"]: r["amount"] for r in rows}, data["reason"], actor=actor
        ).message

    def review(data: Json) -> list[str]:
        with rolled_back():
            return [change(data), "This takes effect at once, and every holder is told."]

    row = get_object_or_404(Series, pk=id)
    if not isinstance(row.terms, Credit):
        raise Invalid(f"{row} is not a credit default option.")
    listed = "\n".join(f"{name}; {money_text(cents)}" for name, cents in row.terms.entities.items())
    form = bind(request, EntitiesForm, initial={"entities": listed})
    return form_page(
        request,
        "Succession or redemption",
        form,
        change,
        submit="Apply",
        up=link(row.name, "series", id),
        review=review,
    )


urlpatterns = [
    path("book/series/", series_list, name="series-list"),
    path("book/series/import/", import_series, name="series-import"),
    path("book/series/<id:id>/", series_page, name="series"),
    path("book/series/<id:id>/amend/", amend, name="series-amend"),
    path("book/series/<id:id>/entities/", entities, name="series-entities"),
]
