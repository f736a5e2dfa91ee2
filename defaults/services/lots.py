"""A default's portfolio: loading it, opening its auctions, and carrying their cash to the liquidating account."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction

from auctions.clearing import Outcome, default_tolerance
from auctions.models import Auction, Position, Round
from auctions.participation import Obligation, obligations
from auctions.services import awards, rounds
from common import audit
from common.access import Actor, Permission, Role
from common.days import month_before
from common.errors import Conflict, Invalid, NotFound, Problem
from common.money import MAX_UNITS, WHOLE, percent_words
from common.portfolios import Holding, net_asset_value
from contracts import cycle
from contracts.holdings import as_holding
from contracts.models import Series
from contracts.services import liquidation
from defaults.models import Default, Lot
from defaults.services import book_lots, marking
from defaults.services.cases import book_flow, unsettled
from defaults.services.marking import Check, Marking
from members.models import Member, Person, Side
from members.services.margins import latest_complete_month, month_of_margin
from risk.models import Valuation
from risk.moves import NO_MOVE, Move
from risk.services import market
from settlement.postings import member_account


@transaction.atomic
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
    if holdings and (snapshot := market.current()) and (default.drill or not snapshot.staleness):
        marking.start_valuing(auction, snapshot, shock, actor=actor)
    return auction


@transaction.atomic
def draw_lot(
    default: Default, name: str, *, side: str = Side.FIRM, hedges: Collection[str] = (), actor: Actor, **terms: Any
) -> Auction:
    """From the book: the defaulter's OTC positions on one side, and the hedges named. A drill only copies them."""
    default = unsettled(default, actor, Permission.FEED)
    cycle.catch_up()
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
    cycle.catch_up()
    book_lots.follow_book(lot)
    return default, lot.auction


@transaction.atomic
def remove_lot(auction: Auction, *, actor: Actor) -> None:
    default, auction = locked_lot(auction, actor)
    if auction.opened_at:
        raise Conflict("An auction that has opened cannot be removed.")
    audit.record(actor, "lot.removed", default.subject, name=auction.name)
    liquidation.put_back(default.member_id, auction.pk)
    auction.delete()


@transaction.atomic
def value_lot(auction: Auction, *, actor: Actor) -> Valuation:
    _, auction = locked_lot(auction, actor)
    if auction.sold_at:
        raise Conflict(f"{auction.name} is sold.")
    before, snapshot = marking.valuation_of(auction), market.required()
    if snapshot.staleness and not auction.drill:
        raise Conflict(f"{snapshot.staleness} Load today's.", code="stale_quotes")
    valuation = marking.start_valuing(auction, snapshot, Move(*before.shock) if before else NO_MOVE, actor=actor)
    if auction.opened_at:
        rounds.announce(auction, f"The risk figures now rest on the {snapshot}. The NAV is unchanged.", actor=actor)
    return valuation


@transaction.atomic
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
    if not (found := auction.positions.all()[number - 1 : number]):
        raise Invalid(f"{auction.name} has no position {number:,}.")
    return found[0]


def participants_of(default: Default) -> list[str]:
    if default.weights_cents is not None:
        return sorted(default.weights_cents)
    approved = Member.objects.filter(code__in=default.deposits_cents, otc=True, suspended_on=None)
    return list(approved.values_list("code", flat=True))


def readiness(default: Default, auction: Auction) -> list[Check]:
    """The checklist that the operator reads is also the guard on opening."""
    return [*_lot_checks(default, auction), *_participant_checks(default)]


def _lot_checks(default: Default, auction: Auction) -> Iterator[Check]:
    if default.finding:
        yield Check("finding", "ok", "The house has found that no other close-out is feasible.")
    else:
        yield Check("finding", "blocked", "An auction is a last resort. Record why no other close-out is feasible.")
    yield from Marking.of(auction).checks(market.current())
    if default.margin_cents or auction.tolerance_cents is not None:
        yield Check("resources", "ok", "The outlier tolerance can be fixed.")
    else:
        yield Check("resources", "warning", "No margin is recorded, so the outlier tolerance rests on the NAV alone.")


def _participant_checks(default: Default) -> Iterator[Check]:
    participants = participants_of(default)
    if not participants:
        yield Check("participants", "blocked", "No surviving member is approved for OTC options.")
        return
    month = f"{default.margin_month:%B %Y}"
    if default.weights_cents is not None:
        yield Check("margins", "ok", f"Levels are those of this default's first auction, from {month}.")
        if (covered := sum(o.minimum_bid_ppm for o in _active_obligations(default.weights_cents).values())) < WHOLE:
            yield Check(
                "cover",
                "warning",
                f"After suspensions, the minimum bids cover only {percent_words(covered)} of the lot.",
            )
    elif (margin := month_of_margin(default.margin_month, participants)).is_empty:
        yield Check("margins", "blocked", f"There is no margin history for {month} ({default.margin_month:%Y-%m}).")
    elif margin.missing_days:
        gaps = _some([f"{member} ({days})" for member, days in margin.missing_days.items()])
        yield Check("margins", "warning", f"Days are missing from the margin history of {month}: {gaps}.")
    else:
        yield Check(
            "margins", "ok", f"Margin history for {month} is complete for all {len(participants)} participants."
        )
    able = Person.objects.filter(is_active=True, role__in=[Role.BIDDER, Role.FIRM_ADMINISTRATOR])
    if unstaffed := sorted(set(participants).difference(able.values_list("member_id", flat=True))):
        yield Check("people", "warning", f"Nobody can sign in to bid for {_some(unstaffed)}.")
    else:
        yield Check("people", "ok", "Every participant has someone who can bid.")


def _active_obligations(weights: Mapping[str, int]) -> dict[str, Obligation]:
    """The levels stay as they were frozen, but a member that has been suspended since gets no seat."""
    active = set(Member.objects.filter(suspended_on=None).values_list("code", flat=True))
    return {member: obligation for member, obligation in obligations(weights).items() if member in active}


def _some(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def substitute_for(default: Default) -> date:
    """The month that two officers may put in place of one that has no margin history."""
    participants, due = participants_of(default), month_before(default.date)
    if default.weights_cents is not None or not month_of_margin(due, participants).is_empty:
        raise Conflict(f"Levels are already frozen, or {due:%B %Y} has margin history. No other month can be used.")
    month = latest_complete_month(due, participants)
    if not month:
        raise Conflict(f"No month before {due:%B %Y} has complete margin history. Load some first.")
    return month


@transaction.atomic
def substitute_month(default: Default, *, actor: Actor) -> None:
    default = unsettled(default, actor)
    month = substitute_for(default)
    Default.objects.filter(pk=default.pk).update(substitute_month=month)
    audit.record(actor, "default.month_substituted", default.subject, month=f"{month:%Y-%m}")


@transaction.atomic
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
    checks = readiness(default, auction)
    if blocked := [Problem(check.text) for check in checks if check.state == "blocked"]:
        raise Conflict(f"{auction.name} is not ready to open.", code="not_ready", problems=blocked)
    if warnings := [check.text for check in checks if check.state == "warning"]:
        if not accept_warnings:
            raise Conflict("Accept these warnings to open.", code="warnings", problems=map(Problem, warnings))
        audit.record(actor, "auction.warnings_accepted", auction.subject, warnings=warnings)
    if default.weights_cents is None:
        default.weights_cents = month_of_margin(default.margin_month, participants_of(default)).weights
        default.save(update_fields=["weights_cents"])
    Marking.of(auction).freeze()
    tolerance = default_tolerance(auction.nav_cents or 0, default.margin_cents)
    return rounds.open_auction(
        auction,
        _active_obligations(default.weights_cents),
        tolerance,
        window=window,
        opens_at=opens_at,
        simulated=simulated,
        actor=actor,
    )


@transaction.atomic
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
    if cash := {
        member_account(member, "auction"): cents
        for member, cents in round.awards.values_list("member_id", "cash_cents")
    }:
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


@transaction.atomic
def sell_privately(auction: Auction, buyer: str, proceeds_cents: int, *, actor: Actor) -> None:
    default, auction = locked_lot(auction, actor)
    sale = awards.sell_privately(auction, buyer, proceeds_cents, actor=actor)
    if auction.lot.seen_change is not None:
        if not Member.objects.filter(code=buyer.upper(), otc=True, suspended_on=None).exists():
            raise Invalid(
                "These positions are in the book, so the buyer is the code of an active member approved for "
                "OTC options."
            )
        book_lots.deliver(auction, {buyer.upper(): sale.quantities})
    book_flow(default, proceeds_cents, f"Private sale: {auction.name}", auction.side, auction=auction, actor=actor)
