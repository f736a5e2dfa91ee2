"""The daily cycle. As each day begins it works off the day before, and fixes the new day's payments.

Everything that changes the book first brings the cycle up to date, so a worker that was down changes no outcome.
"""

from datetime import date, time

from django.db import transaction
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

LISTED_WEIGHT = 100  # a listed contract's multiplier, against an OTC contract's 1


def open_book(actor: Actor, *any_of: Permission) -> tuple[date, Calendar]:
    """The first step of every service that changes the book."""
    actor.require(*any_of)
    catch_up()
    return clock.today(), Closure.calendar()


@transaction.atomic
def catch_up() -> list[date]:
    """Run every day that is due, in order, and return those that were run. Running it again does nothing."""
    lock_house()
    today, calendar, ran = clock.today(), Closure.calendar(), []
    last = CycleRun.objects.order_by("day").values_list("day", flat=True).last()
    day = last + DAY if last else today
    while day <= today:
        if last:  # those whose morning passed while the cycle was down
            accept_backloaded(house_time(last, time.max), actor=SYSTEM)
        _count_open_interest(last, day, calendar)
        _begin(day, calendar)
        ran.append(last := day)
        day = min(_next_busy_day(day, calendar) or today, today) if day < today else day + DAY
    accept_backloaded(clock.now(), actor=SYSTEM)
    _chase_missed_payments()
    return ran


def _begin(day: date, calendar: Calendar) -> None:
    Exercising(day, calendar).run()
    for action in CorporateAction.objects.filter(state=CorporateAction.State.SCHEDULED, ex_date__lte=day).order_by(
        "ex_date", "id"
    ):
        apply_action(action, actor=SYSTEM)
    if calendar.is_open(day):
        netting.settle_day(day, calendar, actor=SYSTEM)
        _send_reports(day, calendar)
    CycleRun.objects.create(day=day, ran_at=clock.now())


def _next_busy_day(after: date, calendar: Calendar) -> date | None:
    """Days on which nothing falls due are passed over, since their cycle would do nothing."""
    if not calendar.is_open(after):
        return after + DAY
    ends = (
        Instruction.objects.filter(state=Instruction.State.PENDING, day__gte=after).aggregate(day=Min("day")),
        CreditExercise.objects.filter(done=False).aggregate(day=Min("day")),
        Series.objects.filter(closed_on=None, expiry__gte=after).aggregate(day=Min("expiry")),
    )
    starts = (
        CorporateAction.objects.filter(state=CorporateAction.State.SCHEDULED).aggregate(day=Min("ex_date")),
        Obligation.objects.filter(settles_on__gt=after).aggregate(day=Min("settles_on")),
    )
    days = [end["day"] + DAY for end in ends if end["day"]] + [start["day"] for start in starts if start["day"]]
    return max(min(days), after + DAY) if days else None


def _count_open_interest(first: date | None, until: date, calendar: Calendar) -> None:
    """For the business days that have ended since the last run, over which the book has stood still."""
    if days := list(calendar.between(first, until - DAY) if first else ()):
        weight = Abs(F("quantity")) * Case(When(series__kind="otc_index", then=1), default=LISTED_WEIGHT)
        totals = Position.objects.order_by().values_list("member").annotate(total=Sum(weight))
        counts = (OpenInterest(day=day, member_id=member, weight=total) for member, total in totals for day in days)
        OpenInterest.objects.bulk_create(counts, batch_size=5_000)


def _send_reports(day: date, calendar: Calendar) -> None:
    recent = Obligation.objects.filter(settles_on__gte=day).order_by()
    members = set(
        (recent.filter(settles_on=day) | recent.filter(arose_on__gte=calendar.add(day, -1)))
        .values_list("member", flat=True)
        .distinct()
    )
    if members:
        body = "Your exercises, assignments and payments are ready. Members pay by 09:00, and the house by 10:00."
        notify(
            members, "report.ready", f"Settlement report for {day_words(day)}", body, path=f"/book/report/?day={day}"
        )
        audit.record(SYSTEM, "cycle.ran", "cycle", day=day.isoformat(), members=len(members))
    if missing := missing_values(day, calendar):
        body = "; ".join(f"{wanted.underlying} {wanted.settlement} of {day_words(wanted.day)}" for wanted in missing)
        notify([HOUSE], "value.missing", "Settlement is waiting for a value", body, path="/house/book/")


def missed_payments() -> QuerySet[Payment]:
    return Payment.objects.filter(state=Payment.State.DUE, outstanding__lt=0, due_at__lte=clock.now())


def _chase_missed_payments() -> None:
    for payment in missed_payments().filter(chased=False, member__suspended_on=None):
        Payment.objects.filter(pk=payment.pk).update(chased=True)
        body = (
            f"{money_words(-payment.outstanding, payment.currency)} for {day_words(payment.day)} is not "
            "recorded as paid."
        )
        notify([HOUSE], "payment.missed", f"{payment.member_id} has missed a payment", body, path="/house/book/")
        notify(
            [payment.member_id],
            "payment.missed",
            "Your payment is overdue",
            body,
            path=f"/book/report/?day={payment.day}",
        )
