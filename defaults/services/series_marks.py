"""The model's marks for a failed member's series. A trade or a port does not make the model run again."""

import json
import logging
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from common.errors import Refusal
from common.portfolios import Holding
from contracts.holdings import as_holding
from contracts.models import Change, Series
from defaults.models import Default
from defaults.services.cases import book_of
from risk.figures import Mark
from risk.models import Snapshot
from risk.moves import NO_MOVE, Move
from risk.services import market, prepared
from risk.services.prepared import Made, Recipe

logger = logging.getLogger(__name__)

MOVE_PERCENT = 10
_FALL = NO_MOVE._replace(level=1 - MOVE_PERCENT / 100)
_RISE = NO_MOVE._replace(level=1 + MOVE_PERCENT / 100)


class SeriesMark(NamedTuple):
    """For a unit: today, and once the index has moved by `MOVE_PERCENT`."""

    today: Decimal
    after_fall: Decimal
    after_rise: Decimal


def model_marks(holdings: Sequence[Holding], snapshot: Snapshot | None, move: Move = NO_MOVE) -> list[Decimal | None]:
    """None where the model has no price. A case must stay readable whatever the model does."""
    if not (snapshot and holdings):
        return [None] * len(holdings)
    try:
        prices = market.prices(holdings, snapshot, move)
    except (Refusal, ArithmeticError, ValueError):
        logger.exception("The model could not mark a failed member's positions.")
        return [None] * len(holdings)
    return [Mark(price).decimal if price is not None and math.isfinite(price) else None for price in prices]


def last_change(default: Default) -> int | None:
    """An adjustment can change a series' terms, and leave the journal as it was."""
    changes = Change.objects.filter(series__in=book_of(default).entries.values("series"))
    return changes.values_list("id", flat=True).first()


def series_marks(default: Default, snapshot: Snapshot | None) -> dict[int, SeriesMark]:
    """By ID, for each series that the model can mark, of those held since the suspension."""
    if not snapshot:
        return {}
    held = Series.objects.filter(pk__in=book_of(default).entries.values("series"))

    def make() -> Made:
        listed = list(held.filter(underlying=snapshot.underlying, closed_on=None))
        holdings = [as_holding(series.name, series.terms, quantity=1) for series in listed]
        by_move = [model_marks(holdings, snapshot, move) for move in (NO_MOVE, _FALL, _RISE)]
        marked = {series.pk: marks for series, *marks in zip(listed, *by_move, strict=True) if None not in marks}
        return Made({"marked": len(marked)}, parts={0: json.dumps(marked, default=str).encode()})

    def sources() -> object:
        return snapshot.pk, held.count(), last_change(default)

    recipe = Recipe(f"{default.subject}:marks", sources, make, count_positions=held.count)
    stored = json.loads(prepared.get(recipe).part(0))
    return {int(series_id): SeriesMark(*map(Decimal, marks)) for series_id, marks in stored.items()}
