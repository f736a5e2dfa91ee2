"""The audit trail. A service adds its row in the transaction that makes the change."""

import json
from datetime import UTC, datetime

from common import clock, keyring, sql
from common.access import Actor
from common.signing import Json, canonical


def content(at: datetime, actor: str, action: str, subject: str, detail: Json) -> bytes:
    return canonical([at.astimezone(UTC).isoformat(), actor, action, subject, detail])


def insertion(actor: Actor, action: str, subject: str, at: datetime, detail: Json) -> sql.Statement:
    """A row depends on no other, so writers never queue. `common.checkpoints` chains the rows afterwards."""
    mac = keyring.macs(content(at, actor.signature, action, subject, detail))[0]
    insert = "INSERT INTO common_auditevent (at, actor, action, subject, detail, mac) VALUES (%s, %s, %s, %s, %s, %s)"
    return insert, (at, actor.signature, action, subject, json.dumps(detail), mac)


def record(actor: Actor, action: str, subject: str, **detail: object) -> None:
    """`detail` is JSON, with money as text. It never holds a price of an open round."""
    statement, parameters = insertion(actor, action, subject, clock.now(), detail)
    sql.run(statement, *parameters)
