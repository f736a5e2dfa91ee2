"""Recording who has paid, and moving the days on which they must."""

from collections.abc import Iterable
from datetime import date, datetime

from django.db import transaction

from common import audit, clock
from common.access import Actor, Permission
from common.days import day_words, house_time, moment_words
from common.errors import Conflict, Invalid
from common.models import Closure
from common.money import money_text, money_words
from common.notices import notify
from contracts.banks import BankCalendar
from contracts.cycle import netting, open_book
from contracts.cycle.backloads import accept_backloaded
from contracts.cycle.closures import vacate
from contracts.models import UNSETTLED, Obligation, Payment, Postponement, Series
from contracts.netting import MEMBERS_PAY_BY, deadline
from contracts.services.decisions import Decision
from members.models import Member

REPORT = "/book/report/"


@transaction.atomic
def record_paid(payment_ids: Iterable[int], *, actor: Actor) -> None:
    """All or none. The house pays a member only once that member has met its own obligations."""
    open_book(actor, Permission.OPERATE)
    now = clock.now()
    unpaid = Payment.objects.filter(pk__in=payment_ids).exclude(state=Payment.State.PAID).select_related("member")
    # In order of amount, what members pay comes before what they collect.
    for payment in unpaid.order_by("amount"):
        _record_one(payment, now, actor)
    accept_backloaded(now, actor=actor)


def _record_one(payment: Payment, now: datetime, actor: Actor) -> None:
    if payment.state not in UNSETTLED or payment.member.suspended_on:
        raise Conflict(f"{payment.member_id}'s payment is no longer due in the ordinary way.")
    if payment.outstanding > 0 and payment.member.payments.filter(outstanding__lt=0, day__lte=payment.day).exists():
        raise Conflict(f"{payment.member_id} has not met its own obligations, so the house does not pay it yet.")
    Payment.objects.filter(pk=payment.pk).update(state=Payment.State.PAID, outstanding=0, settled_at=now)
    audit.record(
        actor,
        "payment.recorded",
        f"payment:{payment.pk}",
        member=payment.member_id,
        amount=money_text(payment.outstanding, payment.currency),
        currency=payment.currency,
    )


@transaction.atomic
def move_settlement(from_day: date, to_day: date, series: Series | None, decision: Decision, *, actor: Actor) -> None:
    """Postpone one series' settlement or the whole day's. Only a cross-rate settlement can also be advanced."""
    today, calendar = open_book(actor, Permission.OPERATE)
    why = decision.text(actor)
    if not (calendar.is_open(from_day) and calendar.is_open(to_day)) or to_day <= today or to_day == from_day:
        raise Invalid("Settlement moves from one business day to another, which must be after today.")
    if to_day < from_day and not (series and series.terms.settlement_can_be_advanced):
        raise Invalid("Only a cross-rate series' settlement can be advanced.")
    if _too_late_to_move(from_day, today, whole_day=series is None):
        raise Conflict(f"The payments of {day_words(from_day)} are already netted.", code="too_late")

    postponement = Postponement.objects.create(series=series, from_day=from_day, to_day=to_day, decision=why)
    if from_day == today:
        # Today's amounts are netted and posted, so they stay as they are and only fall due later.
        for payment in Payment.objects.filter(day=today, state__in=UNSETTLED):
            Payment.objects.filter(pk=payment.pk).update(due_at=deadline(to_day, payment.amount), chased=False)
    else:
        netting.postpone(postponement)

    moved = f"Settlement of {series}" if series else "Settlement"
    what = f"{moved} on {day_words(from_day)} moves to {day_words(to_day)}"
    audit.record(actor, "settlement.moved", "cycle", what=what, why=why)
    notify(_every_member(), "settlement.moved", subject=what, body=decision.reason, path=REPORT)


def _too_late_to_move(from_day: date, today: date, *, whole_day: bool) -> bool:
    """Today's payments can still be put off, but only all together. An early debit fixes a later day."""
    if from_day < today:
        return True
    if from_day == today:
        return not whole_day
    return Payment.objects.filter(day=from_day).exists()


def _every_member() -> Iterable[str]:
    return Member.objects.values_list("code", flat=True)


@transaction.atomic
def require_early_debit(member: str, currency: str, day: date, decision: Decision, *, actor: Actor) -> Payment:
    """Have a member pay a cross-rate Payment Amount one foreign business day early."""
    today, _ = open_book(actor, Permission.OPERATE)
    why = decision.text(actor)
    due = Obligation.objects.filter(member=member, currency=currency, settles_on=day, pooled=True)
    if sum(net.amount for net in netting.net(due).values()) >= 0:
        raise Invalid(f"{member} has no Payment Amount to pay in {currency} on {day_words(day)}.")
    early = house_time(BankCalendar(currency).add(day, -1), MEMBERS_PAY_BY)
    in_time = clock.now() < early and today < day
    payments = netting.fix_payments(day, due, early=early, actor=actor) if in_time else []
    if not payments:
        message = f"It is too late for an early debit at {moment_words(early)}, or one is already required."
        raise Conflict(message, code="too_late")

    payment = payments[0]
    audit.record(actor, "payment.early_debit", f"payment:{payment.pk}", member=member, why=why)
    notify(
        [member],
        "payment.early_debit",
        subject="An early debit is required",
        body=f"Pay {money_words(-payment.amount, payment.currency)} by {moment_words(early)}. {decision.reason}",
        path=f"{REPORT}?day={day}",
    )
    return payment


@transaction.atomic
def add_closure(day: date, reason: str, *, actor: Actor) -> None:
    """Whatever was to settle on that day settles on the next business day."""
    today, calendar = open_book(actor, Permission.OPERATE)
    if day <= today or not calendar.is_open(day) or not reason.strip():
        raise Invalid("A closure needs a reason, and is for a business day that has not begun.")
    if Payment.objects.filter(day=day).exists():
        raise Conflict(f"An early debit is already fixed for {day_words(day)}.")
    Closure.objects.create(day=day, reason=reason)
    vacate(day, Closure.calendar())
    audit.record(actor, "calendar.closed", "cycle", day=day.isoformat(), reason=reason)
    notify(_every_member(), "calendar.closed", subject=f"The house is closed on {day_words(day)}", body=reason)
