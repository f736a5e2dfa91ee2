"""A port's page, for its receiver and the house."""

from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common.access import READERS, Actor, Permission
from common.days import moment_words
from common.documents import Cell, Link, Money, Status, Table
from common.errors import Refusal
from common.signing import Json
from common.web.downloads import format_buttons, table_file
from common.web.pages import Button, Panel, Step, button, listing, page, show, url
from defaults.models import WAITING_PORTS, Approval, Port
from defaults.services import ports
from defaults.views.labels import DONE, PORT_STATES, TO_DO, case_link

_WAITING = Status("Waiting", "quiet")


def registration_words(port: Port) -> str:
    return f"Accepting registers {port.customer_id} as an eligible customer of {port.receiver}, once the port is made."


@page(*READERS)
def port_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    port = get_object_or_404(ports.ports_for(actor), pk=id)
    if "format" in request.GET:
        rows = [(row["series"], row["description"], row["quantity"]) for row in port.positions]
        table = Table(["Series", "Terms", "Quantity"], rows)
        return table_file(request, str(port), {"Positions": table}, drill=port.drill)
    is_house = actor.can(Permission.READ_HOUSE)
    is_waiting = port.state in WAITING_PORTS
    positions = listing(
        request,
        port.positions,
        ["Series", "Terms", "Long", "Short"],
        _position_cells,
        empty="The customer holds nothing.",
        title="The positions that moved" if port.state == Port.State.DONE else "The positions, as offered",
        buttons=format_buttons(request.path),
    )
    may_withdraw = is_waiting and actor.can(Permission.OPERATE)
    return show(
        request,
        str(port),
        [_offer_panel(port, actor), positions],
        lead=f"All that {port.customer_id} holds with {port.default.member}, for the customer account of "
        f"{port.receiver}.",
        up=case_link(port.default) if is_house else Link("Home", "/"),
        buttons=button("Withdraw the offer", "port-withdraw", id, when=may_withdraw),
        drill=port.drill,
        live=is_waiting,
    )


def _position_cells(row: Json) -> tuple[Cell, ...]:
    quantity = row["quantity"]
    return row["series"], row["description"], quantity if quantity > 0 else None, -quantity if quantity < 0 else None


def _offer_panel(port: Port, actor: Actor) -> Panel:
    is_waiting = port.state in WAITING_PORTS
    margin = "Margin that went with it" if port.state == Port.State.DONE else "Margin that comes with it"
    steps = [Step(DONE, f"The house offered it, {moment_words(port.offered_at)}.")]
    if is_waiting or port.answered_at:
        steps.append(_answering_step(port, actor))
    if port.state != Port.State.DECLINED:
        steps.append(_ending_step(port, actor))
    return Panel(
        "The offer",
        status=PORT_STATES[port.state],
        facts=[
            ("Customer ID", port.customer_id),
            ("Positions", len(port.positions)),
            (margin, Money(port.margin_cents)),
        ],
        notes=_obstacles(port) if actor.can(Permission.READ_HOUSE) else [],
        paragraphs=[registration_words(port)] if is_waiting else [],
        steps=steps,
        buttons=_onward_buttons(port, actor),
        urgent=is_waiting,
    )


def _obstacles(port: Port) -> list[Status]:
    """What has happened since the receiver accepted, that would make two officers fail."""
    if port.state != Port.State.ACCEPTED:
        return []
    try:
        ports.accepted_plan(port)
    except Refusal as refusal:
        return [Status(refusal.message, "bad")]
    return []


def _may_answer(port: Port, actor: Actor) -> bool:
    if port.drill:
        return actor.can(Permission.OPERATE)
    return actor.member == port.receiver_id and any(actor.can(permission) for permission in ports.ACCEPTORS)


def _answering_step(port: Port, actor: Actor) -> Step:
    may_answer = port.state in WAITING_PORTS and _may_answer(port, actor)
    decline = button("Decline", "port-decline", port.pk, when=may_answer)
    if port.answered_at:
        answer = f"{port.answered_by}, {moment_words(port.answered_at)}"
        if port.state == Port.State.DECLINED:
            return Step(PORT_STATES["declined"], f"{port.receiver} declined it: {answer}. Nothing moves.")
        return Step(DONE, f"{port.receiver} accepted it: {answer}.", decline)
    if port.drill:
        text = f"Answer for {port.receiver}, which hears nothing of a drill's port."
    elif actor.member:
        text = "Accept or decline. A bidder or an administrator of your firm can answer."
    else:
        text = f"{port.receiver} has been told, and has not yet answered."
    accept = button("Accept", "port-accept", port.pk, primary=True, when=may_answer)
    return Step(TO_DO if may_answer else _WAITING, text, [*decline, *accept])


def _ending_step(port: Port, actor: Actor) -> Step:
    if port.ended_at:
        when = moment_words(port.ended_at)
        if port.state == Port.State.DONE:
            return Step(DONE, f"The positions and the margin moved, {when}.")
        return Step(PORT_STATES["withdrawn"], f"The house withdrew the offer, {when}. Nothing moves.")
    text = "Two officers of the house make the port. Nothing moves until then."
    if port.drill:
        text = "Make the port, on the drill's copy of the book."
    if port.state != Port.State.ACCEPTED or not actor.can(Permission.READ_HOUSE):
        return Step(_WAITING, text)
    proposal = Approval.objects.filter(matter=f"port:{port.pk}", state=Approval.State.PENDING).first()
    if proposal:
        return Step(TO_DO, text, button("See the proposal", "approval", proposal.pk, primary=True))
    make = button("Make the port", "port-make", port.pk, primary=True, when=actor.can(Permission.OPERATE))
    return Step(TO_DO, text, make)


def _onward_buttons(port: Port, actor: Actor) -> list[Button]:
    if port.state == Port.State.DONE:
        if actor.can(Permission.READ_HOUSE):
            return button("Back to the case", "case", port.default_id, primary=True)
        return button("See your positions", "positions")
    if port.state in WAITING_PORTS or not actor.can(Permission.OPERATE):
        return []
    query = urlencode({"customer": port.customer_id})
    return [Button("Offer it again", f"{url('port-new', port.default_id)}?{query}", primary=True)]


urlpatterns = [path("ports/<id:id>/", port_page, name="port")]
