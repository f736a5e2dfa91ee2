"""Offering a port, answering it, withdrawing it and making it."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from common.access import Actor, Permission
from common.documents import Link
from common.errors import Forbidden
from common.holdings import position_words
from common.money import money_words
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import bind, form_page
from common.web.pages import button, link, page
from defaults.models import Default, Port
from defaults.services import ports
from defaults.services.exit_actions import MakePort
from defaults.views.approvals import proposal_page
from defaults.views.customer_margins import positions_by_customer
from defaults.views.fields import survivor_choices
from defaults.views.labels import case_link
from defaults.views.ports import registration_words

_POSITIONS_IN_A_REVIEW = 10


class OfferForm(forms.Form):
    customer_id = forms.ChoiceField(label="Customer ID")
    receiver = forms.ChoiceField(label="Receiver", help_text="It must accept before anything moves.")


def _port_link(port: Port) -> Link:
    return link(port, "port", port.pk)


def _position_words(port: Port) -> list[str]:
    lines = [position_words(row["quantity"], row["series"]) for row in port.positions[:_POSITIONS_IN_A_REVIEW]]
    if len(port.positions) > len(lines):
        lines.append(f"And {len(port.positions) - len(lines):,} more.")
    return lines


@page(Permission.OPERATE)
def offer(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    customers = sorted(positions_by_customer(default))
    form = bind(request, OfferForm, initial={"customer_id": request.GET.get("customer")})
    form.fields["customer_id"].choices = [("", "Choose a customer"), *((each, each) for each in customers)]
    form.fields["receiver"].choices = survivor_choices(default)

    def make_offer(data: Json) -> Port:
        return ports.offer_port(default, data["customer_id"], data["receiver"], actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            return _offer_effects(make_offer(data))

    lead = "A port moves all that one customer holds, and its margin, to another member."
    return form_page(
        request,
        "Offer a port",
        form,
        lambda data: redirect("port", make_offer(data).pk),
        submit="Offer",
        up=case_link(default),
        review=review,
        lead=lead if customers else f"{default.member_id} holds nothing under a customer ID, so nobody can be ported.",
        buttons=button("Customers' margins", "customer-margins", id),
        drill=default.drill,
    )


def _offer_effects(port: Port) -> list[str]:
    if port.drill:
        effects = [f"{port.receiver} hears nothing of a drill's port. You answer for it."]
    else:
        effects = [f"{port.receiver} is asked to take {port.customer_id}, and can read its positions from now on."]
    effects += _position_words(port)
    reported_cents = port.default.customer_parts_cents.get(port.customer_id)
    if reported_cents is None:
        effects.append(f"No margin is on record for {port.customer_id}, so none goes with it. Record it first.")
    else:
        effects.append(f"{money_words(port.margin_cents)} of margin goes with it.")
    if reported_cents and reported_cents != port.margin_cents:
        effects.append(
            f"That is less than its part of {money_words(reported_cents)}, because it owes amounts that stay with the "
            "default, or the pool has no more left."
        )
    effects.append("Nothing moves until the receiver accepts, and two officers make the port.")
    return effects


def _answer_page(
    request: HttpRequest, actor: Actor, port: Port, *, accept: bool, effects: list[str], done: str
) -> HttpResponse:
    if not (port.drill or actor.member):
        raise Forbidden(f"Only {port.receiver} can answer this offer. The house answers for a receiver in a drill.")

    def answer(_: Json) -> Port:
        return ports.answer_port(port, accept=accept, actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            answer(data)  # so that an answer that would be refused is refused here
        return effects

    verb = "Accept" if accept else "Decline"
    return form_page(
        request,
        f"{verb} the port of {port.customer_id}",
        bind(request, forms.Form),
        answer,
        submit=f"{verb} for {port.receiver_id}" if port.drill else f"{verb} for my firm",
        up=_port_link(port),
        done=done,
        review=review,
        drill=port.drill,
    )


@page(*ports.ACCEPTORS, Permission.OPERATE)
def accept(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    port = get_object_or_404(ports.ports_for(actor), pk=id)
    effects = [
        f"{port.receiver} agrees to take all that {port.customer_id} holds into its customer account.",
        *_position_words(port),
        f"It receives {money_words(port.margin_cents)} of margin with them.",
        registration_words(port),
        "Two officers of the house then make the port. Until they do, it can still be declined.",
    ]
    return _answer_page(request, actor, port, accept=True, effects=effects, done="The port is accepted.")


@page(*ports.ACCEPTORS, Permission.OPERATE)
def decline(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    port = get_object_or_404(ports.ports_for(actor), pk=id)
    effects = [
        f"{port.receiver} does not take {port.customer_id}, and nothing moves.",
        "This ends the offer. The house is told, and can offer the customer to another member.",
    ]
    return _answer_page(request, actor, port, accept=False, effects=effects, done="The port is declined.")


@page(Permission.OPERATE)
def withdraw(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    port = get_object_or_404(ports.ports_for(actor), pk=id)

    def review(_: Json) -> list[str]:
        with rolled_back():
            ports.withdraw_port(port, actor=actor)
        return [f"The offer to {port.receiver} ends, and nothing moves.", f"{port.customer_id} can be offered again."]

    return form_page(
        request,
        "Withdraw the offer",
        bind(request, forms.Form),
        lambda _: ports.withdraw_port(port, actor=actor),
        submit="Withdraw",
        up=_port_link(port),
        done="The offer is withdrawn.",
        review=review,
        drill=port.drill,
    )


@page(Permission.OPERATE)
def make(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    port = get_object_or_404(ports.ports_for(actor), pk=id)
    return proposal_page(
        request,
        actor,
        title="Make the port",
        form=bind(request, forms.Form),
        action=lambda _: MakePort(port.pk),
        up=_port_link(port),
        drill=port.drill,
    )


urlpatterns = [
    path("house/defaults/<id:id>/ports/new/", offer, name="port-new"),
    path("ports/<id:id>/accept/", accept, name="port-accept"),
    path("ports/<id:id>/decline/", decline, name="port-decline"),
    path("house/ports/<id:id>/withdraw/", withdraw, name="port-withdraw"),
    path("house/ports/<id:id>/make/", make, name="port-make"),
]
