"""A drill's port and hedge, on its own copy of the book. What writes is part of the caller's transaction."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from django.db import transaction
from django.db.models import Case, QuerySet, Sum, When

from auctions.models import Position
from common import audit, clock
from common.access import SYSTEM
from common.errors import Conflict, Refusal
from common.models import AuditEvent
from common.money import round_half_away
from common.portfolios import Holding
from contracts.assignment import Holder
from contracts.cycle.journal import Way
from contracts.holdings import as_holding
from contracts.models import Series
from defaults import rehearsal_rules as rules
from defaults import simulation
from defaults.models import WAITING_PORTS, Default, Port
from defaults.services import approvals, cases, ports
from defaults.services.exit_actions import MakePort, MakeTrade
from defaults.services.readiness import eligible_participants
from members.models import Account, Side
from risk.models import Valuation
from risk.moves import NO_MOVE
from risk.services import market

_NOT_REHEARSED = "drill.not_rehearsed"
_HEDGE_PRICED = "drill.hedge_priced"
_MOST_CANDIDATES = 200  # series that are marked to choose a hedge, while the house is locked


class Part(StrEnum):
    PORT = "port"
    HEDGE = "hedge"


def begin(default: Default) -> None:
    """As any drill starts, note what cannot be rehearsed. An unattended one offers its port."""
    if not _open_series().exists():
        _note_obstacle(default, Part.HEDGE, "The house's book has no open series.")
    held = cases.book_of(default).entries.filter(account=Account.CUSTOMER).exclude(customer_id="")
    customers = set(held.order_by().values_list("customer_id", flat=True).distinct())
    if not customers:
        _note_obstacle(default, Part.PORT, f"{default.member_id} holds nothing under a customer ID.")
    elif default.plan.unattended:
        with _attempt(default, Part.PORT):
            _offer_port(default, rules.pick(default.plan.seed, "customer", customers))


def advance(default: Default) -> bool:
    """Take the steps of an unattended drill whose time has come, and say whether they were the last."""
    for port in default.ports.filter(state__in=WAITING_PORTS):
        if _has_answered(default, Part.PORT, asked_at=port.offered_at):
            _finish_port(port)
    if _awaits_hedge(default) and _has_answered(default, Part.HEDGE, asked_at=default.declared_at):
        with _attempt(default, Part.HEDGE):
            _put_on_hedge(default)
    return not (_awaits_hedge(default) or default.ports.filter(state__in=WAITING_PORTS).exists())


def obstacles(default: Default) -> dict[str, str]:
    """By part, why it could not be rehearsed."""
    return {detail["part"]: detail["why"] for detail in _notes(default, _NOT_REHEARSED)}


def unmarked_hedges(default: Default) -> list[str]:
    """The series in which the drill hedged at a made-up price."""
    return [detail["series"] for detail in _notes(default, _HEDGE_PRICED) if not detail["marked"]]


def _notes(default: Default, action: str) -> list[dict[str, str]]:
    return list(AuditEvent.objects.filter(subject=default.subject, action=action).values_list("detail", flat=True))


def _note_obstacle(default: Default, part: Part, why: str) -> None:
    audit.record(SYSTEM, _NOT_REHEARSED, default.subject, part=part.value, why=why)


@contextmanager
def _attempt(default: Default, part: Part) -> Iterator[None]:
    """The live house moves on under a drill. A step that it then refuses is reported, and the drill goes on."""
    try:
        with transaction.atomic():
            yield
    except Refusal as refusal:
        _note_obstacle(default, part, refusal.message)


def _has_answered(default: Default, part: Part, *, asked_at: datetime) -> bool:
    """The simulated other side takes about as long as a simulated bidder."""
    window = timedelta(seconds=default.plan.window_seconds)
    return clock.now() >= asked_at + simulation.response_time(default.plan.seed, part, round_number=0, window=window)


def _other_member(default: Default, part: Part) -> str:
    """One that can take any kind of contract."""
    members = eligible_participants(default)
    if not members:
        raise Conflict("No other active member is approved for OTC options.")
    return rules.pick(default.plan.seed, f"{part} member", members)


# The port


def _offer_port(default: Default, customer_id: str) -> None:
    seed = default.plan.seed
    pool_cents = rules.customer_margin_cents(seed, default.margin_cents)
    cases.record_resources(
        default,
        margin_cents=default.margin_cents,
        customer_margin_cents=pool_cents,
        other_assets_cents=default.other_assets_cents,
        actor=SYSTEM,
    )
    ports.record_customer_margins(default, {customer_id: rules.customer_part_cents(seed, pool_cents)}, actor=SYSTEM)
    ports.offer_port(default, customer_id, _other_member(default, Part.PORT), actor=SYSTEM)


def _finish_port(port: Port) -> None:
    with _attempt(port.default, Part.PORT):
        ports.answer_port(port, accept=True, actor=SYSTEM)
        approvals.propose(MakePort(port.pk), actor=SYSTEM)
    if Port.objects.filter(pk=port.pk, state__in=WAITING_PORTS).exists():
        ports.withdraw_port(port, actor=SYSTEM)


# The hedge


def _open_series() -> QuerySet[Series]:
    return Series.objects.filter(closed_on=None, expiry__gt=clock.today())


def _awaits_hedge(default: Default) -> bool:
    return not (default.trades.filter(hedged__gt=0).exists() or Part.HEDGE in obstacles(default))


def _put_on_hedge(default: Default) -> None:
    rows = Position.objects.filter(auction=default.auctions.first())
    size = sum(abs(quantity) * multiplier for quantity, multiplier in rows.values_list("quantity", "multiplier"))
    candidates = _marked(default, _candidates(default, underlyings=set(rows.values_list("underlying", flat=True))))
    if not candidates:
        raise Conflict("The house's book has no open series in which a trade would open or add to a position.")
    hedge = rules.choose_hedge(default.plan.seed, candidates, size)
    _trade(default, hedge.series, taken=-hedge.quantity, cash_cents=-hedge.cost_cents)
    is_marked = any(row.series == hedge.series and row.mark is not None for row in candidates)
    audit.record(SYSTEM, _HEDGE_PRICED, default.subject, series=hedge.series, marked=is_marked)


def _candidates(default: Default, *, underlyings: set[str]) -> list[Holding]:
    """One contract each, long unless buying it would only close a short. The portfolio's underlyings come first."""
    related_first = Case(When(underlying__in=underlyings, then=0), default=1)
    open_series = list(_open_series().order_by(related_first, "id")[:_MOST_CANDIDATES])
    held = cases.book_of(default).under_lien(Side.FIRM, series__in=open_series)
    rows = []
    for series in open_series:
        quantities = held.get(series, {}).values()
        if all(quantity > 0 for quantity in quantities):
            rows.append(as_holding(series.name, series.terms, quantity=1))
        elif all(quantity < 0 for quantity in quantities):
            rows.append(as_holding(series.name, series.terms, quantity=-1))
    return rows


def _marked(default: Default, rows: list[Holding]) -> list[Holding]:
    """In the market as it is after the drill's episode."""
    snapshot = market.current()
    if not snapshot:
        return rows
    valuation = Valuation.objects.brief().filter(lot__default=default).order_by("lot").first()
    move = valuation.shock_move if valuation else NO_MOVE
    return simulation.marked(rows, market.prices(rows, snapshot, move))


def _trade(default: Default, series: str, *, taken: int, cash_cents: int) -> None:
    member = _other_member(default, Part.HEDGE)
    trade = MakeTrade(default.pk, member=member, series=series, quantity=taken, cash_cents=cash_cents)
    approvals.propose(trade, actor=SYSTEM)


class HeldHedge(NamedTuple):
    series: Series
    quantity: int  # negative is short
    cost_cents: int  # what the failed member paid for that many


def hedges_still_held(default: Default) -> list[HeldHedge]:
    """Their cost is in the drill's loss, and their value is not."""
    costs: dict[tuple[Series, int], Fraction] = defaultdict(Fraction)
    hedged: Counter[tuple[Series, int]] = Counter()
    for trade in default.trades.filter(hedged__gt=0).select_related("series"):
        direction = -1 if trade.quantity > 0 else 1
        hedged[trade.series, direction] += direction * trade.hedged
        costs[trade.series, direction] -= Fraction(trade.cash_cents * trade.hedged, abs(trade.quantity))

    held = []
    for (series, direction), quantity in hedged.items():
        entries = cases.book_of(default).entries.filter(series=series).exclude(account=Account.CUSTOMER)
        at_first = entries.filter(way=Way.HELD).aggregate(net=Sum("quantity", default=0))["net"]
        now = entries.aggregate(net=Sum("quantity", default=0))["net"]
        if left := rules.left_of_hedge(quantity, held_at_first=int(at_first), held_now=int(now)):
            held.append(HeldHedge(series, left, round_half_away(costs[series, direction] * left / quantity)))
    return held


def lift_hedges(default: Default) -> None:
    """At what they cost, since a drill's market stands still. So they leave its loss as it was."""
    for hedge in hedges_still_held(default):
        try:
            with transaction.atomic():
                _trade(default, hedge.series.name, taken=hedge.quantity, cash_cents=hedge.cost_cents)
        except Refusal as refusal:
            _write_back(default, hedge, why=refusal.message)


def _write_back(default: Default, hedge: HeldHedge, *, why: str) -> None:
    """It can no longer be traded: its series has ended in the live book, say."""
    changes = {Holder(default.member_id, Account.FIRM): -hedge.quantity}
    cases.book_of(default).move({hedge.series: changes}, Way.RUN_OFF)
    memo = f"Hedge in {hedge.series}, written back at its cost. {why}"
    cases.book_flow(default, hedge.cost_cents, memo, Side.FIRM, actor=SYSTEM)
