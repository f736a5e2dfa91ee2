"""A sheet as it is sealed and digested."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from auctions.sheets import Line
from common.formats import Format
from common.money import fixed_text, parse_fixed
from common.signing import Json

NEWEST_VERSION = 1

_PERCENT_PLACES = 4
_PRICE_PLACES = 2


class StoredSheet(NamedTuple):
    """What a sheet of any version says."""

    version: int
    round_uid: str
    member: str
    lines: Sequence[Line]
    short: bool
    nonce: str


def sealing_context(round_uid: str, member: str) -> str:
    """Ties the sealed bytes to their row. A sheet's version is inside the seal, so every version must use this."""
    return f"sheet:{round_uid}:{member}"


def write_sheet(sheet: StoredSheet) -> Json:
    """In the sheet's own version, because its receipt holds the digest of exactly that."""
    return _WRITERS[sheet.version](sheet)


def read_sheet(stored: Json) -> StoredSheet:
    return _FORMAT.reader_for(stored)(stored)


def _write_version_1(sheet: StoredSheet) -> Json:
    lines = [
        {
            "percent": fixed_text(line.share_ppm, _PERCENT_PLACES),
            "price": fixed_text(line.price_cents, _PRICE_PLACES),
            "third_party": line.third_party,
        }
        for line in sheet.lines
    ]
    return {
        "round": sheet.round_uid,
        "member": sheet.member,
        "lines": lines,
        "short": sheet.short,
        "nonce": sheet.nonce,
    }


def _read_version_1(stored: Json) -> StoredSheet:
    lines = [
        Line(
            share_ppm=parse_fixed(line["percent"], _PERCENT_PLACES),
            price_cents=parse_fixed(line["price"], _PRICE_PLACES),
            third_party=line["third_party"],
        )
        for line in stored["lines"]
    ]
    return StoredSheet(
        version=1,
        round_uid=stored["round"],
        member=stored["member"],
        lines=lines,
        short=stored["short"],
        nonce=stored["nonce"],
    )


_WRITERS: dict[int, Callable[[StoredSheet], Json]] = {1: _write_version_1}
_FORMAT = Format("A sheet", readers={1: _read_version_1})
