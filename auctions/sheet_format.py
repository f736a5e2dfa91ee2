"""A sheet as it is sealed, digested and shown in a record."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from auctions.sheets import Line, total_ppm
from common.money import money_text, parse_money, parse_percent, percent_text
from common.signing import Json


@dataclass(frozen=True)
class Content:
    round: str
    member: str
    lines: Sequence[Line]
    short: bool
    nonce: str  # without it, prices could be guessed from the digest

    @property
    def total_ppm(self) -> int:
        return total_ppm(self.lines)

    @cached_property
    def json(self) -> Json:
        lines = [
            {"percent": percent_text(share), "price": money_text(price), "third_party": party}
            for share, price, party in self.lines
        ]
        return {"round": self.round, "member": self.member, "lines": lines, "short": self.short, "nonce": self.nonce}

    @classmethod
    def from_json(cls, data: Json) -> "Content":
        lines = [Line(parse_percent(x["percent"]), parse_money(x["price"]), x["third_party"]) for x in data["lines"]]
        return cls(data["round"], data["member"], lines, data["short"], data["nonce"])
