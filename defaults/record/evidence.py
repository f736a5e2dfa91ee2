"""Checks that both kinds of record need."""

from collections.abc import Mapping
from datetime import datetime

from auctions.sheet_format import Content
from common.errors import Invalid
from common.signing import Json, digest, is_signed


def require(holds: object, fault: str) -> None:
    if not holds:
        raise Invalid(fault, code="does_not_verify")


def require_equal(stated: object, worked_out: object, place: str) -> None:
    """Names the first figure that differs."""
    if isinstance(stated, dict) and isinstance(worked_out, dict):
        for key in {**worked_out, **stated}:
            require_equal(stated.get(key), worked_out.get(key), f"{place}.{key}")
    elif (
        isinstance(stated, list)
        and isinstance(worked_out, list)
        and len(stated) == len(worked_out)
        and stated != worked_out
    ):
        for index, pair in enumerate(zip(stated, worked_out, strict=True)):
            require_equal(*pair, f"{place}[{index}]")
    else:
        require(stated == worked_out, f"{place} is stated as {stated}, but works out as {worked_out}.")


def signed_manifest(round: Json, keys: Mapping[str, str], place: str) -> Json:
    require(is_signed(round["manifest"], "manifest", keys), f"{place}: the list of digests is not signed by the house.")
    return round["manifest"]["body"]


def counted_sheet(entry: Json, manifest: Json, keys: Mapping[str, str], place: str) -> Content:
    """A sheet that the house acknowledged in time, for this round, and listed at the close."""
    content, receipt = Content.from_json(entry["sheet"]), entry["receipt"]["body"]
    whose = f"{place}: the sheet of {content.member}"
    require(is_signed(entry["receipt"], "receipt", keys), f"{whose} has a receipt that the house did not sign.")
    require(digest(entry["sheet"]) == receipt["digest"], f"{whose} does not match its receipt.")
    require(content.member == receipt["member"], f"{whose} has another member's receipt.")
    require(content.round == receipt["round"] == manifest["round"], f"{whose} is for another round.")
    received, deadline = map(datetime.fromisoformat, (receipt["received_at"], manifest["deadline"]))
    require(received < deadline, f"{whose} arrived after the deadline.")
    require(receipt["digest"] in manifest["digests"], f"{whose} is not among those that were counted.")
    return content
