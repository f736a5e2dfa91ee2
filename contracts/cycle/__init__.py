"""The daily cycle. As each day begins it works off the day before, and fixes the new day's payments.

Everything that changes the book first brings the cycle up to date, so a worker that was down changes no outcome.
"""

from datetime import date, time

from django.db import connection, transaction
from django.db.models import Case, F, Min, QuerySet, Sum, When
from django.db.models.functions import Abs

from common import audit, clock
from common.access import SYSTEM, Actor, Permission
from common.days import DAY, Calendar, day_words, house_time
from common.locks import lock_house
from common.models import HOUSE, Closure
from common.money import money_words
from common.notices import notify
from contracts.cycle import netting
from contracts.cycle.adjusting import apply_action
from contracts.cycle.backloads import accept_backloaded
from contracts.cycle.exercising import Exercising, missing_values
from contracts.kinds import KINDS
from contracts.kinds.terms import LISTED_WEIGHT
from contracts.models import (
    CorporateAction,
    CreditExercise,
    CycleRun,
    Instruction,
    Obligation,
    OpenInterest,
    Payment,
    Position,
    Series,
)


def open_book(actor: Actor, *any_of: Permission) -> tuple[date, Calendar]:
    """The first step of every service that changes the book."""
    actor.require(*any_of)
    catch_up()
    return clock.today(), Closure.calendar()


@transaction.atomic
def catch_up() -> list[date]:
    """Run every day that is due, in order, and return those that were run. Running it again does nothing."""
    lock_house()
    today = clock.today()
    calendar = Closure.calendar()
    last_run = CycleRun.last_day()
    day = last_run + DAY if last_run else today
    ran = []
    while day <= today:
        if last_run:
            # Those whose morning passed while the cycle was down.
            accept_backloaded(house_time(last_run, time.max), actor=SYSTEM)
            _count_open_interest(first=last_run, last=day - DAY, calendar=calendar)
        _begin(day, calendar)
        ran.append(day)
        if day == today:
            break
        last_run = day
        day = _next_day_to_run(last_run, today, calendar)
    accept_backloaded(clock.now(), actor=SYSTEM)
    _chase_missed_payments()
    if ran:
        _check_foreign_keys_now()
    return ran


def _check_foreign_keys_now() -> None:
    """PostgreSQL leaves them to the commit, by when the caller may hold a round's lock. A heavy day's take seconds."""
    if connection.vendor == "postgresql":
        connection.check_constraints()


def _begin(day: date, calendar: Calendar) -> None:
    Exercising(day, calendar).run()
    due = CorporateAction.objects.filter(state=CorporateAction.State.SCHEDULED, ex_date__lte=day)
    for record in due.order_by("ex_date", "id"):
        apply_action(record, actor=SYSTEM)
    if calendar.is_open(day):
        netting.settle_day(day, calendar, actor=SYSTEM)
        _send_reports(day, calendar)
        _report_missing_values(day, calendar)
    CycleRun.objects.create(day=day, ran_at=clock.now())


def _next_day_to_run(last_run: date, today: date, calendar: Calendar) -> date:
    """Days on which nothing falls due are passed over, since their cycle would do nothing. Today is always run."""
    following = last_run + DAY
    if not calendar.is_open(last_run):
        return following
    worked_off_next_day = (
        _earliest(Instruction.objects.filter(state=Instruction.State.PENDING, day__gte=last_run), "day"),
        _earliest(CreditExercise.objects.filter(done=False), "day"),
        _earliest(Series.objects.filter(closed_on=None, expiry__gte=last_run), "expiry"),
    )
    due_on_the_day = (
        _earliest(CorporateAction.objects.filter(state=CorporateAction.State.SCHEDULED), "ex_date"),
        _earliest(Obligation.objects.filter(settles_on__gt=last_run), "settles_on"),
    )
    busy_days = [today]
    busy_days += [day + DAY for day in worked_off_next_day if day]
    busy_days += [day for day in due_on_the_day if day]
    return max(min(busy_days), following)


def _earliest(rows: QuerySet, column: str) -> date | None:
    return rows.aggregate(earliest=Min(column))["earliest"]


def _count_open_interest(first: date, last: date, calendar: Calendar) -> None:
    """For the business days that have ended since the last run, over which the book has stood still."""
    days = list(calendar.between(first, last))
    if not days:
        return
    other_weights = [
        When(series__kind=name, then=kind.open_interest_weight)
        for name, kind in KINDS.items()
        if kind.open_interest_weight != LISTED_WEIGHT
    ]
    weight = Abs(F("quantity")) * Case(*other_weights, default=LISTED_WEIGHT)
    counts = []
    for member, total in Position.objects.order_by().values_list("member").annotate(total=Sum(weight)):
        counts += [OpenInterest(day=day, member_id=member, weight=total) for day in days]
    OpenInterest.objects.bulk_create(counts, batch_size=5_000)


def _send_reports(day: date, calendar: Calendar) -> None:
    unsettled = Obligation.objects.filter(settles_on__gte=day).order_by()
    due_or_new = unsettled.filter(settles_on=day) | unsettled.filter(arose_on__gte=calendar.add(day, -1))
    members = set(due_or_new.values_list("member", flat=True).distinct())
    if not members:
        return
    notify(
        members,
        "report.ready",
        subject=f"Settlement report for {day_words(day)}",
        body="Your exercises, assignments and payments are ready. Members pay by 09:00, and the house by 10:00.",
        path=f"/book/report/?day={day}",
    )
    audit.record(SYSTEM, "cycle.ran", "cycle", day=day.isoformat(), members=len(members))


def _report_missing_values(day: date, calendar: Calendar) -> None:
    missing = missing_values(day, calendar)
    if not missing:
        return
    body = "; ".join(f"{wanted.underlying} {wanted.settlement} of {day_words(wanted.day)}" for wanted in missing)
    notify([HOUSE], "value.missing", subject="Settlement is waiting for a value", body=body, path="/house/book/")


def missed_payments() -> QuerySet[Payment]:
    return Payment.objects.filter(state=Payment.State.DUE, outstanding__lt=0, due_at__lte=clock.now())


def _chase_missed_payments() -> None:
    for payment in missed_payments().filter(chased=False, member__suspended_on=None):
        Payment.objects.filter(pk=payment.pk).update(chased=True)
        unpaid = money_words(-payment.outstanding, payment.currency)
        body = f"{unpaid} for {day_words(payment.day)} is not recorded as paid."
        notify(
            [HOUSE],
            "payment.missed",
            subject=f"{payment.member_id} has missed a payment",
            body=body,
            path="/house/book/",
        )
        notify(
            [payment.member_id],
            "payment.missed",
            subject="Your payment is overdue",
            body=body,
            path=f"/book/report/?day={payment.day}",
        )
