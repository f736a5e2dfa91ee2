"""Recording who has paid, and moving the days on which they must."""

from collections.abc import Iterable
from datetime import date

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
from contracts.kinds import CrossRate
from contracts.models import UNSETTLED, Obligation, Payment, Postponement, Series
from contracts.services.decisions import Decision
from members.models import Member

REPORT = "/book/report/"


@transaction.atomic
def record_paid(payment_ids: Iterable[int], *, actor: Actor) -> None:
    """All or none. The house pays a member only once that member has met its own obligations."""
    open_book(actor, Permission.OPERATE)
    now = clock.now()
    for payment in (
        Payment.objects.filter(pk__in=payment_ids)
        .exclude(state=Payment.State.PAID)
        .select_related("member")
        .order_by("amount")
    ):
        if payment.state not in UNSETTLED or payment.member.suspended_on:
            raise Conflict(f"{payment.member_id}'s payment is no longer due in the ordinary way.")
        if payment.outstanding > 0 and payment.member.payments.filter(outstanding__lt=0, day__lte=payment.day).exists():
            raise Conflict(f"{payment.member_id} has not met its own obligations, so the house does not pay it yet.")
        Payment.objects.filter(pk=payment.pk).update(state=Payment.State.PAID, outstanding=0, settled_at=now)
        amount = money_text(payment.outstanding, payment.currency)
        audit.record(
            actor,
            "payment.recorded",
            f"payment:{payment.pk}",
            member=payment.member_id,
            amount=amount,
            currency=payment.currency,
        )
    accept_backloaded(now, actor=actor)


@transaction.atomic
def move_settlement(from_day: date, to_day: date, series: Series | None, decision: Decision, *, actor: Actor) -> None:
    """Postpone one series' settlement or the whole day's. Only a cross-rate settlement can also be advanced."""
    today, calendar = open_book(actor, Permission.OPERATE)
    why, fixed = decision.text(actor), Payment.objects.filter(day=from_day)
    if not (calendar.is_open(from_day) and calendar.is_open(to_day)) or to_day <= today or to_day == from_day:
        raise Invalid("Settlement moves from one business day to another, which must be after today.")
    if to_day < from_day and not (series and isinstance(series.terms, CrossRate)):
        raise Invalid("Only a cross-rate series' settlement can be advanced.")
    if from_day < today or (series and (from_day == today or fixed.exists())) or (from_day > today and fixed.exists()):
        raise Conflict(f"The payments of {day_words(from_day)} are already netted.", code="too_late")
    postponement = Postponement.objects.create(series=series, from_day=from_day, to_day=to_day, decision=why)
    if from_day == today:
        # Today's amounts are netted and posted, so they stay as they are and only fall due later.
        for payment in fixed.filter(state__in=UNSETTLED):
            due_at = house_time(to_day, netting.HOUSE_PAYS_BY if payment.amount > 0 else netting.MEMBERS_PAY_BY)
            Payment.objects.filter(pk=payment.pk).update(due_at=due_at, chased=False)
    else:
        netting.postpone(postponement)
    what = f"Settlement{f' of {series}' if series else ''} on {day_words(from_day)} moves to {day_words(to_day)}"
    audit.record(actor, "settlement.moved", "cycle", what=what, why=why)
    notify(Member.objects.values_list("code", flat=True), "settlement.moved", what, decision.reason, path=REPORT)


@transaction.atomic
def require_early_debit(member: str, currency: str, day: date, decision: Decision, *, actor: Actor) -> Payment:
    """Have a member pay a cross-rate Payment Amount one foreign business day early."""
    today, _ = open_book(actor, Permission.OPERATE)
    why = decision.text(actor)
    due = Obligation.objects.filter(member=member, currency=currency, settles_on=day, pooled=True)
    if sum(total for total, _ in netting.net(due).values()) >= 0:
        raise Invalid(f"{member} has no Payment Amount to pay in {currency} on {day_words(day)}.")
    early = house_time(BankCalendar(currency).add(day, -1), netting.MEMBERS_PAY_BY)
    if (
        early <= clock.now()
        or day <= today
        or not (payments := netting.fix_payments(day, due, early=early, actor=actor))
    ):
        raise Conflict(
            f"It is too late for an early debit at {moment_words(early)}, or one is already required.", code="too_late"
        )
    body = f"Pay {money_words(-payments[0].amount, currency)} by {moment_words(early)}. {decision.reason}"
    audit.record(actor, "payment.early_debit", f"payment:{payments[0].pk}", member=member, why=why)
    notify([member], "payment.early_debit", "An early debit is required", body, path=f"{REPORT}?day={day}")
    return payments[0]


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
    notify(
        Member.objects.values_list("code", flat=True),
        "calendar.closed",
        f"The house is closed on {day_words(day)}",
        reason,
    )
