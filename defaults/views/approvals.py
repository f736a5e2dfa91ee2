"""Proposing an action, and the second officer's answer."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from common.access import Actor, Permission
from common.days import moment_words
from common.documents import Cell, Link, Status, Table
from common.models import Policy
from common.signing import Json
from common.web.forms import bind, confirm_page, form_page, prose_field
from common.web.pages import Panel, button, link, listing, page, show
from defaults.models import Approval
from defaults.services import approvals
from defaults.services.actions import Action
from defaults.views.labels import case_link

_HEADERS = ("Proposal", "State", "Proposed by", "When")
_STATES = {
    "pending": Status("Waiting", "warn"),
    "approved": Status("Approved", "good"),
    "rejected": Status("Rejected", "bad"),
}


class RejectionForm(forms.Form):
    note = prose_field("Why")


def proposal_page(
    request: HttpRequest,
    actor: Actor,
    *,
    title: str,
    form: forms.Form,
    action: Callable[[Json], Action],
    up: Link,
    drill: bool = False,
    **context: Any,
) -> HttpResponse:
    """A form that proposes the `action` made from its data. A drill needs no second officer, so it acts at once."""

    def review(data: Json) -> list[str]:
        return approvals.rehearse(action(data), actor=actor).effects

    def propose(data: Json) -> HttpResponse | None:
        approval = approvals.propose(action(data), actor=actor)
        if drill:
            return None
        messages.warning(request, "Proposed. Nothing happens until a second officer approves.")
        return redirect("approval", approval.pk)

    return form_page(
        request,
        title,
        form,
        propose,
        submit="Confirm" if drill else "Propose to a second officer",
        up=up,
        review=review,
        drill=drill,
        **context,
    )


def waiting_panel(pending: Iterable[Approval]) -> Panel | None:
    waiting = list(pending)
    if not waiting:
        return None
    is_strict = Policy.current().strict_approvals
    rows = [_approval_cells(approval, is_strict=is_strict) for approval in waiting]
    return Panel("Waiting for a second officer", table=Table(_headers(is_strict=is_strict), rows), urgent=True)


def _headers(*, is_strict: bool) -> tuple[str, ...]:
    return (*_HEADERS, "Lapses") if is_strict else _HEADERS


def _approval_cells(approval: Approval, *, is_strict: bool) -> tuple[Cell, ...]:
    cells = (
        link(approval.title, "approval", approval.pk),
        _status(approval),
        approval.proposed_by,
        approval.proposed_at,
    )
    return (*cells, _lapses_at(approval)) if is_strict else cells


def _status(approval: Approval) -> Status:
    return Status("Lapsed", "quiet") if approval.lapsed else _STATES[approval.state]


def _lapses_at(approval: Approval) -> datetime | None:
    """Under strict approvals."""
    return None if approval.decided_at else approval.proposed_at + approvals.LONGEST_WAIT


@page(Permission.READ_HOUSE)
def approvals_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    outside_drills = Approval.objects.exclude(default__drill=True)
    is_strict = Policy.current().strict_approvals
    panel = listing(
        request,
        outside_drills,
        _headers(is_strict=is_strict),
        lambda approval: _approval_cells(approval, is_strict=is_strict),
        empty="Nothing has been proposed.",
    )
    lead = (
        "Two officers suspend a member, move its positions or set their price, settle or close its case, and make "
        "any correction."
    )
    if is_strict:
        lead += " A proposal lapses after a day."
    return show(request, "Approvals", [panel], lead=lead, live=True)


@page(Permission.READ_HOUSE)
def approval_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    approval = get_object_or_404(Approval, pk=id)
    is_proposer = approval.proposed_by == actor.name
    may_answer = approval.state == Approval.State.PENDING and actor.can(Permission.OPERATE)
    may_approve = may_answer and not is_proposer

    lead = f"Proposed by {approval.proposed_by}, {moment_words(approval.proposed_at)}."
    lapses_at = _lapses_at(approval)
    if lapses_at and Policy.current().strict_approvals:
        lead += f" Unless it is approved, it lapses {moment_words(lapses_at)}."
    up = case_link(approval.default) if approval.default else link("Approvals", "approvals")
    buttons = button("Withdraw" if is_proposer else "Reject", "approval-reject", id, when=may_answer)

    def approve() -> HttpResponse:
        approved = approvals.approve(approval, actor=actor)
        return redirect("case", approved.default_id)

    # Anyone's POST reaches the service, which says why it refuses.
    if may_approve or request.method == "POST":
        return confirm_page(
            request,
            approval.title,
            approval.effects,
            approve,
            submit="Approve",
            up=up,
            done="Approved, and done.",
            lead=lead,
            buttons=buttons,
        )
    return show(
        request,
        approval.title,
        [_effects_panel(approval)],
        lead=lead,
        up=up,
        buttons=buttons,
        live=not approval.decided_at,
    )


def _effects_panel(approval: Approval) -> Panel:
    if approval.lapsed:
        answer = f"{approval.note} Nothing was done. If it is still wanted, propose it again."
    elif approval.decided_at:
        answer = f"{approval.state.capitalize()} by {approval.decided_by}. {approval.note}"
    else:
        answer = "A second officer must approve this, under Approvals."
    status = _status(approval)
    return Panel("What it does", paragraphs=approval.effects, status=status, notes=[Status(answer, status.tone)])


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
