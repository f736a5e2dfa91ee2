"""How a route answers when its write takes two officers."""

from common.signing import Json
from defaults.api.serializers import ApprovalSerializer
from defaults.models import Default
from defaults.services import approvals

# A route that only proposes answers 202, with the approval that waits for a second officer.
PROPOSAL: Json = {"returns": ApprovalSerializer, "status": 202}
# One that was released as acting for one officer answers 204 when it has acted.
PROPOSAL_OR_DONE: Json = PROPOSAL | {"or_no_content": True}


def must_propose(default: Default) -> bool:
    """For a route that was released as acting for one officer. In a drill, one is always enough."""
    return not default.drill and approvals.needs_a_proposal()
