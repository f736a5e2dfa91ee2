"""Asking for a valuation, watching it run, and reading it."""

from collections.abc import Iterator, Sequence
from typing import Any

from django import forms
from django.core.paginator import Page
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from common.access import Actor, Permission
from common.documents import Bar, Cell, Money, Section, Status, Table
from common.portfolios import Holding, read_portfolio
from common.signing import Json
from common.web.downloads import format_buttons, table_file
from common.web.forms import FileForm, bind, form_page, read_upload, uploaded
from common.web.imports import PORTFOLIO_COLUMNS
from common.web.pages import Panel, button, link, listing, page, paged, show
from members.models import Account, Member
from risk import reports
from risk.figures import Figures
from risk.models import Snapshot, Valuation
from risk.services import accounts, valuations

STATES = {"running": Status("Running", "info"), "done": Status("Done", "good"), "failed": Status("Failed", "bad")}


class SnapshotField(forms.ModelChoiceField):
    def __init__(self, **options: Any) -> None:
        kept = Snapshot.objects.only("day", "underlying", "made_up")
        super().__init__(kept, label="Quotes", required=False, empty_label="Those in use", **options)

    def label_from_instance(self, obj: Any) -> str:
        return f"Snapshot {obj.pk}: {obj}"


class PortfolioForm(FileForm):
    snapshot = SnapshotField()
    field_order = ["file", "snapshot"]


class AccountForm(forms.Form):
    member = forms.ModelChoiceField(Member.objects.all(), empty_label=None)
    account = forms.ChoiceField(choices=Account.choices)


def basis_panel(valuation: Valuation, title: str, facts: Sequence[tuple[str, Cell]] = ()) -> Panel:
    """What the figures rest on or, until there are some, how far the workers have got."""
    panel = Panel(
        title,
        paragraphs=[_basis_words(valuation)],
        facts=facts,
        notes=[Status(text, "warn") for text in valuation.warnings],
    )
    if valuation.status == "done":
        return panel
    if valuation.failure:
        panel.paragraphs = [valuation.failure]
    valued = valuation.valued_count
    count = valuation.position_count
    panel.status = STATES[valuation.status]
    panel.table = Table(["Positions valued", "Of", "Progress"], [(valued, count, Bar(size=valued, scale=count))])
    return panel


def _basis_words(valuation: Valuation) -> str:
    return f"From snapshot {valuation.snapshot_id}, the {valuation.snapshot}, with the index at {valuation.index:,.2f}."


def figure_panels(
    figures: Figures, holdings: Sequence[Holding], index: float, shown: Page
) -> Iterator[Panel | Section]:
    yield from reports.sections(figures, holdings, index)
    rows = slice(shown.start_index() - 1, shown.end_index())
    yield Panel("Marks", table=reports.marks_table(holdings[rows], figures.marks[rows]), page=shown)


def workbook(valuation: Valuation, figures: Figures, holdings: Sequence[Holding]) -> dict[str, Table]:
    sections = reports.sections(figures, holdings, valuation.index)
    tables = {"Marks": reports.marks_table(holdings, figures.marks)}
    notes = [_basis_words(valuation), *valuation.warnings]
    for section in sections:
        notes.append(f"{section.title}: {section.paragraphs[0]}")
        if section.table:
            tables[section.title] = section.table
    tables["Notes"] = Table(["Notes"], [(note,) for note in notes])
    return tables


def nav_facts(figures: Figures, nav: int | None) -> list[tuple[str, Cell]]:
    if nav is None:
        return [("NAV", "Not every position has a mark")]
    adjustment = figures.adjustment_cents
    return [("NAV", Money(nav)), ("Valuation adjustment", Money(-adjustment)), ("After it", Money(nav - adjustment))]


@page(Permission.READ_HOUSE)
def valuations_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    def cells(valuation: Valuation) -> tuple[Cell, ...]:
        title = f"Drill: {valuation.title}" if valuation.drill else valuation.title
        return (
            link(title, "valuation", valuation.pk),
            valuation.position_count,
            valuation.snapshot.day,
            valuation.asked_at,
            STATES[valuation.status],
        )

    headers = ["Portfolio", "Positions", "Quotes of", "Asked for", "State"]
    panel = listing(request, Valuation.objects.brief(), headers, cells, empty="Nothing has been valued.")
    may_value = actor.can(Permission.FEED)
    buttons = button("Value an account", "valuation-account", when=may_value)
    buttons += button("Value a file", "valuation-new", primary=True, when=may_value)
    return show(request, "Valuations", [panel], buttons=buttons, lead=reports.NOT_STANS, live=True)


@page(Permission.READ_HOUSE)
def valuation_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    valuation = get_object_or_404(Valuation.objects.brief(), pk=id)
    context: Json = {"up": link("Valuations", "valuations"), "drill": valuation.drill}
    figures = valuation.figures
    if figures is None:
        return show(request, valuation.title, [basis_panel(valuation, "Value")], live=True, **context)
    holdings = valuation.holdings
    if "format" in request.GET:
        return table_file(request, valuation.title, workbook(valuation, figures, holdings), drill=valuation.drill)
    nav = figures.nav_cents(holdings)
    basis = basis_panel(valuation, "Value", nav_facts(figures, nav))
    basis.buttons = format_buttons(request.path)
    panels = figure_panels(figures, holdings, valuation.index, paged(request, holdings))
    return show(request, valuation.title, [basis, *panels], **context)


@page(Permission.FEED)
def value_file(request: HttpRequest, actor: Actor) -> HttpResponse:
    def start(data: Json) -> HttpResponse:
        name, _ = uploaded(data)
        holdings = read_upload(data, read_portfolio)
        valuation = valuations.start(name, holdings, data["snapshot"], actor=actor)
        return redirect("valuation", valuation.pk)

    form = bind(request, PortfolioForm)
    up = link("Valuations", "valuations")
    return form_page(request, "Value a file", form, start, submit="Value", up=up, lead=PORTFOLIO_COLUMNS)


@page(Permission.FEED)
def value_account(request: HttpRequest, actor: Actor) -> HttpResponse:
    def start(data: Json) -> HttpResponse:
        valuation = accounts.value_account(data["member"].code, data["account"], actor=actor)
        return redirect("valuation", valuation.pk)

    form = bind(request, AccountForm)
    up = link("Valuations", "valuations")
    lead = "As it stands in the book. Customers' segregated longs give no credit."
    return form_page(request, "Value an account", form, start, submit="Value", up=up, lead=lead)


urlpatterns = [
    path("house/valuations/", valuations_list, name="valuations"),
    path("house/valuations/new/", value_file, name="valuation-new"),
    path("house/valuations/account/", value_account, name="valuation-account"),
    path("house/valuations/<id:id>/", valuation_page, name="valuation"),
]
