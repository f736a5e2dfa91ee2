"""The audit trail. A service adds its row in the transaction that makes the change."""

from common import clock
from common.access import Actor
from common.models import AuditEvent


def record(actor: Actor, action: str, subject: str, **detail: object) -> None:
    """`detail` is JSON, with money as text. It never holds a price of an open round."""
    AuditEvent.objects.create(at=clock.now(), actor=actor.signature, action=action, subject=subject, detail=detail)
