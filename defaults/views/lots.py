"""A lot's page, and loading it, opening it, and selling a remainder."""

from collections.abc import Callable
from datetime import timedelta

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from auctions.models import Auction, Round
from auctions.services.rounds import bidders
from common.access import Actor, Permission
from common.days import moment_words
from common.money import money_words
from common.portfolios import read_portfolio
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import FileForm, MoneyField, bind, form_page, minutes_field, moment_field, read_upload
from common.web.imports import PORTFOLIO_COLUMNS
from common.web.pages import page, show
from contracts.services.liquidation import possible_hedges
from defaults.models import Default
from defaults.services import lots
from defaults.services.marking import MarkedLot
from defaults.views.labels import case_link, lot_link
from defaults.views.lot_panels import checklist_panel, lot_buttons, lot_panels
from members.models import Side

_POSITIONS_IN_A_REVIEW = 5


class LotForm(forms.Form):
    name = forms.CharField(label="Name of the lot", max_length=200)
    side = forms.ChoiceField(
        label="Whose positions",
        choices=[(Side.FIRM, "The firm's and its market-makers'"), (Side.CUSTOMER, "Its customers'")],
    )
    nav_cents = MoneyField(
        "NAV ($)",
        "Leave blank to use the marks. Negative for a liability.",
        required=False,
        widget=forms.TextInput,
    )
    tolerance_cents = MoneyField(
        "Outlier tolerance ($)",
        "Leave blank for 5% of the NAV or of the margin, whichever is larger.",
        required=False,
    )
    field_order = ["name", "side", "file", "hedges", "nav_cents", "tolerance_cents"]


class FileLotForm(LotForm, FileForm):
    pass


class BookLotForm(LotForm):
    hedges = forms.MultipleChoiceField(
        label="Hedges to sell with them",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )


class OpeningForm(forms.Form):
    minutes = minutes_field("Minutes to bid", initial=120)
    opens_at = moment_field("Opens at", required=False, help_text="Leave blank to open now.")
    accept_warnings = forms.BooleanField(label="Open despite the warnings", required=False)


@page(Permission.READ_HOUSE)
def lot_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction.objects.prefetch_related("rounds"), pk=id)
    marked = MarkedLot.of(auction)
    return show(
        request,
        auction.name,
        lot_panels(request, marked, actor),
        up=case_link(auction.lot.default),
        buttons=lot_buttons(marked, actor),
        drill=auction.drill,
        live=marked.valuation is not None and marked.valuation.status == "running",
    )


@page(Permission.OPERATE)
def load_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)

    def load(data: Json) -> Auction:
        return lots.add_lot(
            default,
            data["name"],
            holdings=read_upload(data, read_portfolio) if data["held"] else [],
            side=data["side"],
            nav_cents=data["nav_cents"],
            tolerance_cents=data["tolerance_cents"],
            actor=actor,
        )

    form = bind(request, FileLotForm)
    return _new_lot_page(request, default, form, load, title="Load a portfolio", lead=PORTFOLIO_COLUMNS)


@page(Permission.OPERATE)
def draw_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)

    def draw(data: Json) -> Auction:
        return lots.draw_lot(
            default,
            data["name"],
            hedges=data["hedges"],
            side=data["side"],
            nav_cents=data["nav_cents"],
            tolerance_cents=data["tolerance_cents"],
            actor=actor,
        )

    form = bind(request, BookLotForm)
    form.fields["hedges"].choices = [(name, name) for name in possible_hedges(default.member_id)]
    lead = "Its OTC positions on one side, less customers' segregated longs, and any hedges."
    return _new_lot_page(request, default, form, draw, title="Draw a lot from the book", lead=lead)


def _new_lot_page(
    request: HttpRequest,
    default: Default,
    form: forms.Form,
    make_lot: Callable[[Json], Auction],
    *,
    title: str,
    lead: str,
) -> HttpResponse:
    def review(data: Json) -> list[str]:
        with rolled_back():
            return _new_lot_effects(make_lot(data))

    return form_page(
        request,
        title,
        form,
        lambda data: redirect("lot", make_lot(data).pk),
        submit="Load",
        up=case_link(default),
        review=review,
        lead=lead,
        drill=default.drill,
    )


def _new_lot_effects(auction: Auction) -> list[str]:
    positions = auction.positions.all()
    effects = [
        f"{auction.name} has {positions.count():,} positions. Members see nothing until it opens.",
        _nav_words(auction.nav_cents),
    ]
    for position in positions[:_POSITIONS_IN_A_REVIEW]:
        direction = "Short" if position.quantity < 0 else "Long"
        effects.append(f"{direction} {abs(position.quantity):,} of {position.holding.description}")
    return effects


def _nav_words(nav_cents: int | None) -> str:
    if nav_cents is None:
        return "It has no NAV yet. The model marks what it can, where there are fresh quotes."
    if nav_cents < 0:
        return f"It is a liability of {money_words(-nav_cents)}."
    return f"It is an asset of {money_words(nav_cents)}."


@page(Permission.OPERATE)
def open_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)

    def open_round(data: Json) -> Round:
        return lots.open_lot(
            auction,
            window=timedelta(minutes=data["minutes"]),
            opens_at=data["opens_at"],
            accept_warnings=data["accept_warnings"],
            actor=actor,
        )

    def review(data: Json) -> list[str]:
        with rolled_back():
            return _opening_effects(open_round(data), data)

    return form_page(
        request,
        "Open for bids",
        bind(request, OpeningForm),
        lambda data: redirect("house-round", open_round(data).pk),
        submit="Open the auction",
        up=lot_link(auction),
        review=review,
        panels=[] if auction.opened_at else [checklist_panel(MarkedLot.of(auction), actor)],
        drill=auction.drill,
    )


def _opening_effects(round: Round, data: Json) -> list[str]:
    auction = round.auction
    when = moment_words(round.opens_at) if data["opens_at"] else "at once"
    return [
        f"{len(bidders(auction))} members are told that they must bid for {auction.name}.",
        f"Bidding opens {when}, and lasts {data['minutes']:,} minutes.",
        f"The levels, the outlier tolerance and the NAV of {money_words(auction.nav_cents or 0)} are frozen.",
        "The deadline can be extended, and never shortened.",
    ]


urlpatterns = [
    path("house/defaults/<id:id>/lots/new/", load_lot, name="lot-new"),
    path("house/defaults/<id:id>/lots/draw/", draw_lot, name="lot-draw"),
    path("house/lots/<id:id>/", lot_page, name="lot"),
    path("house/lots/<id:id>/open/", open_lot, name="lot-open"),
]
