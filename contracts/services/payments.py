"""Recording who has paid, and moving the days on which they must."""

from collections.abc import Iterable
from datetime import date, datetime

from django.db import transaction

from common import audit, clock
from common.access import Actor, Permission
from common.days import day_words, house_time, moment_words
from common.errors import Conflict, Invalid
from common.models import HOUSE, Closure
from common.money import cash_words, money_text, money_words
from common.notices import notify
from contracts.banks import BankCalendar
from contracts.cycle import netting, open_book
from contracts.cycle.backloads import accept_backloaded
from contracts.cycle.closures import vacate
from contracts.models import UNSETTLED, Obligation, Payment, PaymentRecord, Postponement, Series
from contracts.netting import MEMBERS_PAY_BY, deadline
from contracts.services import failures, payment_records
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
        _require_payable(payment)
        _record(payment, payment.outstanding, now, actor)
    accept_backloaded(now, actor=actor)


@transaction.atomic
def record_part(payment: Payment, size: int, *, actor: Actor) -> Payment:
    """`size` has no sign, and is in the payment's minor unit. The last part makes the payment paid."""
    open_book(actor, Permission.OPERATE)
    now = clock.now()
    payment = Payment.objects.get(pk=payment.pk)
    _require_payable(payment)
    left = abs(payment.outstanding)
    if not 0 < size <= left:
        raise Invalid(f"A part is above zero, and at most the {money_words(left, payment.currency)} that is left.")

    amount = size if payment.outstanding > 0 else -size
    _record(payment, amount, now, actor)
    notify(
        [payment.member_id],
        "payment.part_recorded",
        subject=f"A part payment for {day_words(payment.day)} is recorded",
        body=f"{money_words(size, payment.currency)} is recorded as paid. {left_words(payment)}",
        path=f"{REPORT}?day={payment.day}",
    )
    accept_backloaded(now, actor=actor)
    return payment


def _require_payable(payment: Payment) -> None:
    if payment.state not in UNSETTLED or payment.member.suspended_on:
        raise Conflict(f"{payment.member_id}'s payment is no longer due in the ordinary way.")
    if payment.outstanding > 0 and payment.member.payments.filter(outstanding__lt=0, day__lte=payment.day).exists():
        raise Conflict(f"{payment.member_id} has not met its own obligations, so the house does not pay it yet.")


def _record(payment: Payment, amount: int, now: datetime, actor: Actor) -> None:
    record = PaymentRecord.objects.create(payment=payment, at=now, recorded_by=actor.signature, amount=amount)
    payment.outstanding -= amount
    if not payment.outstanding:
        payment.state = Payment.State.PAID
        payment.settled_at = now
    payment.save(update_fields=["outstanding", "state", "settled_at"])
    _audit(record, "payment.recorded", actor)


def _audit(record: PaymentRecord, action: str, actor: Actor, **detail: str) -> None:
    payment = record.payment
    audit.record(
        actor,
        action,
        f"payment:{payment.pk}",
        member=payment.member_id,
        amount=money_text(record.amount, payment.currency),
        currency=payment.currency,
        outstanding=money_text(payment.outstanding, payment.currency),
        **detail,
    )


def left_words(payment: Payment, party: str = "you") -> str:
    if not payment.outstanding:
        return "Nothing is left to pay."
    return f"{cash_words(-payment.outstanding, party, payment.currency)}, due {moment_words(payment.due_at)}."


@transaction.atomic
def reverse(payment: Payment, reason: str, *, record_id: int | None = None, actor: Actor) -> Payment:
    """Undo one record, or else all that is recorded as paid. What the house did on the strength of it stands."""
    open_book(actor, Permission.OPERATE)
    payment = Payment.objects.get(pk=payment.pk)
    if not reason.strip():
        raise Invalid("Say why the payment is reversed.", code="reason_needed")
    mistakes = _to_reverse(payment, record_id)
    for mistake in mistakes:
        _reverse_one(payment, mistake, reason, actor)

    undone = money_words(abs(sum(mistake.amount for mistake in mistakes)), payment.currency)
    subject = f"A payment of {undone} for {day_words(payment.day)} was recorded by mistake"
    notify(
        [payment.member_id],
        "payment.reversed",
        subject=subject,
        body=f"{left_words(payment)} The reason: {reason}",
        path=f"{REPORT}?day={payment.day}",
    )
    notify(
        [HOUSE],
        "payment.reversed",
        subject=subject,
        body=f"{left_words(payment, payment.member_id)} Reversed by {actor.signature}: {reason}",
        path=f"/house/book/payments/{payment.pk}/",
    )
    return payment


def _to_reverse(payment: Payment, record_id: int | None) -> list[PaymentRecord]:
    if payment.state == Payment.State.LIQUIDATED:
        raise Conflict("This payment has gone through the liquidating account, so it cannot be reversed.")
    standing = payment_records.standing(payment)
    if not standing:
        raise Conflict("Nothing is recorded as paid, so there is nothing to reverse.")
    if record_id is None:
        return standing
    named = [record for record in standing if record.pk == record_id]
    if not named:
        raise Conflict(f"Record {record_id} is not money paid on this payment, or is already reversed.")
    return named


def _reverse_one(payment: Payment, mistake: PaymentRecord, reason: str, actor: Actor) -> None:
    if not mistake.pk:
        mistake.save()
    reversal = PaymentRecord.objects.create(
        payment=payment,
        at=clock.now(),
        recorded_by=actor.signature,
        amount=-mistake.amount,
        reverses=mistake,
        reason=reason,
        charged_amount_days=failures.charged_amount_days(payment),
    )
    payment.outstanding += mistake.amount
    if payment.state not in UNSETTLED:
        payment.state = Payment.State.DUE
    payment.settled_at = None
    payment.chased = False
    # A move of the whole day passes over the payments that are already made.
    moved = Postponement.objects.filter(series=None, from_day=payment.day).last()
    if moved:
        payment.due_at = max(payment.due_at, deadline(moved.to_day, payment.amount))
    payment.save(update_fields=["outstanding", "state", "settled_at", "chased", "due_at"])
    _audit(reversal, "payment.reversed", actor, reason=reason)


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
