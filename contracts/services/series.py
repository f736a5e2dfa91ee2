"""Listing series, and amending them by decision."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet

from common import audit
from common.access import Actor, Permission
from common.changes import Changes, line_of
from common.days import Calendar
from common.errors import Conflict, Invalid, NotFound, Problem
from contracts.corporate import Adjustment
from contracts.cycle import open_book
from contracts.cycle.adjusting import Effect, change_terms
from contracts.kinds import Credit, OtcIndex, Terms, listed_terms
from contracts.models import Position, Series, Trade
from contracts.services.decisions import Decision, Reply

AMENDABLE = ("underlying", "strike", "expiry", "amount", "shares", "multiplier")


def get_series(name: str) -> Series:
    series = Series.objects.filter(name=name).first()
    if not series:
        raise NotFound(f"There is no series {name}.", code="unknown_series")
    return series


def series_for(actor: Actor) -> QuerySet[Series]:
    """An OTC series' terms would tell a firm what others have traded."""
    if actor.can(Permission.READ_HOUSE):
        return Series.objects.all()
    member = actor.require_firm(Permission.READ)
    traded = Trade.objects.filter(Q(buyer=member) | Q(seller=member)).values("series")
    own = Q(pk__in=Position.objects.filter(member=member).values("series")) | Q(pk__in=traded)
    return Series.objects.filter(own | ~Q(kind=OtcIndex.kind))


def open_series(series: Series) -> Series:
    """As it stands once the cycle has caught up."""
    series = Series.objects.get(pk=series.pk)
    if series.closed_on:
        raise Conflict(f"{series} has expired or been exercised.", code="too_late")
    return series


def fungible_with(terms: OtcIndex) -> Series | None:
    return Series.objects.filter(kind=terms.kind, description=str(terms), closed_on=None).first()


def otc_series(terms: OtcIndex) -> Series:
    """Opened by its first trade, and named by its terms."""
    if series := fungible_with(terms):
        return series
    series = Series(name=str(terms)).set_terms(terms)
    if taken := Series.objects.filter(name__startswith=series.name).count():
        series.name += f" ({taken + 1})"  # an earlier series of that name has since been adjusted
    series.save()
    return series


def terms_of_row(row: Mapping[str, Any], calendar: Calendar) -> Terms:
    terms = listed_terms(row["kind"], {name: value for name, value in row.items() if name not in ("series", "kind")})
    if faults := list(terms.faults(calendar)):
        raise Invalid(" ".join(faults))
    return replace(terms, expiry=terms.scheduled_expiry(calendar)) if isinstance(terms, Credit) else terms


@transaction.atomic
def list_series(rows: Sequence[Mapping[str, Any]], *, actor: Actor) -> Changes:
    """From rows of the series table. Listing the same series again changes nothing."""
    _, calendar = open_book(actor, Permission.FEED)
    known = {series.name: series for series in Series.objects.all()}
    fungible = {s.description: s.name for s in known.values() if s.kind == OtcIndex.kind and not s.closed_on}
    new, problems = [], []
    for position, row in enumerate(rows, 1):
        name = row["series"]
        try:
            terms = terms_of_row(row, calendar)
            if name in known and known[name].terms != terms:
                raise Invalid(f"{name} is already listed as: {known[name].description}.")
            if isinstance(terms, OtcIndex) and name not in known and fungible.setdefault(str(terms), name) != name:
                raise Invalid(f"{fungible[str(terms)]} has the same terms, so it is the same series.")
        except Invalid as refusal:
            problems.append(Problem(refusal.message, "series", line_of(row, position)))
        else:
            if name not in known:
                new.append(known.setdefault(name, Series(name=name).set_terms(terms)))
    if problems:
        raise Invalid("No series was listed.", problems=problems)
    Series.objects.bulk_create(new, batch_size=2_000)
    if new:
        audit.record(actor, "series.listed", "series", count=len(new), names=[series.name for series in new[:50]])
    return Changes(len(new), len(rows) - len(new))


@transaction.atomic
def amend_series(series: Series, changes: Mapping[str, Any], decision: Decision, *, actor: Actor) -> Reply:
    """A panel's ruling on one series, or for an OTC series the house's own."""
    today, calendar = open_book(actor, Permission.OPERATE)
    series = open_series(series)
    changes = {name: value for name, value in changes.items() if value is not None}
    if foreign := [name for name in changes if name not in AMENDABLE or name not in series.terms.listed]:
        raise Invalid(f"The {', '.join(foreign)} of {series} cannot be amended.")
    terms = replace(series.terms, **changes)
    if "expiry" in changes and terms.expiry < today:
        raise Invalid("An expiry cannot be moved into the past.")
    if isinstance(terms, OtcIndex) and (twin := fungible_with(terms)) and twin != series:
        raise Conflict(f"{twin} already has those terms.")
    return _amend(series, terms, decision.text(actor), calendar, actor)


@transaction.atomic
def adjust_entities(series: Series, entities: Mapping[str, int], reason: str, *, actor: Actor) -> Reply:
    """The listing exchange's adjustment for a succession or a redemption: the entities that can still pay."""
    today, calendar = open_book(actor, Permission.FEED)
    series = open_series(series)
    terms = series.terms
    if not isinstance(terms, Credit):
        raise Invalid(f"{series} is not a credit default option.")
    due = {name: cents for name, cents in terms.entities.items() if name in terms.confirmed}
    if settled := [name for name in entities if name in terms.confirmed and entities[name] != due.get(name)]:
        raise Conflict(f"A credit event of {', '.join(settled)} is already confirmed.", code="too_late")
    why = f"Reported by the exchange, through {actor.signature}: {reason}"
    if not entities and not due:
        return _amend(series, replace(terms, entities={}, expiry=min(today, terms.expiry)), why, None, actor)
    return _amend(series, replace(terms, entities={**entities, **due}), why, calendar, actor)


def _amend(series: Series, terms: Terms, why: str, calendar: Calendar | None, actor: Actor) -> Reply:
    """With no calendar the terms go unchecked, as for a basket whose every entity is redeemed."""
    if calendar and (faults := list(terms.faults(calendar))):
        raise Invalid(" ".join(faults))
    if terms == series.terms:
        return Reply(False, f"{series} already has those terms.")
    audit.record(actor, "series.amended", f"series:{series.pk}", was=series.description, now=str(terms), why=why)
    change_terms([Effect(series, Adjustment(terms, why))], f"Amendment of {series}")
    return Reply(True, f"{series} is now: {terms}.")
