"""Checking one member's record, which holds its own figures and the totals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from common.signing import Json, digest
from defaults.record.format_1 import member as format_1
from defaults.record.format_1.evidence import default_words, require_possible_deposits, require_rounds_once_and_in_order
from defaults.record.format_1.member_charges import Totals, check_charges, require_possible_totals
from defaults.record.format_1.rules.numbers import money_words, read_money, read_percent
from defaults.record.format_1.rules.waterfall import LotWon, Survivor, won_overall
from defaults.record.format_2 import evidence, member_otc_options, trust
from defaults.record.format_2.layout import MEMBER_LAYOUT, OTC_OPTIONS
from defaults.record.format_2.member_otc_options import OwnLot, Seat
from defaults.record.verdict import Trusted, Verdict, require

_MECHANISMS: Mapping[str, Callable[[Json, Seat, str], OwnLot]] = {OTC_OPTIONS: member_otc_options.check_own_auction}


def check_member_record(body: Json) -> Verdict:
    MEMBER_LAYOUT(body, "body")
    member = body["member"]
    require(member != body["default"]["member"], "The defaulter is charged as a survivor.")
    is_settled = body["version"] >= 1 and body["stage"] not in ("liquidating", "withdrawn")
    require(is_settled, "A member's record is of a settlement, and those are numbered from 1.")
    totals = Totals.read(body["totals"])
    seat = _seat(body, totals)
    lots = _lots(body["auctions"], seat)
    counted = [lot.counted for lot in lots if lot.counted]
    require(not lots or sum(lot.nav for lot in counted) == totals.nav, "The NAVs that count do not add up.")
    evidence.require_possible_stage(body, is_anything_open=any(lot.unsold for lot in lots))

    require_possible_deposits(body, member)
    paid_to_estate = read_money(body["paid_to_estate"])
    require(body["stage"] == "closed" or not paid_to_estate, "A surplus was paid out of a case that is not closed.")
    require_possible_totals(totals_without(paid_to_estate, totals))
    deposits = {name: read_money(body[name]) for name in ("deposit", "deposit_left", "assessable_left")}
    survivor = Survivor(**deposits, level_ppm=seat.level_ppm, won_ppm=won_overall(counted))
    charged = check_charges(body["charges"], survivor, totals)

    findings = [
        evidence.stage_finding(body),
        *(finding for lot in lots for finding in lot.findings),
        f"Charges of {money_words(charged.total_cents)} follow from the totals.",
        _check_what_fell_due(body, lots),
        *(f"Corrected: {correction['text']}" for correction in body["corrections"]),
        f"The totals have the digest {digest(body['totals'])}, "
        "which must be the same in every member's record of this version, while the levels stay as they are.",
    ]
    trusted = trust.in_member_record(body, allows_for_rounding=charged.allows_for_rounding)
    trusted += [each for lot in lots for each in lot.trusted]
    return Verdict(f"Record for {member} of {default_words(body)}", findings, trusted)


def _seat(body: Json, totals: Totals) -> Seat:
    if body["auctions"]:
        require(totals.margin, "An auction was held, but the totals have no margin.")
        level_ppm = format_1._level(body, totals)
    else:
        level_ppm = read_percent(body["level"])
        require(level_ppm == 0, "The member was a participant, but its record shows no auction.")
    return Seat(
        member=body["member"],
        level_ppm=level_ppm,
        keys=body["public_keys"],
        frozen_again=evidence.levels_were_frozen_again(body),
        upgraded=body["cash_before_upgrade"] is not None,
    )


def _lots(auctions: list[Json], seat: Seat) -> list[OwnLot]:
    lots = []
    for index, auction in enumerate(auctions):
        check = _MECHANISMS[auction["mechanism"]] if auction["seated"] else _check_lot_without_a_seat
        lots.append(check(auction, seat, f"auctions.{index}"))
    require_rounds_once_and_in_order(auctions)
    return lots


def _check_lot_without_a_seat(auction: Json, seat: Seat, path: str) -> OwnLot:
    """The member sees only the NAV that counts."""
    name = auction["name"]
    is_bare = not (auction["rounds"] or auction["remainder"] or auction["withdrawn"])
    require(is_bare, f"{name}: the member had no seat, yet the record shows how the lot went.")
    return OwnLot(
        counted=LotWon(read_money(auction["nav"]), won_ppm=Fraction(0)),
        unsold=Fraction(0),
        trusted=[
            Trusted(f"{name}: that {seat.member} was suspended as it opened, and had no seat.", [f"{path}.seated"])
        ],
    )


def totals_without(paid_to_estate: int, totals: Totals) -> Totals:
    """As if the estate had never had what it was paid, which is how format 1 knows the layers."""
    if not paid_to_estate:
        return totals
    loss = totals.waterfall["loss"]
    returned = totals.waterfall["returned_to_estate"]
    require(returned >= max(paid_to_estate, -loss), "Less returns to the estate than it was paid, or than was gained.")
    left = {"loss": max(loss, 0), "returned_to_estate": returned - paid_to_estate}
    return replace(totals, waterfall=totals.waterfall | left)


def _check_what_fell_due(body: Json, lots: Sequence[OwnLot]) -> str:
    """Returns the finding."""
    if body["default"]["drill"]:
        require(not body["fell_due"], "A drill made something due.")
        return "Nothing fell due, because this is a drill."
    owed = {
        "award": -sum(lot.paid_to_house for lot in lots),
        "trade": -sum(read_money(trade["cash"]) for trade in body["trades"]),
        "private_sale": -sum(read_money(purchase["cash"]) for purchase in body["private_purchases"]),
        "assessment": -read_money(body["charges"]["assessment"]),
    }
    earlier = body["cash_before_upgrade"]
    before_upgrade = None if earlier is None else read_money(earlier)
    evidence.require_cash_fell_due(body["member"], body["fell_due"], owed, before_upgrade=before_upgrade)
    return "What fell due is the member's awards, trades, private purchases and assessment, once each."
