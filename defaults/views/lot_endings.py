"""How a lot ends other than by an award, and linking an older one to the book."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from auctions.models import Auction
from common.access import Actor, Permission
from common.web.forms import MoneyField, SignedAmountForm, bind, confirm_page
from common.web.pages import page
from defaults.services import lots
from defaults.services.correction_actions import LinkLot, WithdrawLot
from defaults.services.exit_actions import SellPrivately, TakeOut
from defaults.views.approvals import proposal_page
from defaults.views.fields import ReasonForm, SuggestingInput, survivor_choices
from defaults.views.labels import case_link, lot_link


class SaleForm(SignedAmountForm):
    buyer = forms.CharField(max_length=200)
    direction = forms.ChoiceField(
        label="Who pays",
        choices=[("", "Choose"), ("out", "The house pays the buyer"), ("in", "The buyer pays the house")],
    )
    amount = MoneyField("Amount for the remainder ($)")


def has_a_remainder(auction: Auction) -> bool:
    """Between rounds, which includes the wait for a re-auction."""
    awaits_reauction = auction.status == "scheduled" and len(auction.rounds.all()) > 1
    return not auction.is_finished and (auction.status == "unsold" or awaits_reauction)


def can_be_withdrawn(auction: Auction) -> bool:
    return auction.opened_at is not None and not (auction.is_finished or auction.has_sold_any)


def can_be_linked(auction: Auction) -> bool:
    return auction.lot.awaits_linking and not (auction.withdrawn_at or auction.lot.default.closed_at)


@page(Permission.OPERATE)
def remove_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    effects = ["The lot is removed. No member has seen it."]
    if auction.lot.is_in_book:
        effects.append("Its positions are free again in the book.")
    return confirm_page(
        request,
        f"Remove {auction.name}",
        effects,
        lambda: lots.remove_lot(auction, actor=actor),
        submit="Remove",
        up=case_link(auction.lot.default),
        drill=auction.drill,
    )


@page(Permission.OPERATE)
def private_sale(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    default = auction.lot.default
    form = bind(request, SaleForm)
    buyer = form.fields["buyer"]
    buyer.widget = SuggestingInput({code: words for code, words in survivor_choices(default) if code})
    if auction.lot.is_in_book:
        buyer.help_text = "The code of an active member, because these positions are in the book."
    else:
        buyer.help_text = "With a member's code, the cash falls due. Any other buyer settles outside the house."
    return proposal_page(
        request,
        actor,
        title="Record a private sale",
        form=form,
        action=lambda data: SellPrivately(auction.pk, buyer=data["buyer"], proceeds_cents=data["amount"]),
        up=case_link(default),
        lead=f"Of all that is unsold of {auction.name}.",
        drill=auction.drill,
    )


@page(Permission.OPERATE)
def take_out(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    return proposal_page(
        request,
        actor,
        title="Take out what is unsold",
        form=bind(request, forms.Form),
        action=lambda _: TakeOut(auction.pk),
        up=lot_link(auction),
        drill=auction.drill,
    )


@page(Permission.OPERATE)
def withdraw_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    return proposal_page(
        request,
        actor,
        title="Withdraw the lot",
        form=bind(request, ReasonForm),
        action=lambda data: WithdrawLot(auction.pk, reason=data["reason"]),
        up=lot_link(auction),
        lead="For a lot that was opened with the wrong NAV or positions, and has sold nothing.",
        drill=auction.drill,
    )


@page(Permission.OPERATE)
def link_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    return proposal_page(
        request,
        actor,
        title="Link the lot to the book",
        form=bind(request, ReasonForm),
        action=lambda data: LinkLot(auction.pk, reason=data["reason"]),
        up=lot_link(auction),
        lead="Each row with the terms of a position in the book becomes that position. Contracts move, and no cash.",
        drill=auction.drill,
    )


urlpatterns = [
    path("house/lots/<id:id>/remove/", remove_lot, name="lot-remove"),
    path("house/lots/<id:id>/sale/", private_sale, name="lot-sale"),
    path("house/lots/<id:id>/take-out/", take_out, name="lot-take-out"),
    path("house/lots/<id:id>/withdraw/", withdraw_lot, name="lot-withdraw"),
    path("house/lots/<id:id>/link/", link_lot, name="lot-link"),
]
