"""Checking one member's record, which holds its own figures and the totals."""

from common.signing import Json, digest
from defaults.record.format_1 import trust
from defaults.record.format_1.evidence import (
    default_words,
    require_possible_deposits,
    require_rounds_once_and_in_order,
    require_share,
)
from defaults.record.format_1.layout import MEMBER_LAYOUT
from defaults.record.format_1.member_auctions import Bidder, check_own_auction
from defaults.record.format_1.member_charges import Totals, check_charges, require_possible_totals
from defaults.record.format_1.rules.numbers import WHOLE, money_words, read_money, read_percent
from defaults.record.format_1.rules.waterfall import LotWon, Survivor, won_overall
from defaults.record.verdict import Verdict, require


def check_member_record(body: Json) -> Verdict:
    MEMBER_LAYOUT(body, "body")
    member = body["member"]
    require(member != body["default"]["member"], "The defaulter is charged as a survivor.")
    require(body["version"] >= 1, "Settlements are numbered from 1.")
    totals = Totals.read(body["totals"])
    level_ppm = _level(body, totals)
    lots, findings = _check_auctions(body, level_ppm, totals)

    require_possible_deposits(body, member)
    require_possible_totals(totals)
    survivor = Survivor(
        deposit=read_money(body["deposit"]),
        deposit_left=read_money(body["deposit_left"]),
        assessable_left=read_money(body["assessable_left"]),
        level_ppm=level_ppm,
        won_ppm=won_overall(lots),
    )
    charged = check_charges(body["charges"], survivor, totals)
    findings.append(f"Charges of {money_words(charged.total_cents)} follow from the totals.")
    findings.append(
        f"The totals have the digest {digest(body['totals'])}, "
        "which must be the same in every member's record of this version."
    )
    return Verdict(
        title=f"Record for {member} of {default_words(body)}",
        findings=findings,
        taken_on_trust=trust.in_member_record(body, allows_for_rounding=charged.allows_for_rounding),
    )


def _level(body: Json, totals: Totals) -> int:
    margin = read_money(body["margin"])
    level_ppm = read_percent(body["level"])
    require(margin <= totals.margin, "The margin is above that of all participants together.")
    require_share(level_ppm, of=WHOLE, weight=margin, among=totals.margin, what="The level")
    return level_ppm


def _check_auctions(body: Json, level_ppm: int, totals: Totals) -> tuple[list[LotWon], list[str]]:
    """What the member won of each lot, and the findings."""
    auctions = body["auctions"]
    # Margins are frozen only for an auction, and a survivor whose margin counted has a seat in every one.
    if not totals.margin:
        require(not auctions and not totals.nav, "An auction was held, but the totals have no margin.")
    if not auctions:
        require(read_money(body["margin"]) == 0, "The member was a participant, but its record shows no auction.")
        return [], ["The record shows the member in no auction, with no level and no Priority Charge."]

    bidder = Bidder(member=body["member"], level_ppm=level_ppm, keys=body["public_keys"])
    lots = []
    findings = []
    for auction in auctions:
        lot, round_findings = check_own_auction(auction, bidder)
        lots.append(lot)
        findings.extend(round_findings)
    require_rounds_once_and_in_order(auctions)
    minimum_bids = {auction["minimum_bid"] for auction in auctions}
    require(len(minimum_bids) == 1, "The minimum bid is not the same in every auction.")
    require(sum(lot.nav for lot in lots) == totals.nav, "The NAVs do not add up.")
    return lots, findings
