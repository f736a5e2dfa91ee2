"""The audit trail as it is stored: what a row's MAC covers, and what a checkpoint says."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from common.formats import Format
from common.signing import Json, canonical, digest

# Rows


def _row_content_1(at: datetime, actor: str, action: str, subject: str, detail: Json) -> bytes:
    return canonical([at.astimezone(UTC).isoformat(), actor, action, subject, detail])


# A row does not state its version: it is intact if its MAC is that of any of these.
ROW_CONTENTS = {1: _row_content_1}

# Checkpoints


class Span(NamedTuple):
    """A run of row IDs, both ends included."""

    first: int
    last: int

    @property
    def ids(self) -> range:
        return range(self.first, self.last + 1)


class Gap(NamedTuple):
    """IDs that were given out, but whose rows have not appeared."""

    span: Span
    since: datetime


@dataclass(frozen=True)
class CheckpointBody:
    number: int
    previous: str  # the digest of the checkpoint before, as it was signed
    at: datetime
    rows: Sequence[Span]
    rows_digest: str
    up_to: int  # the highest ID that this checkpoint or an earlier one covers
    gaps: Sequence[Gap]


def rows_digest(macs: Sequence[tuple[int, str | None]]) -> str:
    """Of each row's ID and MAC, in order."""
    return digest(macs)


def write_checkpoint(body: CheckpointBody) -> Json:
    return {
        "kind": "checkpoint",
        "number": body.number,
        "previous": body.previous,
        "at": body.at.isoformat(),
        "rows": [[span.first, span.last] for span in body.rows],
        "digest": body.rows_digest,
        "up_to": body.up_to,
        "gaps": [[gap.span.first, gap.span.last, gap.since.isoformat()] for gap in body.gaps],
    }


def _read_checkpoint_1(stored: Json) -> CheckpointBody:
    return CheckpointBody(
        number=stored["number"],
        previous=stored["previous"],
        at=datetime.fromisoformat(stored["at"]),
        rows=[Span(first, last) for first, last in stored["rows"]],
        rows_digest=stored["digest"],
        up_to=stored["up_to"],
        gaps=[Gap(Span(first, last), datetime.fromisoformat(since)) for first, last, since in stored["gaps"]],
    )


_CHECKPOINT: Format[Callable[[Json], CheckpointBody]] = Format("A checkpoint", {1: _read_checkpoint_1})


def read_checkpoint(stored: Json) -> CheckpointBody:
    return _CHECKPOINT.reader_for(stored)(stored)
