"""Applying a corporate action to the series that it touches."""

from collections.abc import Sequence
from typing import NamedTuple

from django.db.models import F, Q

from common import audit
from common.access import Actor
from common.errors import Invalid
from common.models import HOUSE
from common.notices import notify
from contracts.corporate import Action, Adjustment
from contracts.cycle.positions import note
from contracts.kinds import FixedReturn, OtcIndex, Stock
from contracts.kinds.terms import MAX_CONTRACTS, MAX_PRICE, index_break
from contracts.models import CorporateAction, Instruction, Position, Series


class Effect(NamedTuple):
    series: Series
    adjustment: Adjustment

    @property
    def changes(self) -> bool:
        return self.adjustment.terms != self.series.terms or self.adjustment.contracts_times != 1

    @property
    def row(self) -> list[str]:
        """The series' name, its old terms, its new terms if they change, and why."""
        terms, why, times = self.adjustment
        new = f"{terms}" + f"; {times} contracts for each" * (times != 1)
        return [self.series.name, self.series.description, new if self.changes else "", why]


def effects_of(action: Action) -> list[Effect]:
    named = Q(underlying=action.underlying) | Q(
        kind=FixedReturn.kind, details__unit_property__has_key=action.underlying
    )
    touched = list(Series.objects.filter(named, closed_on=None, expiry__gte=action.ex_date))
    sizes = {series.terms.shares for series in touched if isinstance(series.terms, Stock)}
    effects = []
    for series in touched:
        match series.terms:
            case Stock():
                effects.append(_within_limits(Effect(series, series.terms.adjusted(action, sizes))))
            case FixedReturn():
                effects.append(Effect(series, series.terms.adjusted(action)))
            case OtcIndex() if action.kind == "index_break":
                effects.append(Effect(series, index_break(series.terms, action)))
    return effects


def _within_limits(effect: Effect) -> Effect:
    terms, _, times = effect.adjustment
    most = MAX_CONTRACTS // times
    if max(terms.shares, terms.multiplier) > MAX_PRICE or (
        times > 1 and effect.series.positions.exclude(quantity__range=(-most, most)).exists()
    ):
        raise Invalid(f"This would make {effect.series}, or a position in it, larger than the book can hold.")
    return effect


def apply_action(record: CorporateAction, *, actor: Actor) -> None:
    try:
        effects = effects_of(record.action)
    except Invalid as refusal:
        # The book has changed since the announcement, and no longer allows it. The cycle must still go on.
        record.state, record.decision = CorporateAction.State.CANCELLED, refusal.message
        notify([HOUSE], "action.failed", f"Not applied: {record.action}", refusal.message, path="/house/events/")
    else:
        record.state, record.outcome = CorporateAction.State.APPLIED, [effect.row for effect in effects]
        change_terms([effect for effect in effects if effect.changes], str(record.action))
    record.save()
    audit.record(actor, f"action.{record.state}", f"action:{record.pk}", what=str(record.action))


def change_terms(effects: Sequence[Effect], cause: str) -> None:
    """Each holder gets one notice, with the old and new terms of what it holds."""
    lines: dict[str, list[str]] = {}
    for effect in effects:
        series, (name, old, new, why) = effect.series, effect.row
        positions = Position.objects.filter(series=series)
        for member in set(positions.values_list("member", flat=True)):
            lines.setdefault(member, []).append(f"{name} was: {old}. It is now: {new}.")
        if (times := effect.adjustment.contracts_times) != 1:
            positions.update(quantity=F("quantity") * times)
            series.instructions.filter(state=Instruction.State.PENDING).update(quantity=F("quantity") * times)
        series.set_terms(effect.adjustment.terms).save()
        note(series, f"{cause}. {why} It was: {old}. It is now: {new}.")
    for member, changed in lines.items():
        notify([member], "series.adjusted", f"Adjusted: {cause}", "\n".join(changed), path="/book/positions/")
