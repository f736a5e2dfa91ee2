"""An opened sheet. `auctions.stored.sheets` says how one is written and read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from auctions.sheets import Line, total_ppm
from auctions.stored.sheets import NEWEST_VERSION, StoredSheet, read_sheet, write_sheet
from common.signing import Json


@dataclass(frozen=True)
class Content:
    round: str
    member: str
    lines: Sequence[Line]
    short: bool
    nonce: str  # without it, prices could be guessed from the digest
    version: int = NEWEST_VERSION  # of the format that it is sealed in

    @property
    def total_ppm(self) -> int:
        return total_ppm(self.lines)

    @cached_property
    def json(self) -> Json:
        stored = StoredSheet(
            version=self.version,
            round_uid=self.round,
            member=self.member,
            lines=self.lines,
            short=self.short,
            nonce=self.nonce,
        )
        return write_sheet(stored)

    @classmethod
    def from_json(cls, data: Json) -> "Content":
        stored = read_sheet(data)
        return cls(
            round=stored.round_uid,
            member=stored.member,
            lines=stored.lines,
            short=stored.short,
            nonce=stored.nonce,
            version=stored.version,
        )
