"""What a member's program uses to bid."""

from contextlib import suppress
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


def _opened(sheet: Sheet | HeldSheet, content: Content, mark_cents: int) -> Json:
    return {
        "id": sheet.pk,
        "status": "accepted" if isinstance(sheet, Sheet) else "held",
        "receipt": getattr(sheet, "receipt", None),
        "sheet": content.json,
        "warnings": [vars(warning) for warning in price_warnings(content.lines, mark_cents)],
    }


def _read_sheet(data: Any) -> tuple[list[Line], bool]:
    """Nested serializers cost more than all the rest of a bid, so they read only what is not plainly well-formed."""
    with suppress(Invalid, KeyError, TypeError, AttributeError):
        lines, short = data["lines"], data.get("short", False)
        if (
            data.keys() <= {"lines", "short"}
            and type(short) is bool
            and all(map(_is_plain, lines))
            and 0 < len(lines) <= MAX_LINES
        ):
            return [Line(parse_percent(line["percent"]), parse_money(line["price"])) for line in lines], short
    valid = validated(SheetBody, data)
    return [Line(line["percent"], line["price"], line.get("third_party", "")) for line in valid["lines"]], valid[
        "short"
    ]


def _is_plain(line: Json) -> bool:
    return len(line) == 2 and type(line["percent"]) is type(line["price"]) is str


@route("GET rounds/<id:id>/obligation/", Permission.READ, returns=ObligationSerializer)
def read_obligation(actor: Actor, id: int) -> Json:
    """Read what your firm must bid, by when, and whether it has."""
    round = get_object_or_404(rounds_for(actor), pk=id)
    participant = participant_of(round.auction, actor)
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
    max_bytes=2 * 2**20,
    example={"lines": [{"percent": "30", "price": "-505000000.00"}, {"percent": "20", "price": "-520000000.00"}]},
)
def submit_sheet(actor: Actor, data: tuple[list[Line], bool], id: int) -> Answer:
    """Submit a sheet, which replaces your firm's last.

    201 means that it counts. 202 means that your firm requires a second person, and the sheet is held for release.
    """
    lines, short = data
    done = bidding.submit_sheet(id, lines, declared_short=short, actor=actor)
    return Answer(_opened(*done), 201 if isinstance(done.sheet, Sheet) else 202)


@route("GET rounds/<id:id>/held-sheet/", Permission.READ, returns=OpenedSheetSerializer)
def read_held_sheet(actor: Actor, id: int) -> Answer:
    """Read your firm's sheet that awaits a second person."""
    held = get_object_or_404(held_sheets(actor.require_firm(Permission.READ)), round=id)
    return Answer(_opened(held, open_sheet(held, actor=actor), held.round.mark_cents), 200)


@route("POST rounds/<id:id>/held-sheet/<id:held>/release/", Permission.BID, returns=OpenedSheetSerializer, status=201)
def release_sheet(actor: Actor, id: int, held: int) -> Answer:
    """Release a held sheet, with a key of another person than the one who prepared it."""
    return Answer(_opened(*bidding.release_sheet(id, held, actor=actor)), 201)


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
