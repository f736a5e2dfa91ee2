"""Working an OTC Options Auction out again from the house's record."""

from collections.abc import Collection, Sequence
from fractions import Fraction

from common.signing import Json
from defaults.record.format_1 import house_auctions as format_1
from defaults.record.format_1.house_auctions import Sale
from defaults.record.format_1.rules.auction import FAILED, Sheets, earns_private_sale_credit
from defaults.record.format_1.rules.numbers import read_exact_money, read_money, read_percent
from defaults.record.format_2 import rules
from defaults.record.format_2.evidence import require_void_sold_nothing, round_that_earns_credit
from defaults.record.format_2.house_lots import Lot, Setting
from defaults.record.verdict import Trusted, require, require_equal


def work_out_auction(auction: Json, setting: Setting, path: str) -> Lot:
    """`path` is its place in the record, for what is taken on trust."""
    check = _Check(auction, setting, path)
    for index, round in enumerate(auction["rounds"]):
        check.work_out_round(round, f"{auction['name']}, round {index + 1}", f"{path}.rounds.{index}")
    if auction["remainder"]:
        check.work_out_remainder(auction["remainder"])

    lot = check.lot
    lot.counts = not lot.sale.unsold
    if auction["withdrawn"]:
        require(lot.sale.unsold == 1, f"{auction['name']}: it was withdrawn, though it had sold something.")
        lot.sale.unsold = Fraction(0)
    return lot


class _Check:
    def __init__(self, auction: Json, setting: Setting, path: str) -> None:
        self.auction = auction
        self.setting = setting
        self.path = path
        self.lot = Lot(Sale(read_money(auction["nav"]), [position["quantity"] for position in auction["positions"]]))
        self.ranked: list[Sheets] = []  # of each round so far

    def work_out_round(self, round: Json, place: str, path: str) -> None:
        sale = self.lot.sale
        require(sale.unsold, f"{place}: the lot was already sold.")
        require_void_sold_nothing(round, place)
        self._take_offer(round, place, path)
        ranked = self._ranked_sheets(round, self._minimum_bids(round, place, path), place)
        self.ranked.append(ranked)

        share_on_offer = sale.unsold
        tolerance_cents = read_exact_money(self.auction["outlier_tolerance"])
        result = format_1._decide(round, ranked, sale, tolerance_cents, place)
        self.lot.round_results.append(result)
        for member, award in result["awards"].items():
            self.lot.paid_to_house[member, "award"] += read_money(award["cash"])

        could_win = round["minimum_bids"].keys() - round["left_out"]
        require(result["awards"] or not round["excused"], f"{place}: a member is excused from a sale of nothing.")
        sale.sales.append((share_on_offer - sale.unsold, self._excused(round["excused"], could_win, place)))
        if out := sorted(set(self.auction["seats"]) - could_win):
            what = f"{place}: that {', '.join(out)} had dropped out, and whether it was the house that kept each out."
            self._trust(what, f"{path}.left_out", f"{path}.left_out.*", f"{path}.excused", f"{path}.excused.*")

    def _trust(self, what: str, *fields: str) -> None:
        self.lot.trusted.append(Trusted(what, list(fields)))

    def _take_offer(self, offer: Json, place: str, path: str) -> None:
        self.lot.sale.quantities = format_1._offered(offer, self.lot.sale.quantities, place)
        if offer["amendments"]:
            what = f"{place}: that the lot was amended, and what it then held."
            self._trust(what, f"{path}.amendments", f"{path}.amendments.*", f"{path}.offered.*")

    def _levels_of(self, members: Collection[str], place: str) -> dict[str, int]:
        """A member whose margin is no longer among those frozen keeps its seat, with no level."""
        require(len(set(members)) == len(members), f"{place}: a member is listed twice.")
        for member in members:
            require(member in self.auction["seats"], f"{place}: {member} has no seat in the auction.")
        return {member: self.setting.levels_ppm.get(member, 0) for member in members}

    def _minimum_bids(self, round: Json, place: str, path: str) -> dict[str, int]:
        stated = {member: read_percent(percent) for member, percent in round["minimum_bids"].items()}
        if stated == rules.minimum_bids(self._levels_of(stated, place)):
            return stated
        if self.setting.upgraded and stated.items() <= rules.minimum_bids(self.setting.levels_ppm).items():
            what = f"{place}: that it opened before the upgrade, when a dropout raised nobody's minimum bid."
            self._trust(what, f"{path}.minimum_bids")
            return stated
        nothing_is_sold = round["outcome"] == FAILED and self.lot.sale.unsold == 1
        require(
            self.setting.frozen_again and nothing_is_sold, f"{place}: the minimum bids do not follow from the levels."
        )
        what = f"{place}: the minimum bids, which came from levels that have since been frozen again."
        self._trust(what, f"{path}.minimum_bids", f"{path}.minimum_bids.*")
        return stated

    def _ranked_sheets(self, round: Json, minimums_ppm: dict[str, int], place: str) -> Sheets:
        bidders = format_1.Setting(
            levels_ppm=self._levels_of(minimums_ppm, place),
            minimum_bids_ppm=minimums_ppm,
            survivors=(),
            keys=self.setting.keys,
        )
        counted = format_1._counted_sheets(round, bidders, place)
        left_out = self._levels_of(round["left_out"], place).keys()
        require(left_out <= minimums_ppm.keys(), f"{place}: a member dropped out of a round that it was not in.")
        require_equal(sorted(round["struck"]), sorted(counted.keys() & left_out), f"{place}: the sheets set aside")
        return {member: lines for member, lines in counted.items() if member not in left_out}

    def _excused(self, members: Sequence[str], could_win: Collection[str], place: str) -> dict[str, int]:
        for member in members:
            require(member not in could_win, f"{place}: {member} is excused, though it was not kept out.")
        return self._levels_of(members, place)

    def work_out_remainder(self, remainder: Json) -> None:
        lot = self.lot
        place = f"{self.auction['name']}, remainder"
        path = f"{self.path}.remainder"
        require(lot.sale.unsold and self.ranked, f"{place}: there was none.")
        self._take_offer(remainder, place, path)
        self._take_proceeds(remainder, place, path)

        earned = self._earned_credit()
        for member in remainder["credited"]:
            require(member in earned, f"{place}: {member}'s credit for it is wrong.")
        if uncredited := sorted(earned.difference(remainder["credited"])):
            what = f"{place}: the suspension of {', '.join(uncredited)}, which earned a credit for it and has none."
            self._trust(what, f"{path}.credited")
        lot.remainder_credits_ppm = self._levels_of(remainder["credited"], place)
        lot.remainder_credits_ppm |= self._excused(remainder["excused"], remainder["credited"], place)
        lot.remainder_share = lot.sale.unsold
        lot.sale.sales.append((lot.remainder_share, lot.remainder_credits_ppm))
        lot.sale.unsold = Fraction(0)
        what = f"{place}: how it left the lot, and which members the house was then keeping out."
        self._trust(what, f"{path}.kind", f"{path}.excused", f"{path}.excused.*")

    def _take_proceeds(self, remainder: Json, place: str, path: str) -> None:
        proceeds = read_money(remainder["proceeds"])
        buying_member = remainder["buying_member"]
        if remainder["kind"] != "sold":
            is_unsold = not (proceeds or remainder["buyer"]) and buying_member is None
            require(is_unsold, f"{place}: it was not sold, yet has a buyer or proceeds.")
            return
        self.lot.sale.cash_cents += proceeds
        if buying_member is not None:
            require(buying_member == remainder["buyer"].strip().upper(), f"{place}: the buyer is not that member.")
            self.lot.paid_to_house[buying_member, "private_sale"] += proceeds
        what = f"{place}: the private sale's buyer and proceeds."
        self._trust(what, f"{path}.buyer", f"{path}.buying_member", f"{path}.proceeds")

    def _earned_credit(self) -> set[str]:
        rounds = self.auction["rounds"]
        index = round_that_earns_credit(rounds)
        if index is None:
            return set(rounds[-1]["minimum_bids"])
        return {
            member
            for member, minimum in rounds[index]["minimum_bids"].items()
            if earns_private_sale_credit(self.ranked[index].get(member, []), read_percent(minimum))
        }
