"""Proposing an action, and the second officer's answer."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from common.access import Actor, Permission
from common.days import moment_words
from common.documents import Cell, Link, Status
from common.signing import Json
from common.web.forms import bind, confirm_page, form_page, prose_field
from common.web.pages import Panel, button, link, listing, page, show
from defaults.models import Approval
from defaults.services import approvals
from defaults.services.actions import Action

STATES = {
    "pending": Status("Waiting", "warn"),
    "approved": Status("Approved", "good"),
    "rejected": Status("Rejected", "bad"),
}


class RejectionForm(forms.Form):
    note = prose_field("Why")


def proposal_page(
    request: HttpRequest,
    actor: Actor,
    title: str,
    form: forms.Form,
    action: Callable[[Json], Action],
    *,
    up: Link,
    drill: bool = False,
    **context: Any,
) -> HttpResponse:
    def propose(data: Json) -> HttpResponse | None:
        approval = approvals.propose(action(data), actor=actor)
        if drill:
            return None
        messages.warning(request, "Proposed. Nothing happens until a second officer approves.")
        return redirect("approval", approval.pk)

    def review(data: Json) -> list[str]:
        return approvals.rehearse(action(data), actor=actor).effects

    submit = "Confirm" if drill else "Propose to a second officer"
    return form_page(request, title, form, propose, submit=submit, up=up, review=review, drill=drill, **context)


def approval_cells(approval: Approval) -> tuple[Cell, ...]:
    return (
        link(approval.title, "approval", approval.pk),
        STATES[approval.state],
        approval.proposed_by,
        approval.proposed_at,
    )


APPROVAL_HEADERS = ("Proposal", "State", "Proposed by", "When")


@page(Permission.READ_HOUSE)
def approvals_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    live = Approval.objects.exclude(default__drill=True)
    panel = listing(request, live, APPROVAL_HEADERS, approval_cells, empty="Nothing has been proposed.")
    lead = "A suspension, the decision on a round and a settlement each need two officers."
    return show(request, "Approvals", [panel], lead=lead, live=True)


@page(Permission.READ_HOUSE)
def approval_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    approval = get_object_or_404(Approval, pk=id)
    lead = f"Proposed by {approval.proposed_by}, {moment_words(approval.proposed_at)}."
    up = link(approval.default, "case", approval.default_id) if approval.default else link("Approvals", "approvals")
    may_act = approval.state == Approval.State.PENDING and actor.can(Permission.OPERATE)
    own = approval.proposed_by == actor.name
    reject = button("Withdraw" if own else "Reject", "approval-reject", id, when=may_act)
    if request.method == "POST" or (may_act and not own):
        return confirm_page(
            request,
            approval.title,
            approval.effects,
            lambda: redirect("case", approvals.approve(approval, actor=actor).default_id),
            submit="Approve",
            up=up,
            done="Approved, and done.",
            lead=lead,
            buttons=reject,
        )
    answer = f"{approval.state.capitalize()} by {approval.decided_by}. {approval.note}" if approval.decided_at else ""
    notes = [Status(answer or "A second officer must approve this, under Approvals.", STATES[approval.state].tone)]
    panel = Panel("What it does", approval.effects, status=STATES[approval.state], notes=notes)
    return show(request, approval.title, [panel], lead=lead, up=up, buttons=reject, live=not approval.decided_at)


@page(Permission.OPERATE)
def reject(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    approval = get_object_or_404(Approval, pk=id)
    return form_page(
        request,
        "Reject the proposal",
        bind(request, RejectionForm),
        lambda data: approvals.reject(approval, data["note"], actor=actor),
        submit="Reject",
        up=link(approval.title, "approval", id),
    )


urlpatterns = [
    path("house/approvals/", approvals_list, name="approvals"),
    path("house/approvals/<id:id>/", approval_page, name="approval"),
    path("house/approvals/<id:id>/reject/", reject, name="approval-reject"),
]
