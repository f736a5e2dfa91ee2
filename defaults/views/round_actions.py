"""What an operator does to a round."""

from datetime import timedelta

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from auctions.clearing import Outcome
from auctions.models import Round
from auctions.services import rounds
from common.access import Actor, Permission
from common.days import moment_words
from common.signing import Json
from common.web.forms import MoneyField, bind, confirm_page, form_page, minutes_field, moment_field, prose_field
from common.web.pages import page
from defaults.services.actions import Decide
from defaults.views.approvals import proposal_page
from defaults.views.labels import house_round_link

_SUGGESTED_EXTENSION = timedelta(minutes=30)


class DecisionForm(forms.Form):
    outcome = forms.ChoiceField(
        choices=[
            (Outcome.FULL.value, "Full: sell the whole lot"),
            (Outcome.PARTIAL.value, "Partial: sell at least 80% at a chosen price"),
            (Outcome.FAILED.value, "Failed or void: sell nothing"),
        ]
    )
    price_cents = MoneyField(
        "Price of a partial award ($)", "Negative when the house pays.", required=False, widget=forms.TextInput
    )
    reason = prose_field("Reason", "Needed to depart from the recommendation.", required=False)
    minutes = minutes_field(
        "Minutes to bid in the re-auction",
        required=False,
        help_text="Leave blank to hold any remainder back, as for a private sale.",
    )


class ExtensionForm(forms.Form):
    closes_at = moment_field("New deadline")
    reason = prose_field("Reason", "Every bidder is told.")


class AnnouncementForm(forms.Form):
    text = prose_field("What to tell every bidder")


@page(Permission.OPERATE)
def decide(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round, pk=id)
    as_long_as_before = {"minutes": max(round.window_seconds // 60, 1)}
    chosen_on_the_round_page = request.GET.dict()
    return proposal_page(
        request,
        actor,
        title="Decide the round",
        form=bind(request, DecisionForm, initial=as_long_as_before | chosen_on_the_round_page),
        action=lambda data: _decision(round, data),
        up=house_round_link(round),
        drill=round.auction.drill,
    )


def _decision(round: Round, data: Json) -> Decide:
    return Decide(
        round_id=round.pk,
        outcome=data["outcome"],
        price_cents=data["price_cents"] if data["outcome"] == Outcome.PARTIAL else None,
        reason=data["reason"],
        reauction_seconds=data["minutes"] * 60 if data["minutes"] else None,
    )


@page(Permission.OPERATE)
def extend(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round, pk=id)

    def review(data: Json) -> list[str]:
        return [
            f"The deadline moves from {moment_words(round.closes_at)} to {moment_words(data['closes_at'])}.",
            "It cannot be moved back.",
        ]

    return form_page(
        request,
        "Extend the deadline",
        bind(request, ExtensionForm, initial={"closes_at": round.closes_at + _SUGGESTED_EXTENSION}),
        lambda data: rounds.extend_deadline(round, data["closes_at"], data["reason"], actor=actor),
        submit="Extend",
        up=house_round_link(round),
        done="The deadline is extended, and bidders are told.",
        review=review,
        drill=round.auction.drill,
    )


@page(Permission.OPERATE)
def announce(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round, pk=id)
    return form_page(
        request,
        "Make an announcement",
        bind(request, AnnouncementForm),
        lambda data: rounds.announce(round.auction, data["text"], actor=actor),
        submit="Announce",
        up=house_round_link(round),
        done="Bidders are told.",
        review=lambda data: [f"Every bidder is told: {data['text']}"],
        drill=round.auction.drill,
    )


@page(Permission.OPERATE)
def remind(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round, pk=id)
    return confirm_page(
        request,
        "Send a reminder",
        ["Each participant that has not bid gets a notice of the deadline."],
        lambda: rounds.remind(round, actor=actor),
        submit="Remind",
        up=house_round_link(round),
        done="The reminder is sent.",
        drill=round.auction.drill,
    )


@page(Permission.OPERATE)
def close(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round, pk=id)
    return confirm_page(
        request,
        "Close the round now",
        ["Bidding ends at once, and the sheets are opened. Only a drill can be closed early."],
        lambda: rounds.close_early(round, actor=actor),
        submit="Close the round",
        up=house_round_link(round),
        drill=round.auction.drill,
    )


urlpatterns = [
    path("house/rounds/<id:id>/decide/", decide, name="decide"),
    path("house/rounds/<id:id>/extend/", extend, name="extend"),
    path("house/rounds/<id:id>/announce/", announce, name="announce"),
    path("house/rounds/<id:id>/remind/", remind, name="remind"),
    path("house/rounds/<id:id>/close/", close, name="close"),
]
