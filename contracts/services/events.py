"""What a reporting authority or an exchange tells the house: values, credit events and corporate actions."""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from common import audit, clock
from common.access import Actor, Permission
from common.days import day_words
from common.errors import Conflict, Invalid, NotFound
from common.models import Policy
from common.money import decimal_text
from common.notices import notify
from common.previews import rolled_back
from contracts.corporate import CorporateEvent
from contracts.cycle import open_book
from contracts.cycle.adjusting import apply_action, effects_of
from contracts.cycle.positions import note
from contracts.kinds import kinds_where
from contracts.kinds.outcomes import Exercise
from contracts.kinds.terms import MAX_PRICE
from contracts.models import CorporateAction, CreditExercise, FinalValue, Series, series_on, series_paid_in
from contracts.services.decisions import Decision, Reply
from contracts.stored import write_corporate_event


def _require_known(underlying: str) -> None:
    if underlying in Policy.current().otc_indexes.split():
        return
    if not Series.objects.filter(series_on(underlying) | series_paid_in(underlying)).exists():
        raise NotFound(f"No series is on {underlying}.", code="unknown_subject")


@transaction.atomic
def report_value(
    underlying: str,
    value: Decimal,
    *,
    day: date | None = None,
    settlement: str = "close",
    decision: Decision | None = None,
    actor: Actor,
) -> Reply:
    """The first value reported stands. With a decision, the house fixes a missing one or corrects a wrong one."""
    today, _ = open_book(actor, Permission.FEED)
    day = day or today
    why = decision.text(actor) if decision else ""
    if day > today or not 0 <= value <= MAX_PRICE:
        raise Invalid(f"A value is from 0 to {MAX_PRICE:,}, and for today or an earlier day.")
    _require_known(underlying)
    what = f"The {settlement} value of {underlying} for {day_words(day)}"
    record = FinalValue.objects.filter(underlying=underlying, day=day, settlement=settlement).first()
    if record:
        if record.value == value:
            return Reply(acted=False, message=f"{what} was already reported.")
        if not decision:
            raise Conflict(f"{what} was first reported as {record.value}, and that stands.", code="first_value_stands")
        if record.used:
            raise Conflict(f"{what} has been settled on, so it cannot be corrected.", code="too_late")
        was = decimal_text(record.value)
    else:
        record = FinalValue(underlying=underlying, day=day, settlement=settlement)
        was = None
    record.value = value
    record.announced_on = today
    record.decision = why
    record.save()
    audit.record(
        actor,
        "value.fixed" if decision else "value.reported",
        "values",
        what=what,
        value=decimal_text(value),
        was=was,
        why=why,
    )
    return Reply(acted=True, message=f"{what} is {decimal_text(value)}.")


@transaction.atomic
def confirm_credit_event(entity: str, *, actor: Actor) -> Reply:
    _, calendar = open_book(actor, Permission.FEED)
    now = clock.now()
    deadline = Policy.current().credit_deadline
    candidates = Series.objects.filter(kind__in=kinds_where(lambda kind: kind.exercised_by_credit_event))
    naming_it = [
        series
        for series in candidates
        if entity in series.terms.unpaid_entities or entity in series.terms.confirmed_entities
    ]
    if not naming_it:
        raise NotFound(f"No credit default option names {entity}.", code="unknown_subject")

    news = []
    for series in naming_it:
        if series.closed_on or not series.terms.can_pay(entity):
            continue
        exercise = series.terms.confirm(entity, now, deadline, calendar)
        if exercise:
            news.append(_schedule(series, exercise, entity, received_at=now))
    if news:
        audit.record(actor, "credit_event.confirmed", "credit", entity=entity, series=len(news))
        return Reply(acted=True, message=" ".join(news))
    if any(entity in series.terms.confirmed_entities for series in naming_it):
        return Reply(acted=False, message=f"A credit event of {entity} was already confirmed.")
    raise Conflict(f"Every option that names {entity} has expired or made its one payout.", code="too_late")


def _schedule(series: Series, exercise: Exercise, entity: str, *, received_at: datetime) -> str:
    """Leave the exercise for the cycle, and return what its holders are told."""
    CreditExercise.objects.create(
        series=series,
        entity=entity,
        received_at=received_at,
        day=exercise.day,
        settles_on=exercise.settles_on,
    )
    series.set_terms(exercise.terms).save()
    text = f"{series} is exercised on {day_words(exercise.day)}, and settles on {day_words(exercise.settles_on)}."
    note(series, f"A credit event of {entity} is confirmed. {text}")
    holders = series.positions.values_list("member", flat=True)
    notify(holders, "credit_event.confirmed", subject=f"Credit event: {entity}", body=text, path="/book/positions/")
    return text


@transaction.atomic
def announce_action(
    action: CorporateEvent, decision: Decision | None = None, *, actor: Actor
) -> tuple[CorporateAction, Reply]:
    """It takes effect as its ex-date begins, or at once if that is today."""
    today, _ = open_book(actor, Permission.FEED)
    faults = list(action.faults())
    if faults:
        raise Invalid(" ".join(faults))
    if action.needs_a_panel and not decision:
        decision = Decision(decided_by="", reason="")  # refused as any blank decision is
    why = decision.text(actor) if decision else ""

    same_day = CorporateAction.objects.filter(underlying=action.underlying, ex_date=action.ex_date)
    for earlier in same_day.exclude(state=CorporateAction.State.CANCELLED):
        if action.repeats(earlier.action):
            return earlier, Reply(acted=False, message=f"This was already reported: {earlier.action}.")
    _require_known(action.underlying)
    if action.ex_date < today:
        message = f"The ex-date, {day_words(action.ex_date)}, has passed. A panel may amend the series."
        raise Conflict(message, code="too_late")

    changing = [effect for effect in effects_of(action) if effect.changes]
    record = CorporateAction.objects.create(
        details=write_corporate_event(action),
        underlying=action.underlying,
        ex_date=action.ex_date,
        reported_by=actor.signature,
        decision=why,
    )
    audit.record(actor, "action.announced", f"action:{record.pk}", what=str(action), why=why)
    if action.ex_date == today:
        apply_action(record, actor=actor)
    return record, Reply(acted=True, message=f"{action}. Series that change: {len(changing)}.")


def preview_action(action: CorporateEvent, decision: Decision | None = None, *, actor: Actor) -> list[list[str]]:
    """Each series that the action touches: its name, its old terms, its new terms if they change, and why."""
    with rolled_back():
        record, _ = announce_action(action, decision, actor=actor)
        if record.outcome:  # it has taken effect
            return record.outcome
        return [effect.row for effect in effects_of(action)]


@transaction.atomic
def cancel_action(record: CorporateAction, decision: Decision, *, actor: Actor) -> None:
    open_book(actor, Permission.OPERATE)
    why = decision.text(actor)
    scheduled = CorporateAction.objects.filter(pk=record.pk, state=CorporateAction.State.SCHEDULED)
    if not scheduled.update(state=CorporateAction.State.CANCELLED, decision=why):
        raise Conflict("Only an action that has not taken effect can be cancelled.", code="too_late")
    audit.record(actor, "action.cancelled", f"action:{record.pk}", what=str(record.action), why=why)
