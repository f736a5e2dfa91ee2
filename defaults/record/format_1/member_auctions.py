"""Checking one member's part in an auction."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from common.signing import Json, digest
from defaults.record.format_1.evidence import require_counted, require_share, signed_manifest, valid_lines
from defaults.record.format_1.rules import auction as rules
from defaults.record.format_1.rules.auction import Line
from defaults.record.format_1.rules.numbers import WHOLE, percent_words, read_money, read_percent
from defaults.record.format_1.rules.waterfall import LotWon
from defaults.record.verdict import require


class Bidder(NamedTuple):
    member: str
    level_ppm: int
    keys: Mapping[str, str]


def check_own_auction(auction: Json, bidder: Bidder) -> tuple[LotWon, list[str]]:
    """What the member won of the lot, and a finding for each round."""
    name = auction["name"]
    minimum_bid_ppm = read_percent(auction["minimum_bid"])
    exact_minimum = min(Fraction(bidder.level_ppm * rules.MINIMUM_BIDS_PPM, WHOLE), Fraction(WHOLE))
    require(abs(minimum_bid_ppm - exact_minimum) < 1, f"{name}: the minimum bid does not follow from the level.")
    require(auction["rounds"], f"{name}: the lot was sold with no round.")

    unsold = Fraction(1)
    won_ppm = Fraction(0)
    lines: list[Line] = []
    findings = []
    for number, round in enumerate(auction["rounds"], 1):
        place = f"{name}, round {number}"
        require(unsold, f"{place}: the lot was already sold.")
        lines = _own_lines(round, bidder, minimum_bid_ppm, place)
        share_ppm = _own_award(round, lines, place)
        won_ppm += unsold * share_ppm
        unsold = rules.left_after(unsold, read_percent(round["sold"]))
        findings.append(_finding(round, share_ppm, place))

    lengths = {len(round["offered"]) for round in auction["rounds"] if round["award"]}
    require(len(lengths) <= 1, f"{name}: the rounds do not offer the same positions.")
    require(bool(unsold) == auction["sold_privately"], f"{name}: the parts sold do not add up.")
    if rules.earns_private_sale_credit(lines, minimum_bid_ppm):
        won_ppm += unsold * bidder.level_ppm
    return LotWon(read_money(auction["nav"]), won_ppm), findings


def _finding(round: Json, share_ppm: int, place: str) -> str:
    if not round["own"]:
        return f"{place}: the record shows no sheet of this member's, and no award."
    return (
        f"{place}: the sheet with digest {digest(round['own']['sheet'])} was counted, "
        f"and an award of {percent_words(share_ppm)} follows from the price."
    )


def _own_lines(round: Json, bidder: Bidder, minimum_bid_ppm: int, place: str) -> list[Line]:
    manifest = signed_manifest(round, bidder.keys, place)
    own = round["own"]
    if not own:
        return []
    require_counted(own, manifest, bidder.keys, place)
    require(own["sheet"]["member"] == bidder.member, f"{place}: the sheet is another member's.")
    return valid_lines(own["sheet"], minimum_bid_ppm, place)


def _own_award(round: Json, lines: list[Line], place: str) -> int:
    """The member's share of the round's lot."""
    award = round["award"]
    sold_ppm = read_percent(round["sold"])
    if not award:
        require(not round["offered"], f"{place}: the positions offered are shown with no award.")
    if round["outcome"] == rules.FAILED:
        require(not award and not sold_ppm, f"{place}: a failed round sold something.")
        require(round["price"] is None and round["tie"] is None, f"{place}: a failed round has a price.")
        return 0

    require(_may_sell(round["outcome"], sold_ppm), f"{place}: the rules do not allow that share to be sold.")
    require(round["price"] is not None, f"{place}: something was sold at no price.")
    price = read_money(round["price"])
    share_ppm = read_percent(award["percent"]) if award else 0
    _require_share_follows_from_price(round, lines, share_ppm, price, place)
    _require_others_could_win_the_rest(round, sold_ppm - share_ppm, place)
    if award:
        require(share_ppm > 0, f"{place}: the award is of nothing.")
        cash = rules.round_cash(price, sold_ppm)
        require_share(read_money(award["cash"]), of=cash, weight=share_ppm, among=sold_ppm, what=f"{place}: the cash")
        require(len(award["quantities"]) == len(round["offered"]), f"{place}: the positions won are not those offered.")
        for offered, won in zip(round["offered"], award["quantities"], strict=True):
            require_share(won, of=offered, weight=share_ppm, among=WHOLE, what=f"{place}: a position won")
    return share_ppm


def _may_sell(outcome: str, sold_ppm: int) -> bool:
    if outcome == rules.FULL:
        return sold_ppm == WHOLE
    return rules.LEAST_AWARD_PPM <= sold_ppm < WHOLE


def _require_share_follows_from_price(round: Json, lines: list[Line], share_ppm: int, price: int, place: str) -> None:
    above_ppm = rules.total_above(lines, price)
    at_price_ppm = rules.total_at(lines, price)
    tie = round["tie"]
    is_tied = round["outcome"] == rules.FULL and at_price_ppm > 0
    if not is_tied:
        require(share_ppm == above_ppm + at_price_ppm, f"{place}: the award does not follow from the price.")
        require(not tie, f"{place}: a tie is shown in which the member had no part.")
        return

    require(tie, f"{place}: the member bid at the price, but the tie is not shown.")
    left_ppm = read_percent(tie["left"])
    all_at_price_ppm = read_percent(tie["bid"])
    require(0 < left_ppm <= WHOLE - above_ppm, f"{place}: that much cannot have been left at the price.")
    require(all_at_price_ppm >= max(left_ppm, at_price_ppm), f"{place}: more than that was bid at the price.")
    require_share(
        share_ppm - above_ppm,
        of=left_ppm,
        weight=at_price_ppm,
        among=all_at_price_ppm,
        what=f"{place}: the award",
    )


def _require_others_could_win_the_rest(round: Json, rest_ppm: int, place: str) -> None:
    require(rest_ppm >= 0, f"{place}: the award is more than was sold.")
    other_sheets = len(round["manifest"]["body"]["digests"])
    if round["own"]:
        other_sheets -= 1
    require(other_sheets or not rest_ppm, f"{place}: part of the lot was sold to others, but no other sheet counted.")
