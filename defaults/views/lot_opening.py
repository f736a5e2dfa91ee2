"""Opening a lot for bids, or offering again what is unsold."""

from datetime import datetime, timedelta

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from auctions.models import Auction, Round
from auctions.services.rounds import LONGEST_WINDOW, bidders
from common import clock
from common.access import Actor, Permission
from common.days import moment_words
from common.money import money_words, percent_words
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import MoneyField, SignedAmountForm, bind, form_page, minutes_field, moment_field
from common.web.pages import page
from defaults.services import lots
from defaults.services.marking import MarkedLot
from defaults.views.labels import lot_link
from defaults.views.lot_checklist import checklist_panel

_USUAL_MINUTES = 120


class OpeningForm(forms.Form):
    minutes = minutes_field("Minutes to bid", initial=_USUAL_MINUTES)
    opens_at = moment_field("Opens at", required=False, help_text="Leave blank to open now.")
    accept_warnings = forms.BooleanField(label="Open despite the warnings", required=False)


class FreshNavForm(SignedAmountForm, OpeningForm):
    direction = forms.ChoiceField(
        label="What remains is",
        required=False,
        choices=[("", "As the NAV on record says"), ("out", "A liability"), ("in", "An asset")],
    )
    amount = MoneyField("Fresh NAV ($)", "Leave blank to keep the NAV on record.", required=False)
    field_order = ["minutes", "opens_at", "direction", "amount"]

    def clean(self) -> Json:
        data = super().clean()
        if data.get("amount") and not data.get("direction"):
            self.add_error("direction", "Say whether the fresh NAV is a liability or an asset.")
        elif data.get("direction") and "amount" in data and data["amount"] is None:
            self.add_error("amount", "Give the fresh NAV, or keep the one on record above.")
        return data


def nav_words(nav_cents: int) -> str:
    return f"{'a liability' if nav_cents < 0 else 'an asset'} of {money_words(abs(nav_cents))}"


@page(Permission.OPERATE)
def open_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    if auction.nav_cents is not None and lots.can_take_fresh_nav(auction):
        form = bind(request, FreshNavForm)
        lead = f"Exercise, assignment or expiry has changed the lot. On record, it is {nav_words(auction.nav_cents)}."
    else:
        form = bind(request, OpeningForm)
        lead = ""

    def open_round(data: Json) -> Round:
        return lots.open_lot(
            auction,
            window=timedelta(minutes=data["minutes"]),
            opens_at=data["opens_at"],
            accept_warnings=data["accept_warnings"],
            nav_cents=data.get("amount"),
            actor=actor,
        )

    def review(data: Json) -> list[str]:
        with rolled_back():
            return _opening_effects(open_round(data), data)

    checklist = checklist_panel(MarkedLot.of(auction), actor, closes_at=_deadline(form))
    return form_page(
        request,
        "Offer what remains" if auction.opened_at else "Open for bids",
        form,
        lambda data: redirect("house-round", open_round(data).pk),
        submit="Open the auction",
        up=lot_link(auction),
        review=review,
        lead=lead,
        panels=[] if auction.is_finished else [checklist],
        drill=auction.drill,
    )


def _deadline(form: forms.Form) -> datetime:
    """As the form stands, so that the checklist warns of just what the opening would."""
    now = clock.now()
    if not form.is_valid():
        return now + timedelta(minutes=_USUAL_MINUTES)
    opens_at = form.cleaned_data["opens_at"] or now
    latest = now + LONGEST_WINDOW  # the service refuses a later one
    return min(max(now, opens_at), latest) + timedelta(minutes=form.cleaned_data["minutes"])


def _opening_effects(round: Round, data: Json) -> list[str]:
    auction = round.auction
    when = moment_words(round.opens_at) if data["opens_at"] else "at once"
    effects = [
        f"{len(bidders(auction))} members are told that they must bid for {auction.name}.",
        f"Bidding opens {when}, and lasts {data['minutes']:,} minutes, until {moment_words(round.closes_at)}.",
    ]
    if round.number == 1:
        effects.append(
            f"The levels, the outlier tolerance and the NAV are frozen. It is {nav_words(round.mark_cents)}."
        )
    else:
        offered = f"Round {round.number} offers {percent_words(round.share_ppm)} of the portfolio"
        effects.append(f"{offered}, marked as {nav_words(round.mark_cents)}.")
    effects.append("The deadline can be extended, and never shortened.")
    return effects


urlpatterns = [path("house/lots/<id:id>/open/", open_lot, name="lot-open")]
