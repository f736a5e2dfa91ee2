"""Valuations, which workers take a piece at a time. A piece whose worker dies is claimed again."""

import logging
from collections.abc import Sequence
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
from risk import stored
from risk.figures import Figures, Part, Widths, cut_into_parts
from risk.models import DailyClose, Piece, Snapshot, Valuation
from risk.moves import NO_MOVE, Move, two_day_moves
from risk.services import market
from risk.tables import Close

logger = logging.getLogger(__name__)

CLAIM = timedelta(minutes=2)
MOST_CLAIMS = 3
_PPM_IN_A_POINT = 10_000
_PIECES_READ_AT_ONCE = 20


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
    if snapshot is None:
        snapshot = market.required()
    policy = Policy.current()
    history = DailyClose.history()
    notes = [*notes, *_history_notes(history, snapshot)]
    moves = two_day_moves(history) if history else []
    valuation = Valuation.objects.create(
        title=title,
        snapshot=snapshot,
        positions=[holding_record(holding) for holding in holdings],
        position_count=len(holdings),
        moves=stored.write_moves(moves),
        widths=stored.write_widths(_widths(policy)),
        shock=stored.write_shock(shock),
        notes=notes,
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


def _widths(policy: Policy) -> Widths:
    return Widths(
        three_year=policy.three_year_width_ppm / _PPM_IN_A_POINT,
        five_year=policy.five_year_width_ppm / _PPM_IN_A_POINT,
        skew=policy.skew_width_ppm / _PPM_IN_A_POINT,
    )


def _history_notes(history: Sequence[Close], snapshot: Snapshot) -> list[str]:
    if not history:
        return ["No history was loaded, so there is no expected shortfall."]
    if not snapshot.made_up and DailyClose.objects.filter(made_up=True).exists():
        return ["The history behind the expected shortfall is made up."]
    return []


def _waiting() -> QuerySet[Piece]:
    unclaimed = Q(claimed_until=None) | Q(claimed_until__lte=clock.now())
    return Piece.objects.filter(unclaimed, result__isnull=True)


def free_lanes() -> int:
    """How many more workers could start now. The limit leaves the others free for deadlines."""
    busy = Piece.objects.filter(claimed_until__gt=clock.now(), result__isnull=True).count()
    idle = max(settings.VALUATION_LANES - busy, 0)
    return min(idle, _waiting().count())


def work() -> bool:
    """Value one piece, if one can be claimed. The arithmetic runs outside any transaction."""
    from risk.model.valuing import value_part

    piece = _claim()
    if piece is None:
        return False
    valuation = Valuation.objects.get(pk=piece.valuation_id)
    try:
        if piece.claims > MOST_CLAIMS:
            raise Refusal(f"A worker stopped {MOST_CLAIMS} times on positions {piece.start + 1:,} to {piece.stop:,}.")
        holdings = [stored_holding(position) for position in valuation.positions[piece.start : piece.stop]]
        surface = market.surface_of(valuation.snapshot)
        part = value_part(holdings, surface, valuation.historical_moves, valuation.shock_move)
        _record(piece, part)
    except (Refusal, ArithmeticError, ValueError) as error:  # the same inputs would fail again
        logger.exception("Valuation %s failed.", valuation.pk)
        failure = str(error) if isinstance(error, Refusal) else f"The model failed: {error}."
        _finish(valuation.pk, failure=failure)
    return True


@transaction.atomic
def _claim() -> Piece | None:
    lock("valuations")
    if not free_lanes():
        return None
    piece = _waiting().first()
    if piece:
        piece.claimed_until = clock.now() + CLAIM
        piece.claims += 1
        piece.save()
    return piece


@transaction.atomic
def _record(piece: Piece, part: Part) -> None:
    lock("valuations")
    unfinished = Piece.objects.filter(valuation=piece.valuation_id, result__isnull=True)
    recorded = unfinished.filter(pk=piece.pk).update(result=stored.write_part(part))
    if not recorded:
        return  # another worker took it over, and was quicker
    Valuation.objects.filter(pk=piece.valuation_id).update(valued_count=F("valued_count") + piece.stop - piece.start)
    if not unfinished.exists():
        figures = _sum_of_pieces(piece.valuation_id)
        _finish(piece.valuation_id, result=stored.write_figures(figures))


def _sum_of_pieces(valuation_id: int) -> Figures:
    widths = Valuation.objects.values_list("widths", flat=True).get(pk=valuation_id)
    results = Piece.objects.filter(valuation=valuation_id).values_list("result", flat=True)
    parts = (stored.read_part(result) for result in results.iterator(_PIECES_READ_AT_ONCE) if result)
    return Figures.of(parts, stored.read_widths(widths))


@transaction.atomic
def _finish(valuation_id: int, **outcome: object) -> None:
    lock("valuations")
    Valuation.objects.filter(pk=valuation_id, finished_at=None).update(finished_at=clock.now(), **outcome)
    Piece.objects.filter(valuation=valuation_id).delete()
