"""A lot's value: the bid pack, valuing it again, and marks given by hand."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from auctions.models import Auction, Round
from auctions.services.access import portfolio_for, rounds_for
from common.access import READERS, Actor, Permission
from common.documents import Link, Section
from common.money import decimal_text, money_words
from common.signing import Json
from common.web.downloads import download, format_buttons, table_format
from common.web.forms import DecimalField, bind, confirm_page, prose_field
from common.web.pages import Panel, page, show
from defaults.services import lots, marking, packs
from defaults.services.actions import MarkByHand
from defaults.views.approvals import proposal_page
from defaults.views.labels import lot_link, member_round_link
from risk.models import Valuation
from risk.services import market, showing
from risk.views.valuations import basis_panel, nav_facts, page_of, row_panels


class MarkForm(forms.Form):
    position = forms.TypedChoiceField(coerce=int)
    mark = DecimalField("Mark", "For one unit of the underlying, or one contract of a fixed return option.")
    reason = prose_field("Where it comes from")


@page(*READERS)
def bid_pack(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(rounds_for(actor), pk=id)
    portfolio_for(round.auction, actor)
    return pack_page(request, round, up=member_round_link(round))


def pack_page(request: HttpRequest, round: Round, *, up: Link) -> HttpResponse:
    """As a page or a file, for a reader whom the caller has allowed."""
    if "format" in request.GET:
        format = table_format(request)
        return download(packs.file_of(round, format), f"portfolio {round}", format, drill=round.auction.drill)

    pages = packs.pages_of(round)
    valuation = marking.valuation_of(round.auction)
    panels = _value_panels(round, valuation, pages.summary) if valuation else []
    panels += row_panels(pages, page_of(request, pages.summary["position_count"]))
    return show(
        request,
        "The portfolio",
        panels,
        lead=f"A negative quantity is short. The lot is marked at {money_words(round.mark_cents)}.",
        buttons=format_buttons(request.path),
        up=up,
        drill=round.auction.drill,
        live=valuation is not None and not valuation.failure and pages.summary["valuation"] != valuation.pk,
    )


def _value_panels(round: Round, valuation: Valuation, summary: Json) -> list[Panel | Section]:
    if summary["valuation"] != valuation.pk:
        return [basis_panel(valuation, "Value")]
    return [
        basis_panel(valuation, "Value", nav_facts(summary["adjustment_cents"], round.mark_cents)),
        *showing.read_laid_out(summary["sections"]),
    ]


@page(Permission.OPERATE)
def value_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    effects = [f"The lot is valued from the {market.required()}."]
    if auction.opened_at:
        effects.append("Its NAV stays frozen. Bidders are told that the risk figures are new.")
    return confirm_page(
        request,
        "Value the lot",
        effects,
        lambda: lots.value_lot(auction, actor=actor),
        submit="Value",
        up=lot_link(auction),
        drill=auction.drill,
    )


@page(Permission.OPERATE)
def mark_by_hand(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    form = bind(request, MarkForm)
    form.fields["position"].choices = _position_choices(marking.Marking.of(auction))

    def action(data: Json) -> MarkByHand:
        return MarkByHand(auction.pk, number=data["position"], mark=decimal_text(data["mark"]), reason=data["reason"])

    return proposal_page(
        request,
        actor,
        title="Mark by hand",
        form=form,
        action=action,
        up=lot_link(auction),
        drill=auction.drill,
    )


def _position_choices(lot: marking.Marking) -> list[tuple[int, str]]:
    """Each position under its number in the lot. Those with no mark come first."""
    unmarked = []
    marked = []
    for number, (position, mark) in enumerate(zip(lot.positions, lot.marks, strict=True), start=1):
        name = position.series or position.holding.description
        if mark is None:
            unmarked.append((number, f"{number}. {name}: no mark"))
        else:
            marked.append((number, f"{number}. {name}: {mark}"))
    return unmarked + marked


urlpatterns = [
    path("rounds/<id:id>/portfolio/", bid_pack, name="portfolio"),
    path("house/lots/<id:id>/value/", value_lot, name="lot-value"),
    path("house/lots/<id:id>/mark/", mark_by_hand, name="lot-mark"),
]
