"""The second person. One officer proposes an action, and it happens when another approves."""

from dataclasses import replace
from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet

from common import audit, clock
from common.access import SYSTEM, Actor, Permission
from common.errors import Conflict, Forbidden
from common.locks import lock_house
from common.models import HOUSE, Policy
from common.notices import notify
from common.previews import rolled_back
from defaults.models import Approval
from defaults.services import book
from defaults.services.actions import Action, Preview
from defaults.services.proposal_format import StoredAction, read_action, still_stands, write_action
from defaults.services.proposal_format import basis_of as basis_of

LONGEST_WAIT = timedelta(days=1)  # under strict approvals


@transaction.atomic
def rehearse(action: Action, *, actor: Actor) -> Preview:
    """Try the action and roll it back, so that nobody is asked to approve what would then be refused."""
    actor.require(*action.proposer)
    book.keep_up()
    preview = action.preview()
    with rolled_back():
        action.perform(SYSTEM)
    return preview


@transaction.atomic
def propose(action: Action, *, actor: Actor) -> Approval:
    """In a drill one officer is enough, and the action happens at once."""
    preview = rehearse(action, actor=actor)
    lapse_old_proposals()
    waiting = Approval.objects.filter(matter=preview.matter, state=Approval.State.PENDING).first()
    if waiting:
        raise Conflict(f"{waiting.proposed_by} has already proposed “{waiting.title}”. Approve or reject that first.")
    stored = write_action(action)
    approval = Approval.objects.create(
        action=stored.name,
        arguments=stored.arguments,
        default=preview.default,
        title=preview.title,
        effects=preview.effects,
        basis=basis_of(preview),
        matter=preview.matter,
        proposed_at=clock.now(),
        proposed_by=actor.name,
    )
    if preview.default and preview.default.drill:
        action.perform(actor)
        return _conclude(approval, Approval.State.APPROVED, actor)
    _record(approval, "proposed", actor)
    notify(
        [HOUSE],
        "approval.proposed",
        subject=f"To approve: {approval.title}",
        body=f"{actor.name} has proposed this. It needs a second officer.",
        path=_path(approval),
    )
    return approval


@transaction.atomic
def approve(approval: Approval, *, actor: Actor) -> Approval:
    approval = _pending(approval, actor)
    if _past_their_time().filter(pk=approval.pk).exists():
        raise Conflict(
            "This proposal has lapsed, because it waited for more than a day. Propose it again.", code="lapsed"
        )
    # A key acts under its person's name, so it cannot second that person either.
    if approval.proposed_by == actor.name:
        raise Forbidden("You proposed this, so a second officer must approve it.", code="second_person")
    book.keep_up()
    action = read_action(StoredAction(approval.action, approval.arguments))
    if not still_stands(approval.basis, action.preview()):
        raise Conflict("The figures have changed since this was proposed. Reject it and propose again.", code="stale")
    both_officers = replace(actor, name=f"{approval.proposed_by}, approved by {actor.name}", seconded=True)
    approval.default = action.perform(both_officers)
    book.keep_up()  # a suspension sends the member's unpaid amounts to its liquidating account
    _record(approval, "approved", actor)
    return _conclude(approval, Approval.State.APPROVED, actor)


@transaction.atomic
def reject(approval: Approval, note: str, *, actor: Actor) -> Approval:
    """The proposer may also do this, to withdraw."""
    approval = _pending(approval, actor)
    approval.note = note
    _record(approval, "rejected", actor)
    return _conclude(approval, Approval.State.REJECTED, actor)


def needs_a_proposal() -> bool:
    """Whether the routes that were released as acting for one officer answer with a proposal instead."""
    return Policy.current().strict_approvals


def _past_their_time() -> QuerySet[Approval]:
    if not Policy.current().strict_approvals:
        return Approval.objects.none()
    return Approval.objects.filter(state=Approval.State.PENDING, proposed_at__lte=clock.now() - LONGEST_WAIT)


@transaction.atomic
def lapse_old_proposals() -> None:
    """Under strict approvals. A lapsed proposal counts as rejected."""
    if not _past_their_time().exists():
        return  # this runs every few seconds, and should not queue for the house lock in vain
    lock_house()
    for approval in _past_their_time():
        approval.lapsed = True
        approval.note = "It lapsed, because nobody approved it within a day."
        _record(approval, "lapsed", SYSTEM)
        _conclude(approval, Approval.State.REJECTED, SYSTEM)
        notify([HOUSE], "approval.lapsed", f"Lapsed: {approval.title}", approval.note, path=_path(approval))


def _path(approval: Approval) -> str:
    return f"/house/approvals/{approval.pk}/"


def _pending(approval: Approval, actor: Actor) -> Approval:
    actor.require(Permission.OPERATE)
    lock_house()
    approval = Approval.objects.get(pk=approval.pk)
    if approval.state != Approval.State.PENDING:
        raise Conflict(f"This was already {approval.state} by {approval.decided_by}.")
    return approval


def _conclude(approval: Approval, state: Approval.State, actor: Actor) -> Approval:
    approval.state = state
    approval.decided_at = clock.now()
    approval.decided_by = actor.name
    approval.save()
    return approval


def _record(approval: Approval, verb: str, actor: Actor) -> None:
    subject = approval.default.subject if approval.default else f"approval:{approval.pk}"
    audit.record(actor, f"approval.{verb}", subject, title=approval.title)
