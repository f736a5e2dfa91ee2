"""Series: the list, one series' page, and changing its terms."""

from typing import Any

from django import forms
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common.access import READERS, Actor, Permission
from common.documents import Status, Table
from common.money import money_text
from common.previews import rolled_back
from common.signing import Json
from common.tables import CODE, MONEY, Column, read_table
from common.web.forms import CodeField, CountField, DayField, DecimalField, MoneyField, bind, form_page, prose_field
from common.web.imports import import_page
from common.web.pages import Panel, button, link, listing, page, paged, searched, show
from contracts.kinds import Terms
from contracts.kinds.listing import AMENDABLE, OwnTerm, TermType
from contracts.models import Series
from contracts.services import book, series
from contracts.tables import series_columns
from contracts.views.book import positions_table
from contracts.views.forms import DecisionForm, decision_in

_LATEST_CHANGES = 100
_FIELDS_BY_TYPE = {
    TermType.CODE: CodeField,
    TermType.COUNT: CountField,
    TermType.DAY: DayField,
    TermType.DECIMAL: DecimalField,
    TermType.MONEY: MoneyField,
}
_ENTITY_COLUMNS = (Column("entity", CODE), Column("amount", MONEY))
_AT_ONCE = "This takes effect at once, and every holder is told."


def _field_for(term: OwnTerm) -> forms.Field:
    if term.type is TermType.CHOICE:
        return forms.ChoiceField(label=term.label, choices=[(choice, choice) for choice in term.choices])
    return _FIELDS_BY_TYPE[term.type](term.label)


class AmendmentForm(DecisionForm):
    """Shows the terms that the series' kind lets a panel change."""

    underlying = CodeField("Underlying")
    strike = DecimalField("Strike")
    expiry = DayField("Expiry")
    amount = MoneyField("Fixed amount ($)")
    shares = CountField("Shares")
    multiplier = CountField("Multiplier")

    def __init__(self, *args: Any, terms: Terms, **options: Any) -> None:
        super().__init__(*args, initial=vars(terms), **options)
        for name in set(AMENDABLE).difference(terms.amendable_terms()):
            del self.fields[name]
        for term in terms.own_terms:
            if term.amendable:
                self.fields[term.name] = _field_for(term)
        self.order_fields(terms.amendable_terms())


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
    return import_page(
        request,
        "List series",
        series_columns(),
        lambda rows: series.list_series(rows, actor=actor),
        up=link("Series", "series-list"),
        unique=("series",),
    )


@page(*READERS)
def series_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    row = get_object_or_404(series.series_for(actor), pk=id)
    shown = paged(request, book.positions_for(actor).filter(series=row))
    history = Table(
        ["When", "What"],
        [(change.at, change.text) for change in row.changes.all()[:_LATEST_CHANGES]],
        empty="Nothing has changed since it was listed.",
    )
    panels = [
        Panel(f"{row.get_kind_display()} option", [row.description], status=_state(row)),
        Panel("Positions", table=positions_table(list(shown), actor), page=shown),
        Panel("History", table=history),
    ]
    can_change = actor.can(Permission.OPERATE) and not row.closed_on
    if row.terms.exercised_by_credit_event:
        buttons = button("Record a succession or redemption", "series-entities", id, when=can_change)
    else:
        buttons = button("Amend the terms", "series-amend", id, when=can_change)
    return show(request, row.name, panels, up=link("Series", "series-list"), buttons=buttons)


@page(Permission.OPERATE)
def amend(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    row = get_object_or_404(Series, pk=id)
    form = bind(request, AmendmentForm, terms=row.terms)

    def change(data: Json) -> str:
        changed = {name: data[name] for name in form.changed_data if name in row.terms.amendable_terms()}
        return series.amend_series(row, changed, decision_in(data), actor=actor).message

    def review(data: Json) -> list[str]:
        with rolled_back():
            return [f"It was: {row.description}.", change(data), _AT_ONCE]

    return form_page(
        request,
        "Amend the terms",
        form,
        change,
        submit="Amend",
        up=link(row.name, "series", id),
        review=review,
    )


@page(Permission.FEED)
def entities(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    row = get_object_or_404(Series, pk=id)
    series.require_reference_entities(row)

    def change(data: Json) -> str:
        table = f"entity;amount\n{data['entities']}".encode()
        lines = read_table(table, _ENTITY_COLUMNS, name="The list", decimal_mark=".", unique=("entity",))
        amounts = {line["entity"]: line["amount"] for line in lines}
        return series.adjust_entities(row, amounts, data["reason"], actor=actor).message

    def review(data: Json) -> list[str]:
        with rolled_back():
            return [change(data), _AT_ONCE]

    unpaid = "\n".join(f"{name}; {money_text(cents)}" for name, cents in row.terms.unpaid_entities.items())
    return form_page(
        request,
        "Succession or redemption",
        bind(request, EntitiesForm, initial={"entities": unpaid}),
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
