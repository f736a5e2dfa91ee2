"""Drills run the same services as a real default, on a snapshot and a ledger of their own."""

import secrets
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from fractions import Fraction

from django.db import transaction
from django.db.models import Q

from auctions.models import Auction, Round
from auctions.services import rounds
from auctions.services.awards import downtime_words
from common import audit, clock
from common.access import SYSTEM, Actor, Permission
from common.days import moment_words
from common.errors import Conflict, Invalid, Refusal
from common.locks import lock_house
from common.models import HOUSE
from common.money import WHOLE, round_half_away
from common.notices import notify
from common.portfolios import Holding, holding_record, net_asset_value, stored_holding
from common.previews import rolled_back
from common.queue import hurry
from common.writes import write
from defaults import simulation
from defaults.models import Default, Drill
from defaults.services import approvals, book, cases, drill_bidders, lots, rehearsal
from defaults.services.actions import Decide, Settle
from defaults.services.drill_bidders import personas as personas
from members.models import Member
from members.services.firms import get_member
from members.services.margins import month_of_margin
from risk.models import Snapshot
from risk.moves import NO_MOVE, Episode, Move
from risk.services import market

MOST_ROUNDS = 3  # after these, an unattended drill sells what is left privately
PRIVATE_DISCOUNT = Fraction(10, 100)
MARGIN_CUSHION = Fraction(10, 100)
_MOST_SHOCK_PPM = 10 * WHOLE
_FURTHEST_AHEAD = timedelta(days=731)


@write(drills_only=True)
def plan_drill(
    member: str,
    *,
    holdings: Sequence[Holding] | None = None,
    shock_ppm: int = 0,
    episode: Episode | None = None,
    window: timedelta,
    self_bidders: Collection[str] = (),
    margin_cents: int | None = None,
    seed: int | None = None,
    unattended: bool = False,
    starts_at: datetime | None = None,
    actor: Actor,
) -> Drill:
    actor.require(Permission.OPERATE)
    if not 0 <= shock_ppm <= _MOST_SHOCK_PPM:
        raise Invalid("The shock is from 0% to 1,000%.")
    if episode and shock_ppm:
        raise Invalid("A drill has either a shock or an episode.")
    lock_house()
    now = clock.now()
    if starts_at and starts_at > now + _FURTHEST_AHEAD:
        raise Invalid("A drill can be scheduled at most two years ahead.")
    drill = Drill.objects.create(
        member=get_member(member),
        positions=None if holdings is None else list(map(holding_record, holdings)),
        shock_ppm=shock_ppm,
        episode_from=episode.first if episode else None,
        episode_to=episode.last if episode else None,
        margin_cents=margin_cents,
        window_seconds=window.total_seconds(),
        self_bidders=sorted(set(self_bidders)),
        seed=secrets.randbelow(10**6) if seed is None else seed,
        unattended=unattended,
        starts_at=max(starts_at or now, now),
        planned_by=actor.signature,
    )
    audit.record(
        actor, "drill.planned", f"drill:{drill.pk}", member=drill.member_id, starts=moment_words(drill.starts_at)
    )
    if drill.starts_at == now:
        _start(drill, actor)
        return drill
    with rolled_back():
        _start(Drill.objects.get(pk=drill.pk), actor)  # what would stop it is better heard now
    body = f"It starts at {moment_words(drill.starts_at)}."
    notify([HOUSE, *drill.self_bidders], "drill.scheduled", "A drill is scheduled", body)
    return drill


def episode_of(drill: Drill) -> Episode | None:
    if drill.episode_from and drill.episode_to:
        return market.episode(drill.episode_from, drill.episode_to)
    return None


def _portfolio(drill: Drill, snapshot: Snapshot | None) -> list[Holding]:
    """The drill's own positions, or made-up ones."""
    if drill.positions is not None:
        return list(map(stored_holding, drill.positions))
    # Sized to the fund, so that an ordinary shock reaches the members.
    size = 2 * sum(Member.objects.filter(suspended_on=None).values_list("deposit_cents", flat=True))
    if not snapshot:
        return simulation.generate_portfolio(drill.seed, clock.today(), size)
    options = simulation.generate_options(drill.seed, snapshot.day, snapshot.underlying, round(snapshot.index))
    marked = simulation.marked(options, market.prices(options, snapshot, NO_MOVE))
    return simulation.sized(drill.seed, marked, size)


def _before_and_after(drill: Drill, move: Move) -> tuple[list[Holding], list[Holding]]:
    """The portfolio as it is marked before the market moves, and after."""
    snapshot = market.required() if drill.episode_from else market.current()
    holdings = _portfolio(drill, snapshot)
    if snapshot:
        prices = market.prices(holdings, snapshot, NO_MOVE)
        holdings = simulation.marked(holdings, prices)
        if drill.episode_from:
            return holdings, simulation.moved(holdings, prices, market.prices(holdings, snapshot, move))
    return holdings, simulation.shocked(holdings, drill.shock_ppm)


def _margin_for(nav_cents: int) -> int:
    """What the member would have lodged: what it owes on the portfolio, and a cushion."""
    return max(-nav_cents, 0) + round_half_away(abs(nav_cents) * MARGIN_CUSHION)


def _start(drill: Drill, actor: Actor) -> None:
    episode = episode_of(drill)
    move = episode.move if episode else NO_MOVE
    before, after = _before_and_after(drill, move)
    usual_margin = _margin_for(net_asset_value(before))
    default = cases.declare(
        drill.member_id,
        clock.today(),
        margin_cents=usual_margin if drill.margin_cents is None else drill.margin_cents,
        drill=True,
        actor=actor,
    )
    drill.default = default
    drill.save()
    participants = lots.participants_of(default)
    if strangers := sorted(set(drill.self_bidders).difference(participants)):
        raise Invalid(
            f"{', '.join(strangers)} cannot bid: bidders are active, approved for OTC options, and not the defaulter."
        )
    cases.record_finding(default, "This is a drill.", actor=actor)
    if participants and month_of_margin(default.margin_month, participants).is_empty:
        lots.substitute_month(default, actor=actor)
    auction = lots.add_lot(default, f"Drill {drill.pk} portfolio", after, shock=move, actor=actor)
    simulated = set(participants).difference(drill.self_bidders)
    window = timedelta(seconds=drill.window_seconds)
    lots.open_lot(auction, window=window, accept_warnings=True, simulated=simulated, actor=actor)
    rehearsal.begin(default)
    hurry("defaults.advance_drill", drill.pk)


@write(drills_only=True)
def cancel_drill(drill: Drill, *, actor: Actor) -> None:
    actor.require(Permission.OPERATE)
    lock_house()
    scheduled = Drill.objects.filter(pk=drill.pk, default=None, ended="")
    if not scheduled.update(ended=f"Called off by {actor.name}."):
        raise Conflict("Only a drill that has not started can be called off.")
    audit.record(actor, "drill.cancelled", f"drill:{drill.pk}")
    body = f"It was to start at {moment_words(drill.starts_at)}."
    notify([HOUSE, *drill.self_bidders], "drill.cancelled", "A drill is called off", body)


def due_drills() -> list[int]:
    starting = Q(default=None, starts_at__lte=clock.now())
    bidding_now = Q(default__lots__auction__rounds__state=Round.State.OPEN)
    unsettled = Q(default__isnull=False, default__settled_at=None)
    selling = Q(
        default__lots__auction__opened_at__isnull=False,
        default__lots__auction__sold_at=None,
        default__lots__auction__withdrawn_at=None,
    )
    runs_itself = Q(unattended=True) & (unsettled | selling)
    due = Drill.objects.filter(starting | bidding_now | runs_itself, ended="")
    return list(due.values_list("id", flat=True).distinct())


@write(drills_only=True)
def advance_drill(drill_id: int) -> None:
    """Take the drill's next step, if one is due. Like every task, it can run twice."""
    lock_house()
    drill = Drill.objects.select_related("default").get(pk=drill_id)
    if drill.status == "scheduled" and drill.starts_at <= clock.now():
        _start_scheduled(drill)
    elif drill.default:
        # A lot can follow the settlement, so a finished drill may still have a step.
        unsold = list(drill.default.unfinished_auctions.exclude(opened_at=None))
        for auction in unsold:
            _advance_auction(drill, auction)
        if drill.unattended and drill.status == "running":
            _rehearse_and_settle(drill, drill.default)


def _rehearse_and_settle(drill: Drill, default: Default) -> None:
    is_rehearsed = rehearsal.advance(default)
    if is_rehearsed and not default.unfinished_auctions.exists():
        rehearsal.lift_hedges(default)
        approvals.propose(Settle(default.pk), actor=SYSTEM)


def _start_scheduled(drill: Drill) -> None:
    try:
        with transaction.atomic():
            _start(drill, SYSTEM)
    except Refusal as refusal:
        Drill.objects.filter(pk=drill.pk).update(ended=f"It could not start. {refusal}")
        notify([HOUSE, *drill.self_bidders], "drill.cancelled", "A drill could not start", refusal.message)


def _advance_auction(drill: Drill, auction: Auction) -> None:
    round = rounds.held_round(auction.rounds.latest("number").pk)
    if round.state == Round.State.OPEN and clock.now() < round.closes_at:
        everyone_is_in = drill_bidders.submit_due_sheets(drill, round)
        nobody_to_wait_for = drill.unattended and not drill.self_bidders
        if everyone_is_in and nobody_to_wait_for and clock.now() < round.closes_at:
            rounds.close_early(round, actor=SYSTEM)
    elif drill.unattended and round.state == Round.State.CLOSED:
        _follow_recommendation(drill, round)
    elif drill.unattended and round.voided:
        lots.open_lot(auction, window=timedelta(seconds=drill.window_seconds), accept_warnings=True, actor=SYSTEM)
    elif drill.unattended and round.state == Round.State.DECIDED:
        mark = (auction.nav_cents or 0) * auction.unsold_share
        proceeds = round_half_away(mark - abs(mark) * PRIVATE_DISCOUNT)
        lots.sell_privately(auction, "A simulated buyer", proceeds, actor=SYSTEM)


def _follow_recommendation(drill: Drill, round: Round) -> None:
    book.keep_up()  # if a bidder has dropped out, the round is ranked again
    round.refresh_from_db()
    rounds_held = round.auction.rounds.filter(voided=False).count()
    decision = Decide(
        round_id=round.pk,
        outcome=round.recommended_outcome,
        price_cents=round.recommended_price_cents,
        reason="An unattended drill goes on after an outage." if downtime_words(round) else "",
        reauction_seconds=drill.window_seconds if rounds_held < MOST_ROUNDS else None,
    )
    approvals.propose(decision, actor=SYSTEM)
