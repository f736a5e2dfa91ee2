"""The book's route for adjusting a position. It is here because a failed member's positions may take two officers."""

from common.access import Actor, Permission
from common.api.routes import Routes
from common.signing import Json
from contracts.api import book
from contracts.api.serializers import AdjustmentBody
from defaults.api.proposals import PROPOSAL_OR_DONE, must_propose
from defaults.models import Approval, Default
from defaults.services import approvals
from defaults.services.exit_actions import AdjustPosition

route = Routes(book.route.tag)


@route(
    "POST positions/adjustments/",
    Permission.OPERATE,
    body=AdjustmentBody,
    example={
        "series": "XYZ-HIGH-100",
        "giver": {"member": "ALDER", "account": "firm"},
        "receiver": {"member": "ALDER", "account": "market_maker"},
        "quantity": 100,
        "reason": "Booked to the wrong account.",
    },
    **PROPOSAL_OR_DONE,
)
def adjust_position(actor: Actor, data: Json) -> Approval | None:
    """Move part of a position to another account, on record.

    204 means that it has moved. If the giver is suspended, then under strict approvals the answer is 202, with a
    proposal.
    """
    giver = data["giver"]
    receiver = data["receiver"]
    default = Default.objects.filter(member=giver["member"], drill=False, withdrawn_at=None).first()
    if default and must_propose(default):
        adjustment = AdjustPosition(
            default.pk,
            series=data["series"],
            source=[giver["account"], giver["customer_id"]],
            target=[receiver["member"], receiver["account"], receiver["customer_id"]],
            quantity=data["quantity"],
            reason=data["reason"],
        )
        return approvals.propose(adjustment, actor=actor)
    book.adjust_position(actor, data)
    return None
