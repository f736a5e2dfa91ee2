"""Loading quotes and history. The model is imported late, so that a process that only takes bids never loads NumPy."""

import zlib
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING

from django.db import transaction

from common import audit, clock
from common.access import Actor, Permission
from common.changes import Changes
from common.days import day_words
from common.errors import Conflict, Invalid
from common.locks import lock
from common.models import Policy
from common.portfolios import Holding
from risk import stored
from risk.chain import Chain, dropped_words, read_chain
from risk.models import DailyClose, Snapshot
from risk.moves import Episode, Move, two_day_moves
from risk.tables import Close, DealerQuote

if TYPE_CHECKING:
    from risk.model.surface import Surface

_CLOSES_SAVED_AT_ONCE = 1_000


def current() -> Snapshot | None:
    return Snapshot.objects.defer("packed_chain").first()


def required() -> Snapshot:
    snapshot = current()
    if snapshot is None:
        raise Conflict("No quotes are loaded. Load Cboe's option chain first.", code="no_market")
    return snapshot


@lru_cache(maxsize=4)
def _surface(chain: bytes, dealer_quotes: tuple[DealerQuote, ...]) -> "Surface":
    from risk.model.surface import Surface

    return Surface(read_chain(chain, name="The snapshot"), dealer_quotes)


def surface_of(snapshot: Snapshot) -> "Surface":
    return _surface(snapshot.chain, tuple(snapshot.dealer_quotes))


def prices(holdings: Sequence[Holding], snapshot: Snapshot, move: Move) -> list[float | None]:
    from risk.model.valuing import prices_after

    return prices_after(holdings, surface_of(snapshot), move)


@transaction.atomic
def load_quotes(data: bytes, *, name: str, made_up: bool = False, actor: Actor) -> Snapshot:
    """Stale quotes are kept, for drills, and say that they are stale wherever they are used."""
    actor.require(Permission.FEED)
    lock("market")
    chain = read_chain(data, name=name)
    if chain.day > clock.today():
        raise Invalid(f"{name} is dated {day_words(chain.day)}, which is in the future.")
    if chain.underlying not in Policy.current().otc_indexes.split():
        raise Invalid(f"{name} has options on {chain.underlying}, which the policy does not enable for OTC options.")
    earlier = Snapshot.objects.filter(day=chain.day, underlying=chain.underlying, made_up=made_up).first()
    dealer_quotes = earlier.dealer_quotes if earlier else []
    return _keep(data, chain, dealer_quotes, made_up=made_up, actor=actor)


@transaction.atomic
def load_dealer_quotes(quotes: Sequence[DealerQuote], snapshot: Snapshot | None = None, *, actor: Actor) -> Snapshot:
    """They join a snapshot, or the one in use, to make a new one. For one expiry and strike, the later quote stands."""
    actor.require(Permission.FEED)
    lock("market")
    if snapshot is None:
        snapshot = required()
    latest = {(quote.expiry, quote.strike): quote for quote in (*snapshot.dealer_quotes, *quotes)}
    data = snapshot.chain
    chain = read_chain(data, name="The snapshot")
    return _keep(data, chain, sorted(latest.values()), made_up=snapshot.made_up, actor=actor)


def _keep(data: bytes, chain: Chain, dealer_quotes: Sequence[DealerQuote], *, made_up: bool, actor: Actor) -> Snapshot:
    surface = _surface(data, tuple(dealer_quotes))
    doubts = [doubt for doubt in (chain.doubt, surface.overruled(dealer_quotes)) if doubt]
    snapshot = Snapshot.objects.create(
        day=chain.day,
        underlying=chain.underlying,
        index=chain.index,
        packed_chain=zlib.compress(data),
        dealer_rows=stored.write_dealer_rows(dealer_quotes),
        used=chain.count,
        dropped=stored.write_dropped(chain.dropped),
        doubts=doubts,
        expiries=stored.write_expiries(surface.summary()),
        made_up=made_up,
        loaded_at=clock.now(),
        loaded_by=actor.signature,
    )
    audit.record(actor, "market.loaded", f"snapshot:{snapshot.pk}", quotes=str(snapshot), dealer=len(dealer_quotes))
    return snapshot


@transaction.atomic
def load_history(closes: Sequence[Close], *, made_up: bool = False, actor: Actor) -> Changes:
    """Adds days and corrects them. Any real history replaces a made-up one whole."""
    actor.require(Permission.FEED)
    lock("market")
    today = clock.today()
    for close in closes:
        if close.day > today:
            raise Invalid(f"The history has a close for {day_words(close.day)}, which is in the future.")
    DailyClose.objects.filter(made_up=True).delete()
    changes, changed = _compare_closes(closes, DailyClose.history())
    DailyClose.objects.bulk_create(
        [
            DailyClose(day=close.day, level=close.level, volatility=close.volatility, made_up=made_up)
            for close in changed
        ],
        batch_size=_CLOSES_SAVED_AT_ONCE,
        update_conflicts=True,
        unique_fields=["day"],
        update_fields=["level", "volatility"],
    )
    two_day_moves(DailyClose.history())  # refuses a history that could give no shortfall
    if changed:
        audit.record(actor, "history.loaded", "history", added=changes.added, corrected=changes.corrected)
    return changes


def _compare_closes(closes: Sequence[Close], history: Sequence[Close]) -> tuple[Changes, list[Close]]:
    """What loading the closes does to the history, and those of them that are new or different."""
    known = {close.day: close for close in history}
    changes = Changes()
    changed = []
    for close in closes:
        was = known.get(close.day)
        if was == close:
            changes.unchanged += 1
            continue
        changed.append(close)
        if was is None:
            changes.added += 1
        else:
            changes.corrections.append(f"{day_words(close.day)}: {was.level:g} to {close.level:g}")
    return changes, changed


def episode(first: date, last: date) -> Episode:
    closes = {close.day: close for close in DailyClose.history()}
    if first >= last:
        raise Invalid("An episode ends after it begins.")
    for day in (first, last):
        if day not in closes:
            raise Invalid(f"The history has no close for {day_words(day)}.")
    return Episode.between(closes[first], closes[last])


def snapshot_words(snapshot: Snapshot) -> list[str]:
    """What was loaded, for whoever loaded it."""
    dropped = dropped_words(snapshot.dropped_counts)
    in_use = required()
    sentences = [
        f"Snapshot {snapshot.pk} holds the {snapshot}, with the index at {snapshot.index:,.2f}.",
        f"It uses {snapshot.used:,} quotes and {len(snapshot.dealer_quotes):,} dealer quotes. Dropped: {dropped}.",
        *snapshot.warnings,
    ]
    if snapshot.staleness:
        sentences.append("They can serve a drill or a what-if, but not a real lot.")
    if in_use != snapshot:
        sentences.append(f"The {in_use} are later, and stay in use.")
    return sentences
