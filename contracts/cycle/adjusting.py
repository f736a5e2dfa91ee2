"""Applying a corporate action to the series that it touches."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from django.db.models import F

from common import audit
from common.access import Actor
from common.errors import Invalid
from common.models import HOUSE
from common.notices import notify
from contracts.corporate import Adjustment, CorporateEvent
from contracts.cycle import journal
from contracts.cycle.positions import note
from contracts.kinds.terms import MAX_CONTRACTS
from contracts.models import CorporateAction, Instruction, Series, series_on


class Effect(NamedTuple):
    series: Series
    adjustment: Adjustment

    @property
    def changes(self) -> bool:
        return self.adjustment.terms != self.series.terms or self.adjustment.contracts_times != 1

    @property
    def row(self) -> list[str]:
        """As it is stored: the series' name, its old terms, its new terms if they change, and why."""
        new = ""
        if self.changes:
            new = str(self.adjustment.terms)
        if self.adjustment.contracts_times != 1:
            new += f"; {self.adjustment.contracts_times} contracts for each"
        return [self.series.name, self.series.description, new, self.adjustment.why]


def effects_of(action: CorporateEvent) -> list[Effect]:
    touched = list(Series.objects.filter(series_on(action.underlying), closed_on=None, expiry__gte=action.ex_date))
    open_sizes = {series.terms.deliverable_shares for series in touched if series.terms.deliverable_shares is not None}
    effects = []
    for series in touched:
        adjustment = series.terms.adjustment_for(action, open_sizes)
        if not adjustment:
            continue
        if adjustment.terms.too_large_to_hold or _outgrows_a_position(series, adjustment.contracts_times):
            raise Invalid(f"This would make {series}, or a position in it, larger than the book can hold.")
        effects.append(Effect(series, adjustment))
    return effects


def _outgrows_a_position(series: Series, contracts_times: int) -> bool:
    most = MAX_CONTRACTS // contracts_times
    return contracts_times > 1 and series.positions.exclude(quantity__range=(-most, most)).exists()


def apply_action(record: CorporateAction, *, actor: Actor) -> None:
    action = record.action
    try:
        effects = effects_of(action)
    except Invalid as refusal:
        # The book has changed since the announcement, and forbids it. The cycle must still go on.
        record.state = CorporateAction.State.CANCELLED
        record.decision = refusal.message
        notify([HOUSE], "action.failed", subject=f"Not applied: {action}", body=refusal.message, path="/house/events/")
    else:
        record.state = CorporateAction.State.APPLIED
        record.outcome = [effect.row for effect in effects]
        change_terms([effect for effect in effects if effect.changes], cause=str(action))
    record.save()
    audit.record(actor, f"action.{record.state}", f"action:{record.pk}", what=str(action))


def change_terms(effects: Sequence[Effect], cause: str) -> None:
    """Each holder gets one notice, with the old and new terms of what it holds."""
    lines_by_member = defaultdict(list)
    for effect in effects:
        series, adjustment = effect
        name, old, new, why = effect.row
        for member in sorted(set(series.positions.values_list("member", flat=True))):
            lines_by_member[member].append(f"{name} was: {old}. It is now: {new}.")
        if adjustment.contracts_times != 1:
            journal.record_split(series.pk, adjustment.contracts_times)
            multiplied = F("quantity") * adjustment.contracts_times
            series.positions.update(quantity=multiplied)
            series.instructions.filter(state=Instruction.State.PENDING).update(quantity=multiplied)
        series.set_terms(adjustment.terms).save()
        note(series, f"{cause}. {why} It was: {old}. It is now: {new}.")
    for member, lines in lines_by_member.items():
        notify(
            [member],
            "series.adjusted",
            subject=f"Adjusted: {cause}",
            body="\n".join(lines),
            path="/book/positions/",
        )
