"""A retried write gets its first answer."""

import json
from collections.abc import Callable
from typing import Any

from django.db import transaction

from common import keyring, sql
from common.access import Actor
from common.errors import Conflict, Invalid
from common.locks import lock
from common.signing import digest

MAX_KEY = 200


@transaction.atomic
def once(key: str, request: bytes, write: Callable[[], Any], *, actor: Actor) -> Any:
    """The answer is stored with the write or not at all, so a refused request leaves its key free."""
    if len(key) > MAX_KEY:
        raise Invalid(f"An Idempotency-Key is at most {MAX_KEY} characters.")
    slot = digest([actor.user_id, key])
    fingerprint = keyring.fingerprint(request)
    lock(f"idempotency:{slot}")
    if first := sql.run("SELECT fingerprint, sealed_body FROM common_idempotentanswer WHERE slot = %s", slot):
        first_fingerprint, sealed_answer = first
        if first_fingerprint != fingerprint:
            raise Conflict("This Idempotency-Key was used for another request.", code="idempotency_conflict")
        return json.loads(keyring.unseal(sealed_answer, slot))
    answer = write()
    sealed = keyring.seal(json.dumps(answer).encode(), slot)
    sql.run(
        "INSERT INTO common_idempotentanswer (slot, fingerprint, sealed_body) VALUES (%s, %s, %s)",
        slot,
        fingerprint,
        sealed,
    )
    return answer
