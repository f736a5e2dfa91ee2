"""What each actor may see of the auctions."""

from django.db.models import Exists, OuterRef, QuerySet, Value

from auctions.models import Announcement, Auction, Award, HeldSheet, Participant, Position, Round, Sheet
from common.access import Actor, Permission
from common.errors import Forbidden, NotFound

_UNDISGUISED = "This drill's lot was copied from the live book with no disguise, so only the house can read it."


def auctions_for(actor: Actor) -> QuerySet[Auction]:
    if actor.can(Permission.READ_HOUSE):
        return Auction.objects.all()
    # A key that may only bid must still find its rounds.
    permission = Permission.READ if actor.can(Permission.READ) else Permission.BID
    member = actor.require_firm(permission)
    return Auction.objects.filter(participants__member=member, participants__simulated=False)


def rounds_for(actor: Actor) -> QuerySet[Round]:
    return Round.objects.filter(auction__in=auctions_for(actor)).select_related("auction")


def sheets_for(actor: Actor) -> QuerySet[Sheet]:
    sheets = Sheet.objects.filter(round__auction__in=auctions_for(actor))
    return actor.visible(sheets.select_related("round").defer("round__offered"))


def awards_for(actor: Actor) -> QuerySet[Award]:
    """Each says whether its quantities are `withheld` from this actor."""
    awards = Award.objects.filter(round__auction__in=auctions_for(actor))
    if actor.can(Permission.READ_HOUSE):
        awards = awards.annotate(withheld=Value(False))
    else:
        awards = awards.annotate(withheld=Exists(_undisguised_positions(OuterRef("round__auction"))))
    return actor.visible(awards.select_related("round__auction").defer("round__offered"))


def participant_of(auction: Auction, actor: Actor) -> Participant:
    seats = auction.participants.select_related("member").filter(member=actor.member)
    # Only the simulated bidder, who is no person, may take a simulated seat.
    if actor.user_id:
        seats = seats.filter(simulated=False)
    participant = seats.first()
    if not participant:
        raise NotFound("Your firm is not a participant in this auction.", code="not_a_participant")
    return participant


def _undisguised_positions(auction: Auction | OuterRef) -> QuerySet[Position]:
    """A disguised row names no series. The first release drew a drill's lot from the book as it stood."""
    return Position.objects.filter(auction=auction, auction__drill=True).exclude(series="")


def is_for_the_house_alone(auction: Auction) -> bool:
    """Whether it is a drill's lot that holds a live member's true positions."""
    return auction.drill and _undisguised_positions(auction).exists()


def require_not_withheld(auction: Auction, actor: Actor) -> None:
    if not actor.can(Permission.READ_HOUSE) and is_for_the_house_alone(auction):
        raise Forbidden(_UNDISGUISED, code="undisguised")


def portfolio_for(auction: Auction, actor: Actor) -> QuerySet[Position]:
    if actor.can(Permission.READ_HOUSE):
        return auction.positions.all()
    participant = participant_of(auction, actor)
    require_not_withheld(auction, actor)
    if participant.member.suspended_on:
        raise Forbidden("A suspended member cannot see the portfolio.", code="suspended")
    if not auction.mechanism.admits(approved_for_otc=participant.member.otc, suspended=False):
        raise Forbidden("A member that is not approved for OTC options cannot see the portfolio.", code="not_approved")
    if not participant.acknowledged_at:
        raise Forbidden("Your firm must first acknowledge the confidentiality terms.", code="terms_not_acknowledged")
    return auction.positions.all()


def announcements_for(auction: Auction, actor: Actor) -> QuerySet[Announcement]:
    """Those that amend the lot are as confidential as the portfolio."""
    try:
        portfolio_for(auction, actor)
    except Forbidden:
        return auction.announcements.filter(amends_lot=False)
    return auction.announcements.all()


def held_sheets(member: str) -> QuerySet[HeldSheet]:
    """Not one that the firm has overtaken with a sheet of its own, after dropping its rule of a second person."""
    later = Sheet.objects.filter(round=OuterRef("round"), member=member, received_at__gt=OuterRef("prepared_at"))
    return HeldSheet.objects.filter(~Exists(later), member=member)
