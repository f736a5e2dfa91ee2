"""What a filing leaves to a panel or an officer is recorded with who decided it, and why."""

from dataclasses import dataclass

from common.access import Actor, Permission
from common.errors import Invalid


@dataclass(frozen=True)
class Decision:
    decided_by: str
    reason: str

    def text(self, actor: Actor) -> str:
        actor.require(Permission.OPERATE)
        if not (self.decided_by.strip() and self.reason.strip()):
            raise Invalid("Say who decided this, and why.", code="reason_needed")
        return f"Decided by {self.decided_by}, and recorded by {actor.signature}: {self.reason}"


@dataclass(frozen=True)
class Reply:
    """The answer to an event. One that was sent before does not act again."""

    acted: bool
    message: str
