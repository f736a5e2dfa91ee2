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
    panel = Panel(title, facts=facts, notes=[Status(text, "warn") for text in valuation.warnings])
    panel.paragraphs = [
        f"From snapshot {valuation.snapshot_id}, the {valuation.snapshot}, with the index at {valuation.index:,.2f}."
    ]
    if valuation.status != "done":
        done, count = valuation.valued_count, valuation.position_count
        panel.status, panel.paragraphs = STATES[valuation.status], [valuation.failure or panel.paragraphs[0]]
        panel.table = Table(["Positions valued", "Of", "Progress"], [(done, count, Bar(done, count))])
    return panel


def figure_panels(
    figures: Figures, holdings: Sequence[Holding], index: float, shown: Page
) -> Iterator[Panel | Section]:
    yield from reports.sections(figures, holdings, index)
    rows = slice(shown.start_index() - 1, shown.end_index())
    yield Panel("Marks", table=reports.marks_table(holdings[rows], figures.marks[rows]), page=shown)


def workbook(valuation: Valuation, figures: Figures, holdings: Sequence[Holding]) -> dict[str, Table]:
    sections = reports.sections(figures, holdings, valuation.index)
    notes = [
        *basis_panel(valuation, "").paragraphs,
        *valuation.warnings,
        *(f"{s.title}: {s.paragraphs[0]}" for s in sections),
    ]
    return {
        "Marks": reports.marks_table(holdings, figures.marks),
        **{section.title: section.table for section in sections if section.table},
        "Notes": Table(["Notes"], [(note,) for note in notes]),
    }


def nav_facts(figures: Figures, nav: int | None) -> list[tuple[str, Cell]]:
    if nav is None:
        return [("NAV", "Not every position has a mark")]
    adjustment = figures.adjustment_cents
    return [("NAV", Money(nav)), ("Valuation adjustment", Money(-adjustment)), ("After it", Money(nav - adjustment))]


@page(Permission.READ_HOUSE)
def valuations_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    def cells(each: Valuation) -> tuple[Cell, ...]:
        name = link(f"{'Drill: ' * each.drill}{each.title}", "valuation", each.pk)
        return name, each.position_count, each.snapshot.day, each.asked_at, STATES[each.status]

    headers, may = ["Portfolio", "Positions", "Quotes of", "Asked for", "State"], actor.can(Permission.FEED)
    panel = listing(request, Valuation.objects.brief(), headers, cells, empty="Nothing has been valued.")
    buttons = button("Value an account", "valuation-account", when=may)
    buttons += button("Value a file", "valuation-new", primary=True, when=may)
    return show(request, "Valuations", [panel], buttons=buttons, lead=reports.NOT_STANS, live=True)


@page(Permission.READ_HOUSE)
def valuation_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    valuation = get_object_or_404(Valuation.objects.brief(), pk=id)
    context: Json = {"up": link("Valuations", "valuations"), "drill": valuation.drill}
    if not (figures := valuation.figures):
        return show(request, valuation.title, [basis_panel(valuation, "Value")], live=True, **context)
    holdings = valuation.holdings
    if "format" in request.GET:
        return table_file(request, valuation.title, workbook(valuation, figures, holdings), drill=valuation.drill)
    basis = basis_panel(valuation, "Value", nav_facts(figures, figures.nav_cents(holdings)))
    basis.buttons = format_buttons(request.path)
    panels = figure_panels(figures, holdings, valuation.index, paged(request, holdings))
    return show(request, valuation.title, [basis, *panels], **context)


@page(Permission.FEED)
def value_file(request: HttpRequest, actor: Actor) -> HttpResponse:
    def start(data: Json) -> HttpResponse:
        valuation = valuations.start(
            uploaded(data)[0], read_upload(data, read_portfolio), data["snapshot"], actor=actor
        )
        return redirect("valuation", valuation.pk)

    form, up = bind(request, PortfolioForm), link("Valuations", "valuations")
    return form_page(request, "Value a file", form, start, submit="Value", up=up, lead=PORTFOLIO_COLUMNS)


@page(Permission.FEED)
def value_account(request: HttpRequest, actor: Actor) -> HttpResponse:
    def start(data: Json) -> HttpResponse:
        return redirect("valuation", accounts.value_account(data["member"].code, data["account"], actor=actor).pk)

    form, up = bind(request, AccountForm), link("Valuations", "valuations")
    lead = "As it stands in the book. Customers' segregated longs give no credit."
    return form_page(request, "Value an account", form, start, submit="Value", up=up, lead=lead)


urlpatterns = [
    path("house/valuations/", valuations_list, name="valuations"),
    path("house/valuations/new/", value_file, name="valuation-new"),
    path("house/valuations/account/", value_account, name="valuation-account"),
    path("house/valuations/<id:id>/", valuation_page, name="valuation"),
]
