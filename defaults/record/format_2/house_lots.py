"""A lot in the house's record, whatever its mechanism, and what the lots count for in the Priority Charge."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from common.signing import Json
from defaults.record.format_1.house_auctions import Sale
from defaults.record.format_1.rules.auction import won_by
from defaults.record.format_1.rules.waterfall import LotWon
from defaults.record.format_2 import rules
from defaults.record.verdict import Trusted, require


@dataclass(frozen=True)
class Setting:
    """What is the same for every auction of a default."""

    levels_ppm: Mapping[str, int]
    keys: Mapping[str, str]
    frozen_again: bool  # so a round that sold nothing may have had other levels
    upgraded: bool  # so a round may be from a release in which minimum bids never changed


@dataclass
class Lot:
    """What a mechanism's check makes of an auction."""

    sale: Sale
    counts: bool = False  # in the Priority Charge
    round_results: list[Json] = field(default_factory=list)
    paid_to_house: Counter[tuple[str, str]] = field(default_factory=Counter)  # by member and purpose
    trusted: list[Trusted] = field(default_factory=list)
    remainder_share: Fraction = Fraction(0)  # of the lot
    remainder_credits_ppm: dict[str, int] = field(default_factory=dict)
    carried: Fraction = Fraction(0)  # of the remainder, into lots that count

    def counted_for(self, member: str) -> LotWon:
        whole = LotWon(self.sale.nav_cents, won_by(member, self.sale.sales))
        credited_ppm = self.remainder_credits_ppm.get(member, 0)
        return rules.less_what_was_carried(whole, self.carried * self.remainder_share, credited_ppm)

    @property
    def counted_nav(self) -> int:
        return self.counted_for(member="").nav


def work_out_what_was_carried(auctions: Sequence[Json], lots: Sequence[Lot]) -> None:
    """Sets each lot's `carried`. No contract of a remainder joins two lots, unless the first was withdrawn."""
    gone: Counter[tuple[int, int]] = Counter()  # by lot and row
    for index, auction in enumerate(auctions):
        for part in auction["carried_in"]:
            source = part["from_lot"]
            require(0 <= source < index, f"{auction['name']}: a remainder comes from no earlier lot.")
            share = _share_of_remainder(part["quantities"], auctions[source], into=auction)
            if lots[index].counts:
                lots[source].carried += share
            if not auction["withdrawn"]:
                gone.update({(source, row): abs(quantity) for row, quantity in enumerate(part["quantities"])})
    for (source, row), contracts in gone.items():
        taken_out = auctions[source]["remainder"]["offered"][row]
        require(contracts <= abs(taken_out), f"{auctions[source]['name']}: more was carried over than was taken out.")


def _share_of_remainder(quantities: Sequence[int], source: Json, *, into: Json) -> Fraction:
    place = f"{into['name']}: what was carried over"
    remainder = source["remainder"]
    require(remainder and remainder["kind"] == "taken_out", f"{place} was not taken out of {source['name']}.")
    require(source["side"] == into["side"], f"{place} is from the other side.")
    require(any(quantities) and len(quantities) == len(remainder["offered"]), f"{place} is not that lot's positions.")
    for carried, taken_out in zip(quantities, remainder["offered"], strict=True):
        require(min(taken_out, 0) <= carried <= max(taken_out, 0), f"{place} is not part of what was taken out.")
    multipliers = [position["multiplier"] for position in source["positions"]]
    return Fraction(rules.size_of(quantities, multipliers), rules.size_of(remainder["offered"], multipliers))
