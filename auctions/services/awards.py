"""The decision on a closed round, and what each member has won."""

from collections.abc import Sequence
from fractions import Fraction

from auctions import allocation
from auctions.clearing import Clearing, Demand, Outcome
from auctions.models import Auction, Award, Position, PrivateSale, Round
from auctions.services import seats
from auctions.services.endings import mark_sold
from auctions.services.endings import sell_privately as sell_privately
from auctions.services.lateness import refused_though_in_time
from auctions.services.rounds import held_round, tell_bidders
from auctions.services.sealing import ranked_sheets
from common import audit, clock, uptime
from common.access import Actor, Permission
from common.days import moment_words
from common.errors import Conflict, Invalid, Problem
from common.money import money_text, percent_text, percent_words

_ROWS_A_BATCH = 2_000


def demand_of(round: Round, *, actor: Actor) -> Demand:
    sheets = ranked_sheets(round, actor=actor)
    return round.mechanism.demand({member: content.lines for member, content in sheets.items()})


def downtime_words(round: Round) -> list[str]:
    """Each time that the house was down or stalled while the round was open, for whoever decides it."""
    sentences = []
    for outage in uptime.outages(round.opens_at, round.closes_at):
        end = "after the deadline" if outage.end >= round.closes_at else moment_words(outage.end)
        trouble = "stalled" if outage.slow else "was down"
        sentences.append(f"The house {trouble} from {moment_words(outage.start)} until {end}.")
    if members := refused_though_in_time(round):
        sentences.append(f"The house refused sheets that reached it in time, from {', '.join(members)}.")
    return sentences


def clearing_for(round: Round, outcome: Outcome, price_cents: int | None, reason: str, *, actor: Actor) -> Clearing:
    """What a decision would award, or why it cannot be taken."""
    if round.state != Round.State.CLOSED:
        raise Conflict(f"{round} is {round.state}. Only a closed round can be decided.")
    clearing = round.mechanism.clear(demand_of(round, actor=actor), outcome, price_cents)
    if price_cents is not None and price_cents != clearing.price_cents:
        raise Invalid("Only a partial award has a price to choose.")
    if not reason:
        _require_no_reason_is_needed(round, clearing)
    return clearing


def _require_no_reason_is_needed(round: Round, clearing: Clearing) -> None:
    advice = round.recommendation
    if clearing.outcome != advice.outcome or clearing.price_cents != advice.price_cents:
        raise Invalid("This departs from the recommendation, so it needs a reason.", code="reason_needed")
    downtime = downtime_words(round)
    if downtime:
        raise Invalid(
            "Bidders may have been shut out. Void the round, or go on, and either way give a reason.",
            code="reason_needed",
            problems=[Problem(sentence) for sentence in downtime],
        )


def decide_round(round_id: int, outcome: Outcome, price_cents: int | None, reason: str, *, actor: Actor) -> Round:
    """Part of the caller's transaction, which also books the cash."""
    actor.require(Permission.OPERATE)
    round = held_round(round_id)
    clearing = clearing_for(round, outcome, price_cents, reason, actor=actor)

    round.offered = on_offer(round)  # first, because it asks whether the round is decided
    round.state = Round.State.DECIDED
    round.decided_at = clock.now()
    round.decided_by = actor.signature
    round.outcome = outcome
    round.price_cents = clearing.price_cents
    round.sold_ppm = clearing.sold_ppm
    round.reason = round.mechanism.recorded_reason(outcome, sum(round.totals_ppm.values()), reason)
    round.save()
    if clearing.price_cents is not None:
        _award(round, clearing)

    audit.record(
        actor,
        "round.decided",
        round.auction.subject,
        round=round.number,
        downtime=downtime_words(round),
        outcome=outcome,
        price=None if round.price_cents is None else money_text(round.price_cents),
        sold=percent_text(round.sold_ppm),
        reason=round.reason,
    )
    body = f"{percent_words(round.sold_ppm)} of the lot was sold. Sign in to see the price and your award."
    tell_bidders(round, kind="round.decided", headline="Result", body=body)
    return round


def _award(round: Round, clearing: Clearing) -> None:
    positions = list(round.auction.positions.all())
    offered = [position.unsold for position in positions]
    won, unsold = allocation.split_positions(offered, clearing.awards_ppm)
    cash = round.mechanism.cash(clearing)
    Award.objects.bulk_create(
        Award(round=round, member_id=member, share_ppm=share, cash_cents=cash[member], quantities=won[member])
        for member, share in clearing.awards_ppm.items()
    )
    seats.excuse(round)
    if clearing.outcome is Outcome.FULL:
        mark_sold(round.auction)
    else:
        _leave_unsold(positions, unsold)


def _leave_unsold(positions: Sequence[Position], unsold: Sequence[int]) -> None:
    for position, quantity in zip(positions, unsold, strict=True):
        position.unsold = quantity
    # An upsert, because bulk_update builds a CASE branch for every row.
    Position.objects.bulk_create(
        positions,
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=["unsold"],
        batch_size=_ROWS_A_BATCH,
    )


def won_ppm(auction: Auction) -> dict[str, Fraction]:
    """What each member has won of the original portfolio, or counts as having won, exactly."""
    sales = []
    awards = Award.objects.filter(round__auction=auction)
    for lot_share, member, share_ppm in awards.values_list("round__lot_share", "member_id", "share_ppm"):
        sales.append((Fraction(lot_share), {member: share_ppm}))
    for sale in PrivateSale.objects.filter(auction=auction):
        sales.append((Fraction(sale.lot_share), sale.credited_ppm))
    for excusal in auction.excusals.all():
        sales.append((Fraction(excusal.lot_share), {excusal.member_id: excusal.level_ppm}))
    return allocation.won_ppm(sales)


def remainder_credits_ppm(sale: PrivateSale) -> dict[str, int]:
    """The levels of the members that count as having won a remainder."""
    excused = sale.auction.excusals.filter(round=None).values_list("member", "level_ppm")
    return sale.credited_ppm | dict(excused)


def on_offer(round: Round) -> list[int]:
    """The quantities that a round offers, or offered when it was decided."""
    if round.decided_at:
        return round.offered
    return list(round.auction.positions.values_list("unsold", flat=True))
