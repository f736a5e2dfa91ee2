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
from risk.chain import Chain, read_chain
from risk.models import DailyClose, Snapshot
from risk.moves import Episode, Move, two_day_moves
from risk.tables import Close, DealerQuote

if TYPE_CHECKING:
    from risk.model.surface import Surface


def current() -> Snapshot | None:
    return Snapshot.objects.defer("packed_chain").first()


def required() -> Snapshot:
    if not (snapshot := current()):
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
    return _keep(data, chain, earlier.dealer_quotes if earlier else [], made_up, actor)


@transaction.atomic
def load_dealer_quotes(quotes: Sequence[DealerQuote], snapshot: Snapshot | None = None, *, actor: Actor) -> Snapshot:
    """They join a snapshot, or the one in use, to make a new one. For one expiry and strike, the later quote stands."""
    actor.require(Permission.FEED)
    lock("market")
    snapshot = snapshot or required()
    joined = {quote[:2]: quote for quote in (*snapshot.dealer_quotes, *quotes)}
    data = snapshot.chain
    return _keep(data, read_chain(data, name="The snapshot"), sorted(joined.values()), snapshot.made_up, actor)


def _keep(data: bytes, chain: Chain, dealer_quotes: Sequence[DealerQuote], made_up: bool, actor: Actor) -> Snapshot:
    surface = _surface(data, tuple(dealer_quotes))
    snapshot = Snapshot.objects.create(
        day=chain.day,
        underlying=chain.underlying,
        index=chain.index,
        packed_chain=zlib.compress(data),
        dealer_rows=[(expiry.isoformat(), *figures) for expiry, *figures in dealer_quotes],
        used=chain.count,
        dropped=chain.dropped,
        doubts=list(filter(None, (chain.doubt, surface.overruled(dealer_quotes)))),
        expiries=surface.summary(),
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
    if late := [close.day for close in closes if close.day > clock.today()]:
        raise Invalid(f"The history has a close for {day_words(late[0])}, which is in the future.")
    DailyClose.objects.filter(made_up=True).delete()
    known, changes, changed = {close.day: close for close in DailyClose.history()}, Changes(), []
    for close in closes:
        was = known.get(close.day)
        changes.added += not was
        changes.unchanged += was == close
        if was != close:
            changed.append(DailyClose(**close._asdict(), made_up=made_up))
            changes.corrections += [f"{day_words(close.day)}: {was.level:g} to {close.level:g}"] if was else []
    DailyClose.objects.bulk_create(
        changed, 1_000, update_conflicts=True, unique_fields=["day"], update_fields=["level", "volatility"]
    )
    two_day_moves(DailyClose.history())  # refuses a history that could give no shortfall
    if changed:
        audit.record(actor, "history.loaded", "history", added=changes.added, corrected=changes.corrected)
    return changes


def episode(first: date, last: date) -> Episode:
    closes = {close.day: close for close in DailyClose.history()}
    if first >= last:
        raise Invalid("An episode ends after it begins.")
    if missing := [day for day in (first, last) if day not in closes]:
        raise Invalid(f"The history has no close for {day_words(missing[0])}.")
    return Episode(first, last, Move.between(closes[first], closes[last]))


def snapshot_words(snapshot: Snapshot) -> list[str]:
    """What was loaded, for whoever loaded it."""
    dropped = ", ".join(f"{count:,} {why}" for why, count in snapshot.dropped.items())
    in_use = required()
    return [
        f"Snapshot {snapshot.pk} holds the {snapshot}, with the index at {snapshot.index:,.2f}.",
        f"It uses {snapshot.used:,} quotes and {len(snapshot.dealer_rows):,} dealer quotes. Dropped: {dropped}.",
        *snapshot.warnings,
        *["They can serve a drill or a what-if, but not a real lot."] * bool(snapshot.staleness),
        *[f"The {in_use} are later, and stay in use."] * (in_use != snapshot),
    ]
