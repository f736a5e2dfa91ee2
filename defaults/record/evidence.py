"""Released names for the checks of a sheet in a record of format 1."""

from collections.abc import Mapping

from auctions.sheet_format import Content
from common.signing import Json
from defaults.record.format_1.evidence import require_counted, signed_manifest
from defaults.record.verdict import require, require_equal

__all__ = ["counted_sheet", "require", "require_equal", "signed_manifest"]


def counted_sheet(entry: Json, manifest: Json, keys: Mapping[str, str], place: str) -> Content:
    """A sheet that the house acknowledged in time, for this round, and listed at the close."""
    require_counted(entry, manifest, keys, place)
    return Content.from_json(entry["sheet"])
