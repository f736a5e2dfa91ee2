"""Exercise notices, and instructions not to exercise."""

from django.db import transaction
from django.db.models import QuerySet

from common import audit, clock
from common.access import Actor, Permission
from common.days import day_words
from common.errors import Conflict, Forbidden, Invalid
from contracts.assignment import Holder
from contracts.cycle import open_book
from contracts.cycle.positions import held_by
from contracts.kinds.terms import notice_day
from contracts.models import Instruction, Series
from contracts.services.series import open_series
from members.services.firms import get_member

GIVERS = (Permission.EXERCISE, Permission.OPERATE)


def instructions_for(actor: Actor) -> QuerySet[Instruction]:
    return actor.visible(Instruction.objects.select_related("series"))


def uncommitted(series: Series, holder: Holder) -> int:
    """The long contracts that no pending instruction covers."""
    pending = series.instructions.filter(
        member=holder.member,
        account=holder.account,
        customer_id=holder.customer_id,
        state=Instruction.State.PENDING,
    )
    committed = sum(pending.values_list("quantity", flat=True))
    return max(held_by(series, holder) - committed, 0)


@transaction.atomic
def instruct(series: Series, holder: Holder, quantity: int, *, abandon: bool = False, actor: Actor) -> Instruction:
    """A firm instructs for itself. The house may for any member, and alone may for a suspended one."""
    today, calendar = open_book(actor, *GIVERS)
    if not actor.can(Permission.OPERATE):
        _require_own_and_active(holder, actor)
    series = open_series(series)
    terms = series.terms
    if not terms.exercised_by_notice:
        raise Invalid(f"{series} is exercised automatically, and never by notice.")
    if abandon and not terms.takes_instructions_at_expiry:
        raise Invalid(f"{series} is exercised only by notice, so there is nothing to hold back.")
    # An instruction not to exercise can be given on any day until expiry, whatever the option's style.
    style = "american" if abandon else terms.style
    day = notice_day(style, terms.expiry, today, calendar)
    free = uncommitted(series, holder)
    if not 0 < quantity <= free:
        raise Conflict(
            f"{holder.member} has {free:,} long contracts of {series} to instruct in that account, not {quantity:,}.",
            code="too_large",
        )

    instruction = Instruction.objects.create(
        series=series,
        member_id=holder.member,
        account=holder.account,
        customer_id=holder.customer_id,
        abandon=abandon,
        quantity=quantity,
        day=terms.expiry if abandon else day,
        given_at=clock.now(),
        given_by=actor.signature,
    )
    audit.record(
        actor,
        "exercise.declined" if abandon else "exercise.noticed",
        f"series:{series.pk}",
        member=holder.member,
        quantity=quantity,
        day=day_words(instruction.day),
    )
    return instruction


def _require_own_and_active(holder: Holder, actor: Actor) -> None:
    if actor.member != holder.member:
        raise Forbidden("A firm can exercise only its own options.")
    if get_member(holder.member).suspended_on:
        raise Forbidden(f"{holder.member} is suspended, so only the house can exercise for it.", code="suspended")
