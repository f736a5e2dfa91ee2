"""What a member may see of the defaults."""

from django.db.models import Max, Q, QuerySet

from auctions.services.access import auctions_for
from common.access import Actor, Permission
from common.errors import NotFound
from defaults.models import Default, Drill, Settlement
from members.models import Member
from settlement.figures_format import SURVIVORS_KEY


def simulated_in(default: Default) -> set[str]:
    """The firms that no lot of this drill may be offered to: all but those that its plan lets bid for themselves."""
    self_bidders = Drill.objects.filter(default=default).values_list("self_bidders", flat=True).first()
    if self_bidders is None:
        return set()
    return set(Member.objects.exclude(code__in=self_bidders).values_list("code", flat=True))


def statements_for(actor: Actor) -> QuerySet[Default]:
    """Settled defaults that the firm survived, and settled drills in which it bid for itself."""
    member = actor.require_firm(Permission.READ)
    # Only that part of the figures, since this runs for every member's home page.
    latest_ids = Settlement.objects.order_by().values("default").annotate(latest=Max("id")).values("latest")
    latest = Settlement.objects.filter(id__in=latest_ids).values_list("default_id", f"figures__{SURVIVORS_KEY}")
    survived = [default_id for default_id, survivors in latest if member in survivors]
    own_drills = auctions_for(actor).values("lot__default")
    return Default.objects.filter(Q(drill=False) | Q(pk__in=own_drills), pk__in=survived).select_related("member")


def statement_for(default_id: int, member: str, actor: Actor) -> Settlement:
    """The latest settlement that charges the member, for that member or the house."""
    actor.require_sight_of(member)
    defaults = Default.objects.all() if actor.can(Permission.READ_HOUSE) else statements_for(actor)
    settlement = Settlement.objects.filter(default__in=defaults, default=default_id).select_related("default").last()
    if not settlement or member not in settlement.reckoning.survivors:
        raise NotFound("There is no such statement.")
    return settlement
