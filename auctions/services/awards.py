"""Selling the lot: the decision on a closed round, and the private sale of a remainder."""

from collections.abc import Sequence
from fractions import Fraction

from auctions import allocation
from auctions.clearing import Clearing, Demand, Outcome, clear
from auctions.models import Auction, Award, Position, PrivateSale, Round
from auctions.services.rounds import locked_round, tell_bidders
from auctions.services.sealing import ranked_sheets
from common import audit, clock, uptime
from common.access import Actor, Permission
from common.days import moment_words
from common.errors import Conflict, Invalid, Problem
from common.money import WHOLE, money_text, percent_text, percent_words


def demand_of(round: Round, *, actor: Actor) -> Demand:
    return Demand.of({member: content.lines for member, content in ranked_sheets(round, actor=actor).items()})


def downtime_words(round: Round) -> list[str]:
    """Each time that the house was down while the round was open, for whoever decides it."""
    return [
        f"The house was down from {moment_words(outage.start)} until "
        + ("after the deadline." if outage.end >= round.closes_at else f"{moment_words(outage.end)}.")
        for outage in uptime.outages(round.opens_at, round.closes_at)
    ]


def clearing_for(round: Round, outcome: Outcome, price_cents: int | None, reason: str, *, actor: Actor) -> Clearing:
    """What a decision would award, or why it cannot be taken."""
    if round.state != Round.State.CLOSED:
        raise Conflict(f"{round} is {round.state}. Only a closed round can be decided.")
    clearing = clear(demand_of(round, actor=actor), outcome, price_cents)
    if price_cents not in (None, clearing.price_cents):
        raise Invalid("Only a partial award has a price to choose.")
    advice = round.recommendation
    if (clearing.outcome, clearing.price_cents) != (advice.outcome, advice.price_cents) and not reason:
        raise Invalid("This departs from the recommendation, so it needs a reason.", code="reason_needed")
    if (down := downtime_words(round)) and not reason:
        message = "Bidders may have been shut out. Void the round, or go on, and either way give a reason."
        raise Invalid(message, code="reason_needed", problems=map(Problem, down))
    return clearing


def decide_round(round_id: int, outcome: Outcome, price_cents: int | None, reason: str, *, actor: Actor) -> Round:
    """Part of the caller's transaction, which also books the cash."""
    actor.require(Permission.OPERATE)
    round = locked_round(round_id)
    clearing = clearing_for(round, outcome, price_cents, reason, actor=actor)
    if outcome is Outcome.PARTIAL and sum(round.totals_ppm.values()) >= WHOLE:
        reason = f"The house finds that the clearing bid is an outlier. {reason}".strip()
    round.offered = on_offer(round)
    round.state, round.decided_at, round.decided_by = Round.State.DECIDED, clock.now(), actor.signature
    round.outcome, round.price_cents, round.sold_ppm = outcome, clearing.price_cents, clearing.sold_ppm
    round.reason = reason
    round.save()

    if clearing.price_cents is not None:
        positions = list(round.auction.positions.all())
        cash = allocation.split_cash(clearing.price_cents, clearing.awards_ppm)
        quantities, unsold = allocation.split_positions([p.unsold for p in positions], clearing.awards_ppm)
        Award.objects.bulk_create(
            Award(
                round=round, member_id=member, share_ppm=share, cash_cents=cash[member], quantities=quantities[member]
            )
            for member, share in clearing.awards_ppm.items()
        )
        if outcome is Outcome.FULL:
            _mark_sold(round.auction)
        else:
            _leave_unsold(positions, unsold)

    price = None if round.price_cents is None else money_text(round.price_cents)
    detail = {"outcome": outcome, "price": price, "sold": percent_text(round.sold_ppm), "reason": reason}
    audit.record(
        actor, "round.decided", round.auction.subject, round=round.number, downtime=downtime_words(round), **detail
    )
    body = f"{percent_words(round.sold_ppm)} of the lot was sold. Sign in to see the price and your award."
    tell_bidders(round, "round.decided", "Result", body)
    return round


def _leave_unsold(positions: Sequence[Position], unsold: Sequence[int]) -> None:
    for position, quantity in zip(positions, unsold, strict=True):
        position.unsold = quantity
    # An upsert, because bulk_update builds a CASE branch for every row.
    Position.objects.bulk_create(
        positions, update_conflicts=True, unique_fields=["id"], update_fields=["unsold"], batch_size=2_000
    )


def _mark_sold(auction: Auction) -> None:
    auction.positions.update(unsold=0)
    auction.sold_at = clock.now()
    auction.save(update_fields=["sold_at"])


def sell_privately(auction: Auction, buyer: str, proceeds_cents: int, *, actor: Actor) -> PrivateSale:
    """Part of the caller's transaction. A re-auction that has not yet opened is withdrawn."""
    actor.require(Permission.OPERATE)
    rounds = [locked_round(round.pk) for round in auction.rounds.all()]
    if len(rounds) > 1 and rounds[-1].state == Round.State.SCHEDULED:
        withdrawn = rounds.pop()
        tell_bidders(withdrawn, "round.withdrawn", "Withdrawn", "The house has sold the remainder privately.")
        withdrawn.delete()
    if auction.sold_at or not rounds or rounds[-1].state != Round.State.DECIDED:
        raise Conflict("A private sale is for the remainder of a decided round, while no other round is under way.")
    # The house's choice must cost nothing to those who met their minimum.
    credited = {
        seat.member_id: seat.level_ppm
        for seat in auction.participants.filter(member__suspended_on=None)
        if rounds[-1].totals_ppm.get(seat.member_id, 0) >= seat.minimum_bid_ppm
    }
    sale = PrivateSale.objects.create(
        auction=auction,
        at=clock.now(),
        buyer=buyer,
        lot_share=str(auction.unsold_share),
        proceeds_cents=proceeds_cents,
        credited_ppm=credited,
        quantities=list(auction.positions.values_list("unsold", flat=True)),
    )
    _mark_sold(auction)
    audit.record(actor, "auction.sold_privately", auction.subject, buyer=buyer, proceeds=money_text(proceeds_cents))
    return sale


def won_ppm(auction: Auction) -> dict[str, Fraction]:
    """What each member has won of the original portfolio, exactly."""
    awards = Award.objects.filter(round__auction=auction).values_list("round__lot_share", "member_id", "share_ppm")
    sales = [(Fraction(lot_share), {member: share}) for lot_share, member, share in awards]
    sales += [(Fraction(sale.lot_share), sale.credited_ppm) for sale in PrivateSale.objects.filter(auction=auction)]
    return allocation.won_ppm(sales)


def on_offer(round: Round) -> list[int]:
    """The quantities that a round offers, or offered when it was decided."""
    return round.offered if round.decided_at else list(round.auction.positions.values_list("unsold", flat=True))
