"""The audit trail. A service adds its row in the transaction that makes the change."""

import json
from datetime import UTC, datetime

from django.db import connection

from common import clock, keyring
from common.access import Actor
from common.signing import Json, canonical


def content(at: datetime, actor: str, action: str, subject: str, detail: Json) -> bytes:
    return canonical([at.astimezone(UTC).isoformat(), actor, action, subject, detail])


def record(actor: Actor, action: str, subject: str, *, at: datetime | None = None, **detail: object) -> None:
    """`detail` is JSON, with money as text. It never holds a price of an open round.

    A row depends on no other, so writers never queue. `common.checkpoints` chains the rows afterwards.
    """
    at = at or clock.now()
    mac = keyring.macs(content(at, actor.signature, action, subject, detail))[0]
    with connection.cursor() as cursor:
        # Plain SQL, as on the rest of a bid's path: building the statement would cost more than running it.
        cursor.execute(
            "INSERT INTO common_auditevent (at, actor, action, subject, detail, mac) VALUES (%s, %s, %s, %s, %s, %s)",
            [connection.ops.adapt_datetimefield_value(at), actor.signature, action, subject, json.dumps(detail), mac],
        )
