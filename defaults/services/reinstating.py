"""Withdrawing a suspension, where the wrong member was suspended."""

from collections import Counter

from auctions.mechanisms.otc_options import OTC_OPTIONS_AUCTION
from auctions.models import Auction, Participant, PrivateSale, Round
from auctions.participation import Obligation as Seat
from auctions.services import endings, seats
from common import clock
from common.access import Actor
from common.errors import Conflict
from common.writes import write
from contracts.models import Obligation, Payment
from contracts.services import liquidation
from defaults.models import WAITING_PORTS, Approval, Correction, Default
from defaults.services import book, cases, corrections, ports, settling
from members.models import Member
from members.services import firms
from settlement import ledger
from settlement.models import Transfer
from settlement.postings import Movement, liquidating_account, member_account

_WHY = "The suspension is withdrawn."


@write(two_officers=True)
def withdraw_suspension(default: Default, reason: str, *, actor: Actor) -> None:
    """Trades that were rejected because of it stay rejected."""
    default = cases.locked(default, actor)
    if default.drill:
        raise Conflict("A drill suspends nobody.")
    book.keep_up()
    corrections.require_reversible(default)
    _abandon_liquidation(default, actor)
    _empty_account(default, actor)
    default.withdrawn_at = clock.now()
    default.save(update_fields=["withdrawn_at"])
    firms.reinstate(default.member, actor=actor)
    text = (
        f"{default.member} is no longer suspended. What went through its liquidating account falls due again, on the "
        "next business day."
    )
    everyone = [*cases.active_members(), *default.deposits_cents]
    corrections.put_on_record(default, Correction.Kind.SUSPENSION, text, reason, told=everyone, actor=actor)

    others = Default.objects.filter(drill=False, withdrawn_at=None).order_by("settled_at", "id")
    for other in others.select_related("member"):
        _rejoin(other, default, actor)


def _abandon_liquidation(default: Default, actor: Actor) -> None:
    for auction in default.unfinished_auctions:
        endings.withdraw_auction(auction, _WHY, actor=actor)
        cases.book_of(default).put_back(auction.pk)
    for port in default.ports.filter(state__in=WAITING_PORTS):
        ports.withdraw_port(port, actor=actor)
    default.approvals.filter(state=Approval.State.PENDING).update(
        state=Approval.State.REJECTED,
        decided_at=clock.now(),
        decided_by=actor.name,
        note=_WHY,
    )


def _empty_account(default: Default, actor: Actor) -> None:
    """Every flow is met by its opposite, which goes back where it came from."""
    entries = Transfer.objects.filter(book=default.ledger_book)
    for flow in list(default.flows.all()):
        account = liquidating_account(default.member_id, flow.side)
        sources: Counter[str] = Counter()
        for entry in entries.filter(reference=f"{default.subject}:flow:{flow.pk}"):
            if entry.target == account:
                sources[entry.source] -= entry.amount
            else:
                sources[entry.target] += entry.amount
        cases.book_flow(
            default,
            -flow.amount_cents,
            f"Reversed: {flow.memo}",
            flow.side,
            sources=sources,
            actor=actor,
            customer_id=flow.customer_id,
            segregated=flow.segregated,
        )

    payments = default.member.payments.filter(state=Payment.State.LIQUIDATED).values_list("id", flat=True)
    references = [book.conversion_reference(default, payment_id) for payment_id in payments]
    if default.before_upgrade:
        references += [f"payment:{payment_id}:converted" for payment_id in payments]
    undone = [
        Movement(entry.target, entry.source, entry.amount, f"Reversed: {entry.memo}", entry.currency)
        for entry in entries.filter(reference__in=references)
    ]
    # The member will be paid its customers' proceeds again, so it repays what they have already had.
    paid_out = sum(default.payouts.values_list("amount_cents", flat=True))
    repaying = member_account(default.member_id, "repayments")
    undone.append(Movement(repaying, member_account(default.member_id, "customers"), paid_out, "Repayment"))
    ledger.post(default.ledger_book, f"{default.subject}:withdrawn", undone, actor=actor)
    cases.fall_due(default, Obligation.Purpose.REPAYMENT, {default.member_id: -paid_out})
    liquidation.hand_back(default.member_id)


def _rejoin(other: Default, withdrawn: Default, actor: Actor) -> None:
    """It is a survivor again. Frozen levels stay, so if they were frozen without it, its own is nothing."""
    member = withdrawn.member
    was_suspended_throughout = other.declared_at >= withdrawn.declared_at
    if member.code not in other.deposits_cents and not was_suspended_throughout:
        return  # it joined the house after that default
    other.deposits_cents.setdefault(member.code, member.deposit_cents)
    if other.weights_cents is not None and member.otc:
        other.weights_cents.setdefault(member.code, 0)
    other.save(update_fields=["deposits_cents", "weights_cents"])

    if member.code in (other.weights_cents or ()):
        seat = OTC_OPTIONS_AUCTION.obligations(other.weights_cents, active=[member.code])[member.code]
        for auction in other.auctions.exclude(opened_at=None).filter(withdrawn_at=None):
            _seat_again(auction, member, seat, withdrawn)
    settling.follow_change(other, actor=actor)


def _seat_again(auction: Auction, member: Member, owed: Seat, withdrawn: Default) -> None:
    """The house's mistake costs it nothing: it is excused from whatever is sold before it can bid again."""
    figures = {"level_ppm": owed.level_ppm, "minimum_bid_ppm": owed.minimum_bid_ppm}
    seat, _ = Participant.objects.get_or_create(auction=auction, member=member, defaults=figures)
    if not (member.otc or member.otc_withdrawn):
        Participant.objects.filter(pk=seat.pk).update(dropped_out=seats.Dropout.LAPSED)
        return
    if not auction.is_finished:
        Participant.objects.filter(pk=seat.pk).update(dropped_out=seats.Dropout.EXCUSED)
    for round in auction.rounds.filter(state=Round.State.DECIDED, decided_at__gte=withdrawn.declared_at):
        if member.code not in (round.minimum_bids_ppm or ()) or member.code in (round.left_out or ()):
            seats.excuse_from_round(seat, round)
    for sale in PrivateSale.objects.filter(auction=auction, at__gte=withdrawn.declared_at):
        seats.excuse_from_remainder(seat, sale)
