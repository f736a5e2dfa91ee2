"""Moving what was planned off a day that an operator has closed."""

from dataclasses import replace
from datetime import date

from common.days import Calendar, day_words
from common.models import Policy
from contracts.cycle.positions import note
from contracts.kinds import Credit, CrossRate
from contracts.models import Instruction, Obligation, Series, Trade


def vacate(day: date, calendar: Calendar) -> None:
    """`calendar` has the closure. Settlement dates that members have been given for later days stay."""
    following, due = calendar.add(day, 1), Obligation.objects.filter(settles_on=day)
    for series in Series.objects.filter(pk__in=due.filter(pooled=True).values("series")):
        assert isinstance(series.terms, CrossRate)
        due.filter(series=series, pooled=True).update(settles_on=series.terms.with_banks_open(following, calendar))
    due.update(settles_on=following)
    Trade.objects.filter(due_on=day).update(due_on=following)
    Instruction.objects.filter(day=day, abandon=False).update(day=following)
    for series in Series.objects.filter(kind=Credit.kind, closed_on=None):
        _count_again(series, calendar)


def _count_again(series: Series, calendar: Calendar) -> None:
    """A credit option's expiry and its coming exercises are all counted in business days."""
    terms, coming = series.terms, list(series.credit_exercises.filter(done=False))
    assert isinstance(terms, Credit)
    if not terms.entities:
        return  # redeemed, and about to close
    paid = tuple(name for name in terms.confirmed if name not in terms.entities)
    terms = replace(terms, expiry=terms.scheduled_expiry(calendar), confirmed=paid)
    for record in coming:
        exercise = terms.confirm(record.entity, record.received_at, Policy.current().credit_deadline, calendar)
        assert exercise  # a closure only ever puts the expiry later
        record.day, record.settles_on, terms = exercise
        record.save()
    if terms.expiry != series.expiry:
        series.set_terms(terms).save()
        note(series, f"A closure moves the expiry to {day_words(terms.expiry)}.")
