"""Checking one member's part in an OTC Options Auction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from common.signing import Json
from defaults.record.format_1 import member_auctions as format_1
from defaults.record.format_1.rules.auction import FAILED, MINIMUM_BIDS_PPM, Line, earns_private_sale_credit, left_after
from defaults.record.format_1.rules.numbers import WHOLE, read_money, read_percent
from defaults.record.format_1.rules.waterfall import LotWon
from defaults.record.format_2 import rules
from defaults.record.format_2.evidence import require_void_sold_nothing, round_that_earns_credit
from defaults.record.verdict import Trusted, require


@dataclass(frozen=True)
class Seat:
    member: str
    level_ppm: int
    keys: Mapping[str, str]
    frozen_again: bool  # so a round that sold nothing may have had other levels
    upgraded: bool  # so a round may be from a release in which minimum bids never changed


@dataclass
class OwnLot:
    """What a mechanism's check makes of an auction."""

    counted: LotWon | None = None  # in the Priority Charge
    unsold: Fraction = Fraction(1)
    paid_to_house: int = 0
    findings: list[str] = field(default_factory=list)
    trusted: list[Trusted] = field(default_factory=list)


def check_own_auction(auction: Json, seat: Seat, path: str) -> OwnLot:
    """`path` is its place in the record, for what is taken on trust."""
    name = auction["name"]
    check = _Check(seat)
    lot = check.lot
    for index, round in enumerate(auction["rounds"]):
        check.check_round(round, f"{name}, round {index + 1}", f"{path}.rounds.{index}")
    lengths = {len(round["offered"]) for round in auction["rounds"] if round["award"]}
    require(len(lengths) <= 1, f"{name}: the rounds do not offer the same positions.")

    if auction["remainder"]:
        check.check_remainder(auction, f"{path}.remainder")
    elif not lot.unsold:
        lot.counted = LotWon(read_money(auction["nav"]), check.won_ppm)
    if auction["withdrawn"]:
        require(lot.unsold == 1, f"{name}: it was withdrawn, though it had sold something.")
        lot.unsold = Fraction(0)
        lot.findings.append(f"{name} was withdrawn, and counts for nothing.")
    elif lot.unsold:
        lot.findings.append(f"{name} has a part unsold, so its NAV and awards do not count yet.")
    return lot


class _Check:
    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self.lot = OwnLot()
        self.won_ppm = Fraction(0)
        self.ranked: list[Sequence[Line]] = []  # the member's lines in each round so far

    def check_round(self, round: Json, place: str, path: str) -> None:
        lot = self.lot
        seat = self.seat
        require(lot.unsold, f"{place}: the lot was already sold.")
        require_void_sold_nothing(round, place)
        bidder = format_1.Bidder(member=seat.member, level_ppm=seat.level_ppm, keys=seat.keys)
        lines = format_1._own_lines(round, bidder, self._minimum_bid(round, place, path), place)
        if round["left_out"]:
            lines = []
        self.ranked.append(lines)
        share_ppm = format_1._own_award(round, lines, place)
        if round["award"]:
            lot.paid_to_house += read_money(round["award"]["cash"])

        sold_ppm = read_percent(round["sold"])
        self.won_ppm += lot.unsold * share_ppm
        is_out = round["left_out"] or round["minimum_bid"] is None
        if round["excused"]:
            require(is_out and sold_ppm, f"{place}: the member is excused, though it was kept out of no sale.")
            self.won_ppm += lot.unsold * Fraction(sold_ppm, WHOLE) * seat.level_ppm
        lot.unsold = left_after(lot.unsold, sold_ppm)

        if is_out:
            lot.findings.append(f"{place}: the member had dropped out, and no sheet of its counted.")
            what = f"{place}: that the member had dropped out, and whether it was the house that kept it out."
            fields = [f"{path}.{name}" for name in ("minimum_bid", "left_out", "excused", "own")]
            lot.trusted.append(Trusted(what, fields))
        else:
            lot.findings.append(format_1._finding(round, share_ppm, place))

    def _minimum_bid(self, round: Json, place: str, path: str) -> int:
        if round["minimum_bid"] is None:
            require(not (round["own"] or round["left_out"]), f"{place}: the member took part with no minimum bid.")
            return 0
        minimum_ppm = read_percent(round["minimum_bid"])
        if self._follows_from_level(minimum_ppm, among_ppm=read_percent(round["levels_bidding"])):
            return minimum_ppm
        if self.seat.upgraded and self._follows_from_level(minimum_ppm, among_ppm=WHOLE):
            return minimum_ppm
        nothing_is_sold = round["outcome"] == FAILED and self.lot.unsold == 1
        require(self.seat.frozen_again and nothing_is_sold, f"{place}: the minimum bid does not follow from the level.")
        what = f"{place}: the minimum bid, which came from levels that have since been frozen again."
        self.lot.trusted.append(Trusted(what, [f"{path}.minimum_bid"]))
        return minimum_ppm

    def _follows_from_level(self, minimum_ppm: int, *, among_ppm: int) -> bool:
        if not self.seat.level_ppm <= among_ppm <= WHOLE:
            return False
        exact = Fraction(MINIMUM_BIDS_PPM * self.seat.level_ppm, among_ppm or 1)
        return abs(minimum_ppm - min(exact, Fraction(WHOLE))) < 1

    def check_remainder(self, auction: Json, path: str) -> None:
        lot = self.lot
        remainder = auction["remainder"]
        place = f"{auction['name']}, remainder"
        require(lot.unsold and self.ranked, f"{place}: there was none.")
        carried = Fraction(remainder["carried"])
        most_carried = 1 if remainder["kind"] == "taken_out" else 0
        require(carried <= most_carried, f"{place}: more was carried into another lot than was taken out.")

        fields = [f"{path}.kind", f"{path}.carried"]
        what = f"{place}: how it left the lot, and how much of it joined another."
        earned = self._earned_credit(auction["rounds"])
        if remainder["credited"]:
            require(earned and not remainder["excused"], f"{place}: the member's credit for it is wrong.")
        else:
            fields.append(f"{path}.excused")
            what += " Whether the house was then keeping the member out."
            if earned:
                fields.append(f"{path}.credited")
                what += " That the member was suspended, since it earned a credit and has none."
        lot.trusted.append(Trusted(what, fields))

        credit_ppm = self.seat.level_ppm if remainder["credited"] or remainder["excused"] else 0
        whole = LotWon(read_money(auction["nav"]), self.won_ppm + lot.unsold * credit_ppm)
        lot.counted = rules.less_what_was_carried(whole, carried * lot.unsold, credit_ppm)
        lot.unsold = Fraction(0)

    def _earned_credit(self, rounds: Sequence[Json]) -> bool:
        index = round_that_earns_credit(rounds)
        if index is None:
            return rounds[-1]["minimum_bid"] is not None
        minimum = rounds[index]["minimum_bid"]
        return minimum is not None and earns_private_sale_credit(self.ranked[index], read_percent(minimum))
