"""Who can still bid in an auction, and for how much. All of it is part of the caller's transaction."""

from collections.abc import Mapping

from django.db.models import Q, QuerySet

from auctions.mechanisms.mechanism import Mechanism
from auctions.models import Auction, Excusal, Participant, PrivateSale, Round
from auctions.participation import Obligation
from members.models import Member

Dropout = Participant.Dropout


def dropout_of(member: Member, mechanism: Mechanism) -> str:
    """Why the member cannot take part as it stands today, or nothing if it can."""
    if mechanism.admits(approved_for_otc=member.otc, suspended=bool(member.suspended_on)):
        return ""
    if member.suspended_on:
        return Dropout.SUSPENDED
    return Dropout.EXCUSED if member.otc_withdrawn else Dropout.LAPSED


def in_the_running(auction: Auction) -> list[Participant]:
    """A member that has dropped out stays out until the next round, whatever it regains."""
    seats = auction.participants.filter(dropped_out="").select_related("member")
    return [seat for seat in seats if not dropout_of(seat.member, auction.mechanism)]


def newly_out(seats: QuerySet[Participant]) -> list[Participant]:
    """Of these seats in unfinished auctions, those that do not yet show what has happened to their member."""
    lost_standing = Q(member__otc=False) | Q(member__suspended_on__isnull=False)
    doubtful = seats.filter(
        lost_standing,
        dropped_out__in=["", Dropout.LAPSED],
        auction__sold_at=None,
        auction__withdrawn_at=None,
    )
    return [
        seat
        for seat in doubtful.select_related("member", "auction")
        if dropout_of(seat.member, seat.auction.mechanism) not in ("", seat.dropped_out)
    ]


def reseat(auction: Auction) -> dict[str, int]:
    """For a new round. Those who can bid keep their levels. Returns their minimum bids, which cover the lot."""
    seats = list(auction.participants.select_related("member"))
    for seat in seats:
        seat.dropped_out = dropout_of(seat.member, auction.mechanism)
    minimums = auction.mechanism.minimum_bids(
        {seat.member_id: seat.level_ppm for seat in seats if not seat.dropped_out}
    )
    for seat in seats:
        seat.minimum_bid_ppm = minimums.get(seat.member_id, seat.minimum_bid_ppm)
    Participant.objects.bulk_update(seats, ["dropped_out", "minimum_bid_ppm"])
    return minimums


def obligations_in(round: Round) -> dict[str, Obligation]:
    """What each member that could bid as the round opened had to bid in it."""
    minimums = round.minimum_bids_ppm or {}
    return {
        seat.member_id: Obligation(level_ppm=seat.level_ppm, minimum_bid_ppm=minimums[seat.member_id])
        for seat in round.auction.participants.filter(member__in=minimums)
    }


def set_levels(auction: Auction, obligations: Mapping[str, Obligation], *, seat_newcomers: bool) -> None:
    """Between rounds. A member that is no longer a participant keeps its seat, with no level."""
    auction.participants.update(level_ppm=0, minimum_bid_ppm=0)
    for member, obligation in obligations.items():
        figures = {"level_ppm": obligation.level_ppm, "minimum_bid_ppm": obligation.minimum_bid_ppm}
        is_seated = auction.participants.filter(member=member).update(**figures)
        if seat_newcomers and not is_seated:
            Participant.objects.create(auction=auction, member_id=member, simulated=auction.drill, **figures)


def excuse(round: Round) -> None:
    """Those that the house kept out of a decided round count as having won their level of what it sold."""
    for seat in round.auction.participants.filter(dropped_out=Dropout.EXCUSED):
        excuse_from_round(seat, round)


def excuse_from_round(seat: Participant, round: Round) -> None:
    if round.sold_ppm:
        _excuse(seat, round, lot_share=str(round.share_sold))


def excuse_from_remainder(seat: Participant, sale: PrivateSale) -> None:
    if seat.member_id not in sale.credited_ppm:
        _excuse(seat, round=None, lot_share=sale.lot_share)


def _excuse(seat: Participant, round: Round | None, *, lot_share: str) -> None:
    Excusal.objects.get_or_create(
        auction_id=seat.auction_id,
        round=round,
        member_id=seat.member_id,
        defaults={"level_ppm": seat.level_ppm, "lot_share": lot_share},
    )
