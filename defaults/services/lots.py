"""A default's portfolio: loading it, opening its auctions, and carrying their cash to the liquidating account."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from auctions.clearing import Outcome, default_tolerance
from auctions.models import Auction, Position, Round
from auctions.services import awards, rounds
from common import audit
from common.access import Actor, Permission
from common.errors import Conflict, Invalid, NotFound, Problem
from common.money import MAX_UNITS
from common.portfolios import Holding, net_asset_value
from common.writes import write
from contracts.holdings import as_holding
from contracts.models import Series
from contracts.services import liquidation
from defaults.models import Default, Lot
from defaults.services import book_lots, marking
from defaults.services.cases import active_members, book_flow, catch_up_book, unsettled
from defaults.services.marking import Marking
from defaults.services.readiness import participants_of as participants_of
from defaults.services.readiness import readiness as readiness
from defaults.services.readiness import substitute_for as substitute_for
from members.models import Member, Side
from members.services.margins import month_of_margin
from risk.models import Valuation
from risk.moves import NO_MOVE, Move
from risk.services import market
from settlement.postings import member_account


@write()
def add_lot(
    default: Default,
    name: str,
    holdings: Sequence[Holding] = (),
    *,
    side: str = Side.FIRM,
    nav_cents: int | None = None,
    tolerance_cents: int | None = None,
    shock: Move = NO_MOVE,
    actor: Actor,
) -> Auction:
    """A NAV that is given wins over the marks. `shock` is how a drill's market differs from the quotes."""
    default = unsettled(default, actor, Permission.FEED)
    if nav_cents is None and not holdings:
        raise Invalid("A lot needs positions, a NAV, or both.")
    if nav_cents is None and all(holding.mark is not None for holding in holdings):
        nav_cents = net_asset_value(holdings)
    if abs(nav_cents or 0) >= MAX_UNITS:
        raise Invalid("The NAV is too large. Check the quantities and marks.")
    if (tolerance_cents or 0) < 0:
        raise Invalid("The outlier tolerance cannot be negative.")
    auction = rounds.create_auction(
        name, side, holdings, drill=default.drill, nav_cents=nav_cents, tolerance_cents=tolerance_cents
    )
    Lot.objects.create(default=default, auction=auction)
    audit.record(actor, "lot.loaded", default.subject, name=name, side=side, positions=len(holdings))
    snapshot = market.current() if holdings else None
    if snapshot and (default.drill or not snapshot.staleness):
        marking.start_valuing(auction, snapshot, shock, actor=actor)
    return auction


@write()
def draw_lot(
    default: Default,
    name: str,
    *,
    side: str = Side.FIRM,
    hedges: Collection[str] = (),
    actor: Actor,
    **terms: Any,
) -> Auction:
    """From the book: the defaulter's OTC positions on one side, and the hedges named. A drill only copies them."""
    default = unsettled(default, actor, Permission.FEED)
    catch_up_book()
    parts = liquidation.sellable(default.member_id, side, hedges)
    net: Counter[Series] = Counter()
    for position, quantity in parts:
        net[position.series] += quantity
    if absent := sorted(set(hedges).difference(series.name for series in net)):
        raise Invalid(f"{default.member_id} has nothing to sell of {', '.join(absent)} on its {side} side.")
    if not net:
        raise Invalid(f"{default.member_id} has no OTC position to sell on its {side} side.")
    holdings = [as_holding(series.name, series.terms, quantity) for series, quantity in net.items()]
    auction = add_lot(default, name, holdings, side=side, actor=actor, **terms)
    if not default.drill:
        liquidation.set_aside(parts, auction.pk)
        auction.lot.seen_change = book_lots.latest_change()
        auction.lot.save(update_fields=["seen_change"])
    return auction


def locked_lot(auction: Auction, actor: Actor) -> tuple[Default, Auction]:
    """The lot as it stands now, with whatever the book has done to it."""
    default = unsettled(auction.lot.default, actor)
    lot = Lot.objects.select_related("auction", "default").filter(auction=auction.pk).first()
    if not lot:
        raise NotFound("This lot has been removed.")
    catch_up_book()
    book_lots.follow_book(lot)
    return default, lot.auction


@write()
def remove_lot(auction: Auction, *, actor: Actor) -> None:
    default, auction = locked_lot(auction, actor)
    if auction.opened_at:
        raise Conflict("An auction that has opened cannot be removed.")
    audit.record(actor, "lot.removed", default.subject, name=auction.name)
    liquidation.put_back(default.member_id, auction.pk)
    auction.delete()


@write()
def value_lot(auction: Auction, *, actor: Actor) -> Valuation:
    _, auction = locked_lot(auction, actor)
    if auction.sold_at:
        raise Conflict(f"{auction.name} is sold.")
    snapshot = market.required()
    if snapshot.staleness and not auction.drill:
        raise Conflict(f"{snapshot.staleness} Load today's.", code="stale_quotes")
    before = marking.valuation_of(auction)
    shock = before.shock_move if before else NO_MOVE
    valuation = marking.start_valuing(auction, snapshot, shock, actor=actor)
    if auction.opened_at:
        rounds.announce(auction, f"The risk figures now rest on the {snapshot}. The NAV is unchanged.", actor=actor)
    return valuation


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
    default = unsettled(default, actor)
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
) -> Round:
    """Open a draft, or offer again a remainder that was held back."""
    default, auction = locked_lot(auction, actor)
    if auction.status == "unsold":
        return rounds.schedule_round(auction, window=window, opens_at=opens_at, actor=actor)
    if auction.opened_at:
        raise Conflict(f"{auction.name} is already {auction.status}.")
    _require_ready(default, auction, accept_warnings=accept_warnings, actor=actor)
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
        simulated=simulated,
        actor=actor,
    )


def _require_ready(default: Default, auction: Auction, *, accept_warnings: bool, actor: Actor) -> None:
    checks = readiness(default, auction)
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
    default, _ = locked_lot(round.auction, actor)
    round = awards.decide_round(round.pk, outcome, price_cents, reason, actor=actor)
    book_lots.deliver(round.auction, dict(round.awards.values_list("member_id", "quantities")))
    awarded = round.awards.values_list("member_id", "cash_cents")
    cash = {member_account(member, "auction"): cents for member, cents in awarded}
    if cash:
        book_flow(
            default,
            sum(cash.values()),
            f"Auction: {round}",
            round.auction.side,
            auction=round.auction,
            sources=cash,
            actor=actor,
        )
    if outcome is not Outcome.FULL and reauction_window:
        rounds.schedule_round(round.auction, window=reauction_window, opens_at=None, actor=actor)


@write()
def sell_privately(auction: Auction, buyer: str, proceeds_cents: int, *, actor: Actor) -> None:
    default, auction = locked_lot(auction, actor)
    sale = awards.sell_privately(auction, buyer, proceeds_cents, actor=actor)
    if auction.lot.is_in_book:
        if not Member.objects.filter(code=buyer.upper(), otc=True, suspended_on=None).exists():
            raise Invalid(
                "These positions are in the book, so the buyer is the code of an active member approved for "
                "OTC options."
            )
        book_lots.deliver(auction, {buyer.upper(): sale.quantities})
    book_flow(default, proceeds_cents, f"Private sale: {auction.name}", auction.side, auction=auction, actor=actor)
