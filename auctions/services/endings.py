"""How a round or a lot ends other than by an award. All of it is part of the caller's transaction."""

from auctions.clearing import Outcome
from auctions.models import Auction, PrivateSale, Round
from auctions.services import rounds, seats
from common import audit, clock
from common.access import Actor, Permission
from common.errors import Conflict
from common.money import money_text
from members.models import Member

_NO_REAUCTION = {
    PrivateSale.Kind.SOLD: "The house has sold the remainder privately.",
    PrivateSale.Kind.TAKEN_OUT: "The house has taken the remainder out of this auction.",
    PrivateSale.Kind.RUN_OFF: "The remainder has been exercised or has expired.",
}


def void_round(auction: Auction, reason: str, *, actor: Actor) -> bool:
    """End the undecided round with nothing sold, and tell its bidders. Returns whether there was one."""
    undecided = auction.rounds.exclude(state=Round.State.DECIDED).values_list("id", flat=True).first()
    if not undecided:
        return False
    round = rounds.cut_short(undecided, actor=actor)
    round.offered = list(auction.positions.values_list("unsold", flat=True))
    round.state = Round.State.DECIDED
    round.decided_at = clock.now()
    round.decided_by = actor.signature
    round.outcome = Outcome.FAILED
    round.reason = reason
    round.voided = True
    round.save()
    audit.record(actor, "round.voided", auction.subject, round=round.number, reason=reason)
    rounds.tell_bidders(round, kind="round.decided", headline="Void", body=f"No sheet is binding. {reason}")
    return True


def withdraw_auction(auction: Auction, reason: str, *, actor: Actor) -> None:
    """A lot that has sold nothing."""
    if auction.is_finished or auction.has_sold_any:
        raise Conflict(f"{auction.name} has sold something or is already over, so it cannot be withdrawn.")
    void_round(auction, f"The lot is withdrawn. {reason}", actor=actor)
    auction.positions.update(unsold=0)
    auction.withdrawn_at = clock.now()
    auction.save(update_fields=["withdrawn_at"])
    audit.record(actor, "auction.withdrawn", auction.subject, name=auction.name, reason=reason)
    if auction.opened_at:
        text = f"The lot is withdrawn, and counts for nothing in any Priority Charge. {reason}"
        rounds.announce(auction, text, actor=actor)


def mark_sold(auction: Auction) -> None:
    auction.positions.update(unsold=0)
    auction.sold_at = clock.now()
    auction.save(update_fields=["sold_at"])


def sell_privately(
    auction: Auction, buyer: str, proceeds_cents: int, *, actor: Actor, buying_member: Member | None = None
) -> PrivateSale:
    sale = _end_remainder(auction, PrivateSale.Kind.SOLD, actor)
    sale.buyer = buyer
    sale.buying_member = buying_member
    sale.proceeds_cents = proceeds_cents
    sale.save()
    audit.record(actor, "auction.sold_privately", auction.subject, buyer=buyer, proceeds=money_text(proceeds_cents))
    return sale


def release_remainder(auction: Auction, kind: PrivateSale.Kind, *, actor: Actor) -> PrivateSale:
    """It is taken out or has run off, so it brings no cash here."""
    sale = _end_remainder(auction, kind, actor)
    sale.save()
    audit.record(actor, f"auction.{kind}", auction.subject, name=auction.name)
    rounds.announce(auction, f"{_NO_REAUCTION[kind]} It counts as a private sale.", actor=actor)
    return sale


def _end_remainder(auction: Auction, kind: PrivateSale.Kind, actor: Actor) -> PrivateSale:
    """Returns the sale, not yet saved. A re-auction that has not opened is withdrawn."""
    actor.require(Permission.OPERATE)
    held = [rounds.held_round(round.pk) for round in auction.rounds.all()]
    if len(held) > 1 and held[-1].state == Round.State.SCHEDULED:
        coming = held.pop()
        rounds.tell_bidders(coming, kind="round.withdrawn", headline="Withdrawn", body=_NO_REAUCTION[kind])
        coming.delete()
    if auction.is_finished or not held or held[-1].state != Round.State.DECIDED:
        raise Conflict("This is for the remainder of a decided round, while no other round is under way.")

    sale = PrivateSale(
        auction=auction,
        at=clock.now(),
        kind=kind,
        buyer="",
        lot_share=str(auction.unsold_share),
        proceeds_cents=0,
        credited_ppm=_credits(auction, held),
        quantities=list(auction.positions.values_list("unsold", flat=True)),
    )
    for seat in auction.participants.filter(dropped_out=seats.Dropout.EXCUSED):
        seats.excuse_from_remainder(seat, sale)
    mark_sold(auction)
    return sale


def _credits(auction: Auction, decided: list[Round]) -> dict[str, int]:
    """By the last round that reached its deadline. If none did, nobody has yet failed to bid."""
    in_full = [round for round in decided if not round.cut_short]
    last = in_full[-1] if in_full else decided[-1]
    active = set(auction.participants.filter(member__suspended_on=None).values_list("member", flat=True))
    owed = {member: obligation for member, obligation in seats.obligations_in(last).items() if member in active}
    if not in_full:
        return {member: obligation.level_ppm for member, obligation in owed.items()}
    return auction.mechanism.private_sale_credits(owed, last.totals_ppm)
