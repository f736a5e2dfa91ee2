"""A lot from its draft to its end: opening its rounds, and carrying their cash to the liquidating account."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from auctions.clearing import Outcome, default_tolerance
from auctions.models import Auction, Position, PrivateSale, Round
from auctions.services import awards, endings, rounds
from common import audit, clock
from common.access import Actor
from common.errors import Conflict, Invalid, NotFound, Problem
from common.money import MAX_UNITS
from common.writes import write
from contracts.cycle.journal import Way
from contracts.models import Obligation
from defaults.models import Default, Lot
from defaults.services import book, book_lots, marking, settling
from defaults.services.access import simulated_in
from defaults.services.cases import active_members, book_flow, book_of, fall_due, in_progress, require_room
from defaults.services.lot_loading import add_lot as add_lot
from defaults.services.lot_loading import draw_lot as draw_lot
from defaults.services.marking import Check, Marking
from defaults.services.readiness import checks_for_each_round
from defaults.services.readiness import participants_of as participants_of
from defaults.services.readiness import readiness as readiness
from defaults.services.readiness import substitute_for as substitute_for
from members.models import Member
from members.services.margins import month_of_margin
from risk.models import Valuation
from risk.moves import NO_MOVE
from risk.services import market
from settlement.postings import member_account


def locked_lot(auction: Auction, actor: Actor) -> tuple[Default, Auction]:
    """The lot as it stands now, with whatever the book has done to it."""
    in_progress(auction.lot.default, actor)
    book.keep_up()
    lot = Lot.objects.select_related("auction", "default__member").filter(auction=auction.pk).first()
    if not lot:
        raise NotFound("This lot has been removed.")
    return lot.default, lot.auction


@write()
def remove_lot(auction: Auction, *, actor: Actor) -> None:
    default, auction = locked_lot(auction, actor)
    if auction.opened_at:
        raise Conflict("An auction that has opened cannot be removed.")
    audit.record(actor, "lot.removed", default.subject, name=auction.name)
    book_of(default).put_back(auction.pk)
    auction.delete()


@write()
def value_lot(auction: Auction, *, actor: Actor) -> Valuation:
    _, auction = locked_lot(auction, actor)
    _require_unfinished(auction)
    snapshot = market.required()
    if snapshot.staleness and not auction.drill:
        raise Conflict(f"{snapshot.staleness} Load today's.", code="stale_quotes")
    before = marking.valuation_of(auction)
    shock = before.shock_move if before else NO_MOVE
    valuation = marking.start_valuing(auction, snapshot, shock, actor=actor)
    if auction.opened_at:
        rounds.announce(auction, f"The risk figures now rest on the {snapshot}. The NAV is unchanged.", actor=actor)
    return valuation


def _require_unfinished(auction: Auction) -> None:
    if auction.is_finished:
        raise Conflict(f"{auction.name} is already {'withdrawn' if auction.withdrawn_at else 'sold'}.")


@write(two_officers=True)
def mark_by_hand(auction: Auction, number: int, mark: Decimal, reason: str, *, actor: Actor) -> None:
    """`number` counts the lot's positions from 1."""
    default, auction = locked_lot(auction, actor)
    if auction.nav_cents is not None:
        raise Conflict(f"{auction.name} already has its NAV.")
    if mark < 0:
        raise Invalid("A mark cannot be negative. A short position has a negative quantity.")
    auction.positions.filter(pk=position_of(auction, number).pk).update(mark=mark)
    audit.record(
        actor, "lot.marked", default.subject, name=auction.name, position=number, mark=str(mark), reason=reason
    )


def position_of(auction: Auction, number: int) -> Position:
    found = auction.positions.all()[number - 1 : number]
    if not found:
        raise Invalid(f"{auction.name} has no position {number:,}.")
    return found[0]


@write(two_officers=True)
def substitute_month(default: Default, *, actor: Actor) -> None:
    default = in_progress(default, actor)
    month = substitute_for(default)
    Default.objects.filter(pk=default.pk).update(substitute_month=month)
    audit.record(actor, "default.month_substituted", default.subject, month=f"{month:%Y-%m}")


@write()
def open_lot(
    auction: Auction,
    *,
    window: timedelta,
    opens_at: datetime | None = None,
    accept_warnings: bool = False,
    simulated: Collection[str] = (),
    actor: Actor,
    nav_cents: int | None = None,
) -> Round:
    """Open a draft, or offer again what is unsold. `nav_cents` is for a lot whose NAV a change has left in doubt."""
    default, auction = locked_lot(auction, actor)
    _require_unfinished(auction)
    if auction.opened_at and auction.status != "unsold":
        raise Conflict(f"{auction.name} is already {auction.status}.")
    if nav_cents is not None:
        _give_fresh_nav(auction, nav_cents, actor)
    closes_at = max(opens_at or clock.now(), clock.now()) + min(window, rounds.LONGEST_WINDOW)
    guard = checks_for_each_round if auction.opened_at else readiness
    checks = list(guard(default, auction, closes_at=closes_at))
    _require_ready(auction, checks, accept_warnings=accept_warnings, actor=actor)
    book_lots.note_offer(auction.lot)
    if auction.opened_at:
        return rounds.schedule_round(auction, window=window, opens_at=opens_at, actor=actor)
    if default.weights_cents is None:
        participants = participants_of(default, auction.mechanism)
        default.weights_cents = month_of_margin(default.margin_month, participants).weights
        default.save(update_fields=["weights_cents"])
    Marking.of(auction).freeze()
    tolerance = default_tolerance(auction.nav_cents or 0, default.margin_cents)
    return rounds.open_auction(
        auction,
        auction.mechanism.obligations(default.weights_cents, active=active_members()),
        tolerance,
        window=window,
        opens_at=opens_at,
        simulated={*simulated, *simulated_in(default)},
        actor=actor,
    )


def can_take_fresh_nav(auction: Auction) -> bool:
    """Once exercise, assignment or expiry has changed a lot that has sold nothing."""
    ran_off = book_of(auction.lot.default).entries.filter(lot=auction.pk, way=Way.RUN_OFF)
    return not (auction.is_finished or auction.has_sold_any) and ran_off.exists()


def _give_fresh_nav(auction: Auction, nav_cents: int, actor: Actor) -> None:
    if not can_take_fresh_nav(auction):
        raise Conflict("The NAV is frozen. If it is wrong, remove or withdraw the lot, and load it again.")
    if abs(nav_cents) >= MAX_UNITS:
        raise Invalid("The NAV is too large.")
    book_lots.set_nav(auction, nav_cents, actor=actor)
    auction.lot.nav_is_scaled = False
    auction.lot.save(update_fields=["nav_is_scaled"])


def _require_ready(auction: Auction, checks: Sequence[Check], *, accept_warnings: bool, actor: Actor) -> None:
    blocked = [check.text for check in checks if check.state == "blocked"]
    if blocked:
        raise Conflict(f"{auction.name} is not ready to open.", code="not_ready", problems=map(Problem, blocked))
    warnings = [check.text for check in checks if check.state == "warning"]
    if warnings and not accept_warnings:
        raise Conflict("Accept these warnings to open.", code="warnings", problems=map(Problem, warnings))
    if warnings:
        audit.record(actor, "auction.warnings_accepted", auction.subject, warnings=warnings)


@write(two_officers=True)
def decide(
    round: Round,
    outcome: Outcome,
    price_cents: int | None = None,
    *,
    reason: str = "",
    reauction_window: timedelta | None,
    actor: Actor,
) -> None:
    """Award a closed round. With no `reauction_window`, a remainder is held back."""
    default, auction = locked_lot(round.auction, actor)
    if outcome is not Outcome.FAILED:
        book_lots.require_not_expired(auction.lot)
    round = awards.decide_round(round.pk, outcome, price_cents, reason, actor=actor)
    book_lots.deliver(round.auction, dict(round.awards.values_list("member_id", "quantities")))
    book_lots.note_offer(auction.lot)
    paid_to_house = dict(round.awards.values_list("member_id", "cash_cents"))
    if paid_to_house:
        book_flow(
            default,
            sum(paid_to_house.values()),
            f"Auction: {round}",
            round.auction.side,
            auction=round.auction,
            sources={member_account(member, "auction"): cents for member, cents in paid_to_house.items()},
            actor=actor,
        )
        fall_due(default, Obligation.Purpose.AWARD, {member: -cents for member, cents in paid_to_house.items()})
        settling.follow_change(default, actor=actor)
    if outcome is not Outcome.FULL and reauction_window:
        rounds.schedule_round(round.auction, window=reauction_window, opens_at=None, actor=actor)


@write(two_officers=True, released_for_one=True)
def sell_privately(auction: Auction, buyer: str, proceeds_cents: int, *, actor: Actor) -> None:
    """A buyer that is an active member settles through the house. Any other pays, or is paid, outside it."""
    default, auction = locked_lot(auction, actor)
    require_room(default, proceeds_cents)
    survivors = Member.objects.filter(suspended_on=None).exclude(code=default.member_id)
    member = survivors.filter(code=buyer.strip().upper()).first()
    holds_otc = any(held.series.terms.needs_otc_approval for held in book_of(default).positions(lot=auction.pk))
    sale = endings.sell_privately(auction, buyer, proceeds_cents, actor=actor, buying_member=member)
    if auction.lot.is_in_book and not (member and (member.otc or not holds_otc)):
        raise Invalid(
            "These positions are in the book, so the buyer is the code of an active member. For OTC options it must be "
            "approved for them."
        )
    book_lots.deliver(auction, {member.code: sale.quantities} if member else {})
    book_flow(
        default,
        proceeds_cents,
        f"Private sale: {auction.name}",
        auction.side,
        auction=auction,
        sources={member_account(member.code, "trades"): proceeds_cents} if member else None,
        actor=actor,
    )
    if member:
        fall_due(default, Obligation.Purpose.PRIVATE_SALE, {member.code: -proceeds_cents})
    settling.follow_change(default, actor=actor)


@write(two_officers=True)
def take_out(auction: Auction, *, actor: Actor) -> None:
    """Between rounds, free what is unsold, to trade it or to put it in another lot."""
    default, auction = locked_lot(auction, actor)
    if not auction.positions.exists():
        raise Conflict(
            f"{auction.name} has a NAV and no positions, so there is nothing to take out. Sell it privately."
        )
    endings.release_remainder(auction, PrivateSale.Kind.TAKEN_OUT, actor=actor)
    book_of(default).put_back(auction.pk)
    settling.follow_change(default, actor=actor)
