"""Valuations, which workers take a piece at a time. A piece whose worker dies is claimed again."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q, QuerySet

from common import audit, clock
from common.access import Actor, Permission
from common.errors import Invalid, Refusal
from common.locks import lock
from common.models import Policy
from common.portfolios import Holding, holding_record, stored_holding
from common.queue import hurry
from risk.figures import Figures, Part, Widths, cut_into_parts
from risk.models import DailyClose, Piece, Snapshot, Valuation
from risk.moves import NO_MOVE, Move, two_day_moves
from risk.services import market

logger = logging.getLogger(__name__)

CLAIM = timedelta(minutes=2)
MOST_CLAIMS = 3


@transaction.atomic
def start(
    title: str,
    holdings: Sequence[Holding],
    snapshot: Snapshot | None = None,
    *,
    shock: Move = NO_MOVE,
    notes: Sequence[str] = (),
    drill: bool = False,
    actor: Actor,
) -> Valuation:
    actor.require(Permission.FEED, Permission.OPERATE)
    if not holdings:
        raise Invalid("There are no positions to value.")
    snapshot = snapshot or market.required()
    policy, history = Policy.current(), DailyClose.history()
    widths = (policy.three_year_width_ppm, policy.five_year_width_ppm, policy.skew_width_ppm)
    if not history:
        notes = [*notes, "No history was loaded, so there is no expected shortfall."]
    elif not snapshot.made_up and DailyClose.objects.filter(made_up=True).exists():
        notes = [*notes, "The history behind the expected shortfall is made up."]
    valuation = Valuation.objects.create(
        title=title,
        snapshot=snapshot,
        positions=list(map(holding_record, holdings)),
        position_count=len(holdings),
        moves=two_day_moves(history) if history else [],
        widths=[ppm / 10_000 for ppm in widths],
        shock=shock,
        notes=list(notes),
        drill=drill,
        asked_at=clock.now(),
        asked_by=actor.signature,
    )
    pieces = Piece.objects.bulk_create(
        Piece(valuation=valuation, number=number, start=rows.start, stop=rows.stop)
        for number, rows in enumerate(cut_into_parts(holdings))
    )
    audit.record(actor, "valuation.started", f"valuation:{valuation.pk}", title=title, snapshot=valuation.snapshot_id)
    for _ in pieces[: settings.VALUATION_LANES]:
        hurry("risk.work")
    return valuation


def _waiting() -> QuerySet[Piece]:
    return Piece.objects.filter(Q(claimed_until=None) | Q(claimed_until__lte=clock.now()), result__isnull=True)


def free_lanes() -> int:
    """How many more workers could start now. The limit leaves the others free for deadlines."""
    busy = Piece.objects.filter(claimed_until__gt=clock.now(), result__isnull=True).count()
    return max(min(settings.VALUATION_LANES - busy, _waiting().count()), 0)


def work() -> bool:
    """Value one piece, if one can be claimed. The arithmetic runs outside any transaction."""
    from risk.model.valuing import value_part

    if not (piece := _claim()):
        return False
    valuation = Valuation.objects.get(pk=piece.valuation_id)
    try:
        if piece.claims > MOST_CLAIMS:
            raise Refusal(f"A worker stopped {MOST_CLAIMS} times on positions {piece.start + 1:,} to {piece.stop:,}.")
        holdings = list(map(stored_holding, valuation.positions[piece.start : piece.stop]))
        surface = market.surface_of(valuation.snapshot)
        _record(piece, value_part(holdings, surface, valuation.moves, Move(*valuation.shock)))
    except (Refusal, ArithmeticError, ValueError) as error:  # the same inputs would fail again
        logger.exception("Valuation %s failed.", valuation.pk)
        _finish(valuation.pk, failure=str(error) if isinstance(error, Refusal) else f"The model failed: {error}.")
    return True


@transaction.atomic
def _claim() -> Piece | None:
    lock("valuations")
    piece = _waiting().first() if free_lanes() else None
    if piece:
        piece.claimed_until, piece.claims = clock.now() + CLAIM, piece.claims + 1
        piece.save()
    return piece


@transaction.atomic
def _record(piece: Piece, part: Part) -> None:
    lock("valuations")
    pieces, valuation = (
        Piece.objects.filter(valuation=piece.valuation_id),
        Valuation.objects.filter(pk=piece.valuation_id),
    )
    if not pieces.filter(pk=piece.pk, result__isnull=True).update(result=asdict(part)):
        return  # another worker took it over, and was quicker
    valuation.update(valued_count=F("valued_count") + piece.stop - piece.start)
    if not pieces.filter(result__isnull=True).exists():
        parts = (Part.from_json(result) for result in pieces.values_list("result", flat=True).iterator(20) if result)
        _finish(
            piece.valuation_id, result=Figures.of(parts, Widths(*valuation.values_list("widths").get()[0])).to_json()
        )


@transaction.atomic
def _finish(valuation_id: int, **outcome: object) -> None:
    lock("valuations")
    Valuation.objects.filter(pk=valuation_id, finished_at=None).update(finished_at=clock.now(), **outcome)
    Piece.objects.filter(valuation=valuation_id).delete()
