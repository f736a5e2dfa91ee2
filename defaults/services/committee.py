"""What a committee member may read of a case. One from a member firm reads its lots as bidders see them."""

from django.db.models import Q, QuerySet

from auctions.models import Auction
from auctions.services.access import auctions_for, portfolio_for
from common import audit
from common.access import Actor, Permission
from common.errors import Conflict, Forbidden, NotFound
from common.models import AuditEvent
from common.writes import write
from defaults.models import Default
from members.models import Member

_ACKNOWLEDGED = "terms.acknowledged_in_person"


def cases_for(actor: Actor) -> QuerySet[Default]:
    """For a firm: other firms' defaults, and the drills in which it bids for itself. None while it is suspended."""
    cases = Default.objects.select_related("member")
    if not actor.member:
        return cases
    if not Member.objects.filter(code=actor.member, suspended_on=None).exists():
        return cases.none()
    own_drills = auctions_for(actor).values("lot__default")
    return cases.filter(Q(drill=False) | Q(pk__in=own_drills)).exclude(member=actor.member)


def lots_for(actor: Actor) -> QuerySet[Auction]:
    """Never a draft."""
    opened = Auction.objects.filter(lot__default__in=cases_for(actor)).exclude(opened_at=None)
    return opened.filter(Q(drill=False) | Q(pk__in=auctions_for(actor)))


def signs_in_person(auction: Auction, actor: Actor) -> bool:
    """A firm with no seat cannot acknowledge the terms, so its committee member does."""
    return bool(actor.member) and not auction.participants.filter(member=actor.member).exists()


def require_portfolio(auction: Auction, actor: Actor) -> None:
    """Refuses unless the actor may read the positions of this lot, which is one of `lots_for`."""
    if not signs_in_person(auction, actor):
        portfolio_for(auction, actor)
    elif not _has_acknowledged(auction, actor):
        raise Forbidden("You must first acknowledge the confidentiality terms.", code="terms_not_acknowledged")


def _has_acknowledged(auction: Auction, actor: Actor) -> bool:
    return AuditEvent.objects.filter(subject=auction.subject, action=_ACKNOWLEDGED, actor=actor.signature).exists()


@write()
def acknowledge_in_person(auction: Auction, *, actor: Actor) -> None:
    """It opens the lot to this person alone. Its audit row is its only record."""
    actor.require(Permission.ADVISE)
    if not lots_for(actor).filter(pk=auction.pk).exists():
        raise NotFound("There is no such lot.")
    if not signs_in_person(auction, actor):
        raise Conflict("Only a committee member whose firm has no seat in this auction acknowledges in person.")
    if not _has_acknowledged(auction, actor):
        audit.record(actor, _ACKNOWLEDGED, auction.subject, member=actor.member)
