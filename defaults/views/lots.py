"""A lot's page, and making a lot from a file or from the book."""

from collections.abc import Callable

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from auctions.models import Auction
from common.access import Actor, Permission
from common.holdings import position_words
from common.portfolios import read_portfolio
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import FileForm, MoneyField, bind, form_page, read_upload
from common.web.imports import PORTFOLIO_COLUMNS
from common.web.pages import page, show
from contracts.services.linking import possible_hedges
from defaults.models import Default
from defaults.services import cases, lots
from defaults.services.marking import MarkedLot
from defaults.views.fields import SIDES
from defaults.views.labels import case_link
from defaults.views.lot_opening import nav_words
from defaults.views.lot_panels import lot_buttons, lot_panels

_POSITIONS_IN_A_REVIEW = 5


class LotForm(forms.Form):
    name = forms.CharField(label="Name of the lot", max_length=200)
    side = forms.ChoiceField(label="Whose positions", choices=SIDES)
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

    form = bind(request, BookLotForm, initial={"side": request.GET.get("side")})
    form.fields["hedges"].choices = [(name, name) for name in possible_hedges(cases.book_of(default))]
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
        *_book_words(auction),
        _nav_words(auction.nav_cents),
    ]
    for position in positions[:_POSITIONS_IN_A_REVIEW]:
        effects.append(position_words(position.quantity, position.holding.description))
    return effects


def _book_words(auction: Auction) -> list[str]:
    default = auction.lot.default
    if default.drill:
        return []
    linked = auction.positions.exclude(series="").count()
    apart = auction.positions.filter(series="").count()
    sentences = []
    if linked:
        sentences.append(f"Linked to the book of {default.member_id}, and set aside for this lot: {linked:,}.")
    if apart and cases.book_of(default).entries.exists():
        sentences.append(
            f"Matching nothing in the book of {default.member_id}, and sold apart from it: {apart:,}. If the book does "
            "hold them, check their terms and the side, or the house will pay for them twice."
        )
    elif apart:
        sentences.append(f"None is linked, because the house keeps no book of {default.member_id}.")
    return sentences


def _nav_words(nav_cents: int | None) -> str:
    if nav_cents is None:
        return "It has no NAV yet. The model marks what it can, where there are fresh quotes."
    return f"It is {nav_words(nav_cents)}."


urlpatterns = [
    path("house/defaults/<id:id>/lots/new/", load_lot, name="lot-new"),
    path("house/defaults/<id:id>/lots/draw/", draw_lot, name="lot-draw"),
    path("house/lots/<id:id>/", lot_page, name="lot"),
]
