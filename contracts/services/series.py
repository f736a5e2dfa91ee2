"""Listing series, and amending them by decision."""

from collections.abc import Iterable, Mapping, Sequence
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
from contracts.kinds import KINDS, Terms, description_of, kinds_where, listed_terms, listing
from contracts.models import Position, Series, Trade
from contracts.services.decisions import Decision, Reply

AMENDABLE = listing.AMENDABLE  # its released name
_MOST_NAMES_AUDITED = 50


def get_series(name: str) -> Series:
    series = Series.objects.filter(name=name).first()
    if not series:
        raise NotFound(f"There is no series {name}.", code="unknown_series")
    return series


def series_for(actor: Actor) -> QuerySet[Series]:
    """Where a kind's terms are private, a firm sees only the series that it holds or has traded."""
    if actor.can(Permission.READ_HOUSE):
        return Series.objects.all()
    member = actor.require_firm(Permission.READ)
    traded = Trade.objects.filter(Q(buyer=member) | Q(seller=member)).values("series")
    held = Position.objects.filter(member=member).values("series")
    private = Q(kind__in=kinds_where(lambda kind: kind.terms_are_private))
    return Series.objects.filter(Q(pk__in=held) | Q(pk__in=traded) | ~private)


def open_series(series: Series) -> Series:
    """As it stands once the cycle has caught up."""
    series = Series.objects.get(pk=series.pk)
    if series.closed_on:
        raise Conflict(f"{series} has expired or been exercised.", code="too_late")
    return series


def fungible_with(terms: Terms) -> Series | None:
    if not terms.fungible_by_terms:
        return None
    return Series.objects.filter(kind=terms.kind, description=description_of(terms), closed_on=None).first()


def otc_series(terms: Terms) -> Series:
    """Opened by its first trade, and named by its terms."""
    series = fungible_with(terms)
    if series:
        return series
    series = Series(name=description_of(terms)).set_terms(terms)
    namesakes = Series.objects.filter(name__startswith=series.name).count()
    if namesakes:
        series.name += f" ({namesakes + 1})"  # an earlier series of that name has since been adjusted
    series.save()
    return series


def terms_of_row(row: Mapping[str, Any], calendar: Calendar) -> Terms:
    given = {name: value for name, value in row.items() if name not in ("series", "kind")}
    terms = listed_terms(row["kind"], given)
    _require_sound(terms, calendar)
    return terms.as_listed(calendar)


def _require_sound(terms: Terms, calendar: Calendar) -> None:
    faults = list(terms.faults(calendar))
    if faults:
        raise Invalid(" ".join(faults))


class _Listing:
    """The series that exist, and those that a table adds to them."""

    def __init__(self, existing: Iterable[Series]) -> None:
        self.new: list[Series] = []
        self._by_name: dict[str, Series] = {}
        self._fungible: dict[tuple[str, str], Series] = {}  # by kind and description
        for series in existing:
            self._remember(series)

    def add(self, name: str, terms: Terms) -> None:
        listed = self._by_name.get(name)
        if listed:
            if listed.terms != terms:
                raise Invalid(f"{name} is already listed as: {listed.description}.")
            return
        series = Series(name=name).set_terms(terms)
        twin = self._fungible.get((series.kind, series.description))
        if twin:
            raise Invalid(f"{twin} has the same terms, so it is the same series.")
        self._remember(series)
        self.new.append(series)

    def _remember(self, series: Series) -> None:
        self._by_name[series.name] = series
        if KINDS[series.kind].fungible_by_terms and not series.closed_on:
            self._fungible[series.kind, series.description] = series


@transaction.atomic
def list_series(rows: Sequence[Mapping[str, Any]], *, actor: Actor) -> Changes:
    """From rows of the series table. Listing the same series again changes nothing."""
    _, calendar = open_book(actor, Permission.FEED)
    listed = _Listing(Series.objects.all())
    problems = []
    for number, row in enumerate(rows, 1):
        try:
            listed.add(row["series"], terms_of_row(row, calendar))
        except Invalid as refusal:
            problems.append(Problem(refusal.message, field="series", line=line_of(row, number)))
    if problems:
        raise Invalid("No series was listed.", problems=problems)

    new = listed.new
    Series.objects.bulk_create(new, batch_size=2_000)
    if new:
        names = [series.name for series in new[:_MOST_NAMES_AUDITED]]
        audit.record(actor, "series.listed", "series", count=len(new), names=names)
    return Changes(len(new), len(rows) - len(new))


@transaction.atomic
def amend_series(series: Series, changes: Mapping[str, Any], decision: Decision, *, actor: Actor) -> Reply:
    """A panel's ruling on one series, or for an OTC series the house's own."""
    today, calendar = open_book(actor, Permission.OPERATE)
    series = open_series(series)
    changes = {name: value for name, value in changes.items() if value is not None}
    foreign = [name for name in changes if name not in series.terms.amendable_terms()]
    if foreign:
        raise Invalid(f"The {', '.join(foreign)} of {series} cannot be amended.")
    terms = series.terms.amended(changes)
    if "expiry" in changes and terms.expiry < today:
        raise Invalid("An expiry cannot be moved into the past.")
    twin = fungible_with(terms)
    if twin and twin != series:
        raise Conflict(f"{twin} already has those terms.")
    why = decision.text(actor)
    _require_sound(terms, calendar)
    return _amend(series, terms, why, actor)


@transaction.atomic
def adjust_entities(series: Series, entities: Mapping[str, int], reason: str, *, actor: Actor) -> Reply:
    """The listing exchange's adjustment for a succession or a redemption: the entities that can still pay."""
    today, calendar = open_book(actor, Permission.FEED)
    series = open_series(series)
    require_reference_entities(series)
    terms = series.terms.with_entities(entities, today)
    # With every entity redeemed, the terms are not ones that could be listed.
    if terms.unpaid_entities:
        _require_sound(terms, calendar)
    return _amend(series, terms, f"Reported by the exchange, through {actor.signature}: {reason}", actor)


def require_reference_entities(series: Series) -> None:
    if not series.terms.exercised_by_credit_event:
        raise Invalid(f"{series} is not a credit default option.")


def _amend(series: Series, terms: Terms, why: str, actor: Actor) -> Reply:
    if terms == series.terms:
        return Reply(acted=False, message=f"{series} already has those terms.")
    audit.record(actor, "series.amended", f"series:{series.pk}", was=series.description, now=str(terms), why=why)
    change_terms([Effect(series, Adjustment(terms, why))], cause=f"Amendment of {series}")
    return Reply(acted=True, message=f"{series} is now: {terms}.")
