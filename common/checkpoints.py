"""Making the audit trail tamper-evident.

Each row's MAC shows whether it was altered or forged. Checkpoints show whether one was removed.
"""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from django.db import transaction
from django.db.models import Q

from common import clock, keyring
from common.audit_format import ROW_CONTENTS, CheckpointBody, Gap, Span, read_checkpoint, rows_digest, write_checkpoint
from common.locks import lock
from common.models import AuditEvent, Checkpoint
from common.signing import digest, is_signed

MOST_ROWS = 50_000
# IDs are given out before their rows commit, so one that is missing may yet appear. No transaction lasts this long.
GAPS_CLOSE_AFTER = timedelta(days=1)
MOST_GAPS = 400

_BEFORE_THE_FIRST = CheckpointBody(
    number=0,
    previous="",
    at=datetime.min.replace(tzinfo=UTC),
    rows=[],
    rows_digest="",
    up_to=0,
    gaps=[],
)


def head() -> str:
    """The digest of the last checkpoint. Kept outside the database, it shows whether the trail's end was cut off."""
    last = Checkpoint.objects.last()
    return digest(last.signed) if last else ""


@transaction.atomic
def add_checkpoint() -> Checkpoint | None:
    lock("checkpoint")
    last = Checkpoint.objects.last()
    now = clock.now()
    before = read_checkpoint(last.signed["body"]) if last else _BEFORE_THE_FIRST
    open_gaps = [gap for gap in before.gaps if now - gap.since < GAPS_CLOSE_AFTER]
    rows = _unsigned_rows(after=before.up_to, gaps=open_gaps)
    if not rows:
        return None

    ids = [id for id, _ in rows]
    up_to = max(ids[-1], before.up_to)
    newly_covered = Gap(Span(before.up_to + 1, up_to), since=now)
    gaps = _still_missing([*open_gaps, newly_covered], found=set(ids))
    body = CheckpointBody(
        number=before.number + 1,
        previous=digest(last.signed) if last else "",
        at=now,
        rows=_spans(ids),
        rows_digest=rows_digest(rows),
        up_to=up_to,
        gaps=gaps[-MOST_GAPS:],
    )
    return Checkpoint.objects.create(number=body.number, signed=keyring.sign(write_checkpoint(body)))


def _unsigned_rows(*, after: int, gaps: Iterable[Gap]) -> list[tuple[int, str]]:
    """The ID and MAC of each row that no checkpoint covers."""
    unsigned = Q(id__gt=after)
    for gap in gaps:
        unsigned |= Q(id__range=(gap.span.first, gap.span.last))
    return list(AuditEvent.objects.filter(unsigned).values_list("id", "mac")[:MOST_ROWS])


def _still_missing(gaps: Iterable[Gap], *, found: set[int]) -> list[Gap]:
    missing = []
    for gap in gaps:
        for span in _spans(id for id in gap.span.ids if id not in found):
            missing.append(Gap(span, gap.since))
    return missing


def _spans(ids: Iterable[int]) -> list[Span]:
    spans: list[Span] = []
    for id in ids:
        if spans and id == spans[-1].last + 1:
            spans[-1] = Span(spans[-1].first, id)
        else:
            spans.append(Span(id, id))
    return spans


def trail_faults(expected_head: str = "") -> Iterator[str]:
    # Checkpoints first: rows that are written during the check then only look new.
    checkpoints = list(Checkpoint.objects.all())
    keys = keyring.public_keys()
    unsigned_macs: dict[int, str] = {}
    for row in AuditEvent.objects.iterator(chunk_size=5_000):
        unsigned_macs[row.pk] = row.mac
        if not _is_intact(row):
            yield f"Audit row {row.pk} was altered or forged, or its sealing key is missing."

    heads = [""]
    body = _BEFORE_THE_FIRST
    for checkpoint in checkpoints:
        if not is_signed(checkpoint.signed, "checkpoint", keys):
            yield f"Checkpoint {checkpoint.number} is not signed by any of the house's keys."
            return
        body = read_checkpoint(checkpoint.signed["body"])
        if body.previous != heads[-1]:
            yield f"A checkpoint before number {checkpoint.number} is missing or was replaced."
        rows = [(id, unsigned_macs.pop(id, None)) for span in body.rows for id in span.ids]
        if rows_digest(rows) != body.rows_digest:
            removed = [id for id, mac in rows if mac is None]
            yield f"Checkpoint {checkpoint.number} does not match its rows. Removed: {removed[:20] or 'none'}."
        heads.append(digest(checkpoint.signed))

    for id in unsigned_macs:
        awaited = any(id in gap.span.ids for gap in body.gaps)
        if id <= body.up_to and not awaited:
            yield f"Audit row {id} was inserted among rows that were already signed."
    if expected_head not in heads:
        yield f"No checkpoint has the digest {expected_head}: the end of the trail was cut off."


def _is_intact(row: AuditEvent) -> bool:
    for content in ROW_CONTENTS.values():
        covered = content(row.at, row.actor, row.action, row.subject, row.detail)
        if row.mac in keyring.macs(covered, every=True):
            return True
    return False
