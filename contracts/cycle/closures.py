"""Moving what was planned off a day that an operator has closed."""

from datetime import date

from common.days import Calendar, day_words
from common.models import Policy
from contracts.cycle.positions import note
from contracts.kinds import kinds_where
from contracts.models import Instruction, Obligation, Series, Trade


def vacate(day: date, calendar: Calendar) -> None:
    """`calendar` has the closure. Settlement dates that members have been given for later days stay."""
    following = calendar.add(day, 1)
    due = Obligation.objects.filter(settles_on=day)
    pooled = due.filter(pooled=True)
    for series in Series.objects.filter(pk__in=pooled.values("series")):
        pooled.filter(series=series).update(settles_on=series.terms.with_banks_open(following, calendar))
    due.update(settles_on=following)
    Trade.objects.filter(due_on=day).update(due_on=following)
    Instruction.objects.filter(day=day, abandon=False).update(day=following)

    kinds = kinds_where(lambda kind: kind.exercised_by_credit_event)
    for series in Series.objects.filter(kind__in=kinds, closed_on=None):
        _count_again(series, calendar)


def _count_again(series: Series, calendar: Calendar) -> None:
    """The expiry, and the exercises that credit events have made due, are all counted in business days."""
    if not series.terms.unpaid_entities:
        return  # redeemed, and about to close
    terms = series.terms.before_coming_exercises(calendar)
    for record in series.credit_exercises.filter(done=False):
        exercise = terms.confirm(record.entity, record.received_at, Policy.current().credit_deadline, calendar)
        assert exercise  # a closure only ever puts the expiry later
        record.day = exercise.day
        record.settles_on = exercise.settles_on
        record.save()
        terms = exercise.terms
    if terms.expiry != series.expiry:
        series.set_terms(terms).save()
        note(series, f"A closure moves the expiry to {day_words(terms.expiry)}.")
