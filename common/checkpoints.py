"""Making the audit trail tamper-evident.

Each row's MAC shows whether it was altered or forged. Checkpoints show whether one was removed.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby

from django.db import transaction
from django.db.models import Q

from common import audit, clock, keyring
from common.locks import lock
from common.models import AuditEvent, Checkpoint
from common.signing import Json, digest, is_signed

MOST_ROWS = 50_000
# IDs are given out before their rows commit, so one that is missing may yet appear. No transaction lasts this long.
GAPS_CLOSE_AFTER = timedelta(days=1)
MOST_GAPS = 400


def head() -> str:
    """The digest of the last checkpoint. Kept outside the database, it shows whether the trail's end was cut off."""
    last = Checkpoint.objects.last()
    return digest(last.signed) if last else ""


@transaction.atomic
def add_checkpoint() -> Checkpoint | None:
    lock("checkpoint")
    last, now = Checkpoint.objects.last(), clock.now()
    before: Json = last.signed["body"] if last else {"number": 0, "up_to": 0, "gaps": []}
    gaps = [gap for gap in before["gaps"] if now - datetime.fromisoformat(gap[2]) < GAPS_CLOSE_AFTER]
    unsealed = Q(id__gt=before["up_to"], *(Q(id__range=gap[:2]) for gap in gaps), _connector=Q.OR)  # noqa: B026
    rows = list(AuditEvent.objects.filter(unsealed).values_list("id", "mac")[:MOST_ROWS])
    if not rows:
        return None
    ids = [row[0] for row in rows]
    up_to, found = max(ids[-1], before["up_to"]), set(ids)
    still_missing = [
        [*span, since]
        for first, final, since in [*gaps, (before["up_to"] + 1, up_to, now.isoformat())]
        for span in _spans([id for id in range(first, final + 1) if id not in found])
    ]
    body = {
        "kind": "checkpoint",
        "number": before["number"] + 1,
        "previous": digest(last.signed) if last else "",
        "at": now.isoformat(),
        "rows": _spans(ids),
        "digest": digest(rows),
        "up_to": up_to,
        "gaps": still_missing[-MOST_GAPS:],
    }
    return Checkpoint.objects.create(number=body["number"], signed=keyring.sign(body))


def _spans(ids: Sequence[int]) -> list[list[int]]:
    runs = ([id for _, id in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0]))
    return [[run[0], run[-1]] for run in runs]


def trail_faults(expected_head: str = "") -> Iterator[str]:
    # Checkpoints first: rows that are written during the check then only look new.
    checkpoints, keys = list(Checkpoint.objects.all()), keyring.public_keys()
    macs: dict[int, str] = {}
    for row in AuditEvent.objects.iterator(5_000):
        macs[row.pk] = row.mac
        if row.mac not in keyring.macs(
            audit.content(row.at, row.actor, row.action, row.subject, row.detail), every=True
        ):
            yield f"Audit row {row.pk} was altered or forged, or its sealing key is missing."

    heads, last = [""], {"up_to": 0, "gaps": []}
    for checkpoint in checkpoints:
        if not is_signed(checkpoint.signed, "checkpoint", keys):
            yield f"Checkpoint {checkpoint.number} is not signed by any of the house's keys."
            return
        last = body = checkpoint.signed["body"]
        if body["previous"] != heads[-1]:
            yield f"A checkpoint before number {checkpoint.number} is missing or was replaced."
        rows = [(id, macs.pop(id, None)) for first, final in body["rows"] for id in range(first, final + 1)]
        if digest(rows) != body["digest"]:
            removed = [id for id, mac in rows if mac is None]
            yield f"Checkpoint {checkpoint.number} does not match its rows. Removed: {removed[:20] or 'none'}."
        heads.append(digest(checkpoint.signed))
    yield from _inserted(macs, last)
    if expected_head not in heads:
        yield f"No checkpoint has the digest {expected_head}: the end of the trail was cut off."


def _inserted(unsealed: dict[int, str], last: Json) -> Iterator[str]:
    for id in unsealed:
        if id <= last["up_to"] and not any(first <= id <= final for first, final, _ in last["gaps"]):
            yield f"Audit row {id} was inserted among rows that were already signed."
