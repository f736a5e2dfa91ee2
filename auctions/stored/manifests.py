"""A manifest: the house's signed list of the sheets that counted when a round closed."""

from collections.abc import Iterable
from datetime import datetime

from common.formats import Format
from common.signing import Json


def write_manifest(*, round_uid: str, deadline: datetime, digests: Iterable[str]) -> Json:
    """The body to sign, in version 1. The digests are sorted, so that their order names no bidder."""
    return {
        "kind": "manifest",
        "round": round_uid,
        "deadline": deadline.isoformat(),
        "digests": sorted(digests),
    }


def digests_in_manifest(manifest: Json) -> list[str]:
    """A damaged manifest lists nothing, so that the audit reports each of its sheets as not counted."""
    body = manifest.get("body", {})
    return _FORMAT.reader_for(body)(body)


def _read_version_1(body: Json) -> list[str]:
    return body.get("digests", [])


_FORMAT = Format("A manifest", readers={1: _read_version_1})
