"""The audit trail. A service adds its row in the transaction that makes the change."""

import json
from datetime import datetime

from common import clock, keyring, sql
from common.access import Actor
from common.audit_format import ROW_CONTENTS
from common.signing import Json

_ADD_ROW = "INSERT INTO common_auditevent (at, actor, action, subject, detail, mac) VALUES (%s, %s, %s, %s, %s, %s)"
_newest_content = ROW_CONTENTS[max(ROW_CONTENTS)]


def content(at: datetime, actor: str, action: str, subject: str, detail: Json) -> bytes:
    """What a new row's MAC covers."""
    return _newest_content(at, actor, action, subject, detail)


def insertion(actor: Actor, action: str, subject: str, at: datetime, detail: Json) -> sql.Statement:
    """A row depends on no other, so writers never queue. `common.checkpoints` chains the rows afterwards."""
    mac = keyring.macs(content(at, actor.signature, action, subject, detail))[0]
    return _ADD_ROW, (at, actor.signature, action, subject, json.dumps(detail), mac)


def record(actor: Actor, action: str, subject: str, **detail: object) -> None:
    """`detail` is JSON, with money as text. It never holds a price of an open round."""
    statement, parameters = insertion(actor, action, subject, clock.now(), detail)
    sql.run(statement, *parameters)
