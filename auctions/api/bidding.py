"""What a member's program uses to bid."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from auctions.api.serializers import (
    ObligationSerializer,
    OpenedSheetSerializer,
    ParticipantSerializer,
    SheetBody,
    SheetSerializer,
)
from auctions.models import HeldSheet, Participant, Sheet
from auctions.services import bidding
from auctions.services.access import auctions_for, held_sheets, participant_of, rounds_for, sheets_for
from auctions.services.sealing import open_sheet
from auctions.sheet_format import Content
from auctions.sheets import MAX_LINES, Line, price_warnings
from common import clock
from common.access import READERS, Actor, Permission
from common.api.fields import ID_FILTER, CodeField
from common.api.routes import Answer, Routes, validated
from common.errors import Invalid
from common.money import parse_money, parse_percent
from common.signing import Json

route = Routes("Bidding")

_LARGEST_SHEET_BYTES = 2 * 2**20


def _opened(sheet: Sheet | HeldSheet, content: Content, mark_cents: int) -> Json:
    warnings = [
        {"message": warning.message, "field": warning.field, "line": warning.line}
        for warning in price_warnings(content.lines, mark_cents)
    ]
    return {
        "id": sheet.pk,
        "status": "accepted" if isinstance(sheet, Sheet) else "held",
        "receipt": sheet.receipt if isinstance(sheet, Sheet) else None,
        "sheet": content.json,
        "warnings": warnings,
    }


def _read_sheet(data: Any) -> tuple[list[Line], bool]:
    """The lines, and whether the sheet is declared short.

    Nested serializers cost more than all the rest of a bid, so they read only what is not plainly well-formed.
    """
    lines = _plain_lines(data)
    if lines:
        return lines, data.get("short", False)
    valid = validated(SheetBody, data)
    lines = [Line(line["percent"], line["price"], line.get("third_party", "")) for line in valid["lines"]]
    return lines, valid["short"]


def _plain_lines(data: Any) -> list[Line] | None:
    """None where the serializer must read the sheet, or say what is wrong with it."""
    if not isinstance(data, dict) or not data.keys() <= {"lines", "short"}:
        return None
    if type(data.get("short", False)) is not bool:
        return None
    lines = data.get("lines")
    if not isinstance(lines, list) or not 0 < len(lines) <= MAX_LINES:
        return None
    if not all(_is_plain(line) for line in lines):
        return None
    try:
        return [Line(parse_percent(line["percent"]), parse_money(line["price"])) for line in lines]
    except Invalid:
        return None


def _is_plain(line: Any) -> bool:
    """A percentage and a price, both as text, and nothing else."""
    if not isinstance(line, dict) or len(line) != 2:
        return False
    return type(line.get("percent")) is str and type(line.get("price")) is str


@route("GET rounds/<id:id>/obligation/", Permission.READ, returns=ObligationSerializer)
def read_obligation(actor: Actor, id: int) -> Json:
    """Read what your firm must bid, by when, and whether it has."""
    round = get_object_or_404(rounds_for(actor), pk=id)
    participant = participant_of(round.auction, actor)
    if round.minimum_bids_ppm is not None:
        # Not saved: the seat holds the latest round's minimum, and this may be an earlier round.
        participant.minimum_bid_ppm = round.minimum_bids_ppm.get(participant.member_id, 0)
    sheet = round.sheets.filter(member=participant.member).last()
    return {"round": round, "participant": participant, "sheet": sheet, "now": clock.now()}


@route("POST auctions/<id:id>/acknowledgement/", Permission.BID, returns=ParticipantSerializer)
def acknowledge_terms(actor: Actor, id: int) -> Participant:
    """Accept the auction's confidentiality terms, which opens its positions to your firm."""
    auction = get_object_or_404(auctions_for(actor), pk=id)
    bidding.acknowledge_terms(auction, actor=actor)
    return participant_of(auction, actor)


@route(
    "POST rounds/<id:id>/sheets/",
    Permission.BID,
    body=SheetBody,
    read=_read_sheet,
    returns=OpenedSheetSerializer,
    status=201,
    also=(202,),
    max_bytes=_LARGEST_SHEET_BYTES,
    write_first=True,
    example={"lines": [{"percent": "30", "price": "-505000000.00"}, {"percent": "20", "price": "-520000000.00"}]},
)
def submit_sheet(actor: Actor, data: tuple[list[Line], bool], id: int) -> Answer:
    """Submit a sheet, which replaces your firm's last.

    201 means that it counts. 202 means that your firm requires a second person, and the sheet is held for release.
    """
    lines, short = data
    submitted = bidding.submit_sheet(id, lines, declared_short=short, actor=actor)
    status = 201 if isinstance(submitted.sheet, Sheet) else 202
    return Answer(_opened(submitted.sheet, submitted.content, submitted.mark_cents), status)


@route("GET rounds/<id:id>/held-sheet/", Permission.READ, returns=OpenedSheetSerializer)
def read_held_sheet(actor: Actor, id: int) -> Answer:
    """Read your firm's sheet that awaits a second person."""
    member = actor.require_firm(Permission.READ)
    held = get_object_or_404(held_sheets(member), round=id)
    return Answer(_opened(held, open_sheet(held, actor=actor), held.round.mark_cents), 200)


@route("POST rounds/<id:id>/held-sheet/<id:held>/release/", Permission.BID, returns=OpenedSheetSerializer, status=201)
def release_sheet(actor: Actor, id: int, held: int) -> Answer:
    """Release a held sheet, with a key of another person than the one who prepared it."""
    released = bidding.release_sheet(id, held, actor=actor)
    return Answer(_opened(released.sheet, released.content, released.mark_cents), 201)


@route(
    "GET sheets/",
    *READERS,
    returns=SheetSerializer,
    paged=True,
    filters={"round": ("round", ID_FILTER), "member": ("member", CodeField())},
)
def list_sheets(actor: Actor) -> QuerySet[Sheet]:
    """List every version of the sheets, without their lines. A firm sees only its own."""
    return sheets_for(actor)


@route("GET sheets/<id:id>/", *READERS, returns=OpenedSheetSerializer)
def read_sheet(actor: Actor, id: int) -> Answer:
    """Open a sheet: your own firm's, or for the house any sheet of a closed round."""
    sheet = get_object_or_404(sheets_for(actor), pk=id)
    return Answer(_opened(sheet, open_sheet(sheet, actor=actor), sheet.round.mark_cents), 200)
