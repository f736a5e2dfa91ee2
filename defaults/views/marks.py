"""A lot's value: the bid pack, valuing it again, and marks given by hand."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from auctions import reports
from auctions.models import Auction
from auctions.services.access import portfolio_for, rounds_for
from auctions.services.awards import on_offer
from common.access import READERS, Actor, Permission
from common.documents import Section
from common.money import decimal_text, money_words
from common.signing import Json
from common.web.downloads import format_buttons, table_file
from common.web.forms import DecimalField, bind, confirm_page, prose_field
from common.web.pages import Panel, link, page, paged, show
from defaults.services import lots, marking
from defaults.services.actions import MarkByHand
from defaults.views.approvals import proposal_page
from risk.services import market
from risk.views.valuations import basis_panel, figure_panels, nav_facts, workbook


class MarkForm(forms.Form):
    position = forms.TypedChoiceField(coerce=int)
    mark = DecimalField("Mark", "For one unit of the underlying, or one contract of a fixed return option.")
    reason = prose_field("Where it comes from")


@page(*READERS)
def bid_pack(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(rounds_for(actor), pk=id)
    positions, quantities, drill = portfolio_for(round.auction, actor), on_offer(round), round.auction.drill
    valuation = marking.valuation_of(round.auction)
    valued = marking.offered(valuation.figures, round.auction, round) if valuation and valuation.figures else None
    if "format" in request.GET:
        sheets = {"Portfolio": reports.positions_table(positions, quantities)}
        sheets |= workbook(valuation, *valued) if valuation and valued else {}
        return table_file(request, f"portfolio {round}", sheets, drill=drill)

    shown, panels = paged(request, positions), list[Panel | Section]()
    if valuation:
        panels.append(basis_panel(valuation, "Value", nav_facts(valued[0], round.mark_cents) if valued else ()))
        panels += figure_panels(*valued, valuation.index, shown) if valued else ()
    table = reports.positions_table(shown, quantities[max(shown.start_index() - 1, 0) : shown.end_index()])
    return show(
        request,
        "The portfolio",
        [*panels, Panel("Positions", table=table, page=shown)],
        lead=f"A negative quantity is short. The lot is marked at {money_words(round.mark_cents)}.",
        buttons=format_buttons(request.path),
        up=link(round, "round", id),
        drill=drill,
        live=bool(valuation and valuation.status == "running"),
    )


@page(Permission.OPERATE)
def value_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    effects = [f"The lot is valued from the {market.required()}."]
    effects += ["Its NAV stays frozen. Bidders are told that the risk figures are new."] * bool(auction.opened_at)
    up = link(auction.name, "lot", id)
    return confirm_page(
        request,
        "Value the lot",
        effects,
        lambda: lots.value_lot(auction, actor=actor),
        submit="Value",
        up=up,
        drill=auction.drill,
    )


@page(Permission.OPERATE)
def mark_by_hand(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    def action(data: Json) -> MarkByHand:
        return MarkByHand(id, data["position"], decimal_text(data["mark"]), data["reason"])

    auction, form = get_object_or_404(Auction, pk=id), bind(request, MarkForm)
    draft = marking.Marking.of(auction)
    rows = sorted(enumerate(zip(draft.positions, draft.marks, strict=True), 1), key=lambda row: row[1][1] is not None)
    form.fields["position"].choices = [
        (number, f"{number}. {position.series or position.holding.description}: {'no mark' if mark is None else mark}")
        for number, (position, mark) in rows
    ]
    return proposal_page(
        request, actor, "Mark by hand", form, action, up=link(auction.name, "lot", id), drill=auction.drill
    )


urlpatterns = [
    path("rounds/<id:id>/portfolio/", bid_pack, name="portfolio"),
    path("house/lots/<id:id>/value/", value_lot, name="lot-value"),
    path("house/lots/<id:id>/mark/", mark_by_hand, name="lot-mark"),
]
