"""What a reporting authority or an exchange tells the house: values, credit events and corporate actions."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from common import audit, clock
from common.access import Actor, Permission
from common.days import day_words
from common.errors import Conflict, Invalid, NotFound
from common.models import Policy
from common.money import decimal_text
from common.notices import notify
from common.previews import rolled_back
from contracts.corporate import Action
from contracts.cycle import open_book
from contracts.cycle.adjusting import apply_action, effects_of
from contracts.cycle.positions import note
from contracts.kinds import Credit, to_json
from contracts.kinds.terms import MAX_PRICE
from contracts.models import CorporateAction, CreditExercise, FinalValue, Series
from contracts.services.decisions import Decision, Reply


def _require_known(underlying: str) -> None:
    named = Q(underlying=underlying) | Q(details__currency=underlying) | Q(details__unit_property__has_key=underlying)
    if underlying not in Policy.current().otc_indexes.split() and not Series.objects.filter(named).exists():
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
    day, why = day or today, decision.text(actor) if decision else ""
    if day > today or not 0 <= value <= MAX_PRICE:
        raise Invalid(f"A value is from 0 to {MAX_PRICE:,}, and for today or an earlier day.")
    _require_known(underlying)
    what = f"The {settlement} value of {underlying} for {day_words(day)}"
    record = FinalValue.objects.filter(underlying=underlying, day=day, settlement=settlement).first()
    if record and record.value == value:
        return Reply(False, f"{what} was already reported.")
    if record and not decision:
        raise Conflict(f"{what} was first reported as {record.value}, and that stands.", code="first_value_stands")
    if record and record.used:
        raise Conflict(f"{what} has been settled on, so it cannot be corrected.", code="too_late")
    was = decimal_text(record.value) if record else None
    record = record or FinalValue(underlying=underlying, day=day, settlement=settlement)
    record.value, record.announced_on, record.decision = value, today, why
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
    return Reply(True, f"{what} is {decimal_text(value)}.")


@transaction.atomic
def confirm_credit_event(entity: str, *, actor: Actor) -> Reply:
    _, calendar = open_book(actor, Permission.FEED)
    now, deadline = clock.now(), Policy.current().credit_deadline
    credits = [(series, series.terms) for series in Series.objects.filter(kind=Credit.kind)]
    named = [
        (s, terms)
        for s, terms in credits
        if isinstance(terms, Credit) and entity in (*terms.entities, *terms.confirmed)
    ]
    if not named:
        raise NotFound(f"No credit default option names {entity}.", code="unknown_subject")
    exercised = []
    for series, terms in named:
        if (
            not series.closed_on
            and terms.can_pay(entity)
            and (exercise := terms.confirm(entity, now, deadline, calendar))
        ):
            CreditExercise.objects.create(
                series=series, entity=entity, received_at=now, day=exercise.day, settles_on=exercise.settles_on
            )
            series.set_terms(exercise.terms).save()
            text = (
                f"{series} is exercised on {day_words(exercise.day)}, and settles on {day_words(exercise.settles_on)}."
            )
            note(series, f"A credit event of {entity} is confirmed. {text}")
            holders = series.positions.values_list("member", flat=True)
            notify(holders, "credit_event.confirmed", f"Credit event: {entity}", text, path="/book/positions/")
            exercised.append(text)
    if exercised:
        audit.record(actor, "credit_event.confirmed", "credit", entity=entity, series=len(exercised))
        return Reply(True, " ".join(exercised))
    if any(entity in terms.confirmed for _, terms in named):
        return Reply(False, f"A credit event of {entity} was already confirmed.")
    raise Conflict(f"Every option that names {entity} has expired or made its one payout.", code="too_late")


@transaction.atomic
def announce_action(action: Action, decision: Decision | None = None, *, actor: Actor) -> tuple[CorporateAction, Reply]:
    """It takes effect as its ex-date begins, or at once if that is today."""
    today, _ = open_book(actor, Permission.FEED)
    if faults := list(action.faults()):
        raise Invalid(" ".join(faults))
    why = (decision or Decision("", "")).text(actor) if decision or action.needs_a_panel else ""
    same_day = CorporateAction.objects.filter(underlying=action.underlying, ex_date=action.ex_date).exclude(
        state="cancelled"
    )
    for earlier in same_day:
        was = earlier.action
        if (was.kind, was.amount, was.ratio, was.successor, was.special) == (
            action.kind,
            action.amount,
            action.ratio,
            action.successor,
            action.special,
        ):
            if was.ruling == action.ruling:
                return earlier, Reply(False, f"This was already reported: {was}.")
            raise Conflict("Cancel the action as it was reported, and then record the panel's ruling.")
        if was.kind == action.kind and action.kind not in ("cash_dividend", "distribution"):
            raise Conflict(f"This differs from one that is already on record: {was}.")
    _require_known(action.underlying)
    if action.ex_date < today:
        raise Conflict(
            f"The ex-date, {day_words(action.ex_date)}, has passed. A panel may amend the series.", code="too_late"
        )
    changing = sum(effect.changes for effect in effects_of(action))
    record = CorporateAction.objects.create(
        details=to_json(action),
        underlying=action.underlying,
        ex_date=action.ex_date,
        reported_by=actor.signature,
        decision=why,
    )
    audit.record(actor, "action.announced", f"action:{record.pk}", what=str(action), why=why)
    if action.ex_date == today:
        apply_action(record, actor=actor)
    return record, Reply(True, f"{action}. Series that change: {changing}.")


def preview_action(action: Action, decision: Decision | None = None, *, actor: Actor) -> list[list[str]]:
    """Each series that the action touches: its name, its old terms, its new terms if they change, and why."""
    with rolled_back():
        record, _ = announce_action(action, decision, actor=actor)
        return record.outcome or [effect.row for effect in effects_of(action)]


@transaction.atomic
def cancel_action(record: CorporateAction, decision: Decision, *, actor: Actor) -> None:
    open_book(actor, Permission.OPERATE)
    why, scheduled = (
        decision.text(actor),
        CorporateAction.objects.filter(pk=record.pk, state=CorporateAction.State.SCHEDULED),
    )
    if not scheduled.update(state=CorporateAction.State.CANCELLED, decision=why):
        raise Conflict("Only an action that has not taken effect can be cancelled.", code="too_late")
    audit.record(actor, "action.cancelled", f"action:{record.pk}", what=str(record.action), why=why)
