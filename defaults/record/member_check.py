"""Checking one member's record.

Which party gets the last unit of a split depends on the others' figures, so each split is checked to within that unit.
"""

from collections.abc import Mapping
from fractions import Fraction

from auctions.allocation import left_after, round_cash
from auctions.clearing import LEAST_AWARD_PPM, Outcome
from auctions.sheets import Line, total_ppm
from common.money import WHOLE, money_words, parse_money, parse_percent, percent_words, ratio_text
from common.signing import Json, digest
from defaults.record.evidence import counted_sheet, require, require_equal, signed_manifest
from defaults.record.format import sum_of_money
from settlement.priority import shortfall, won_overall
from settlement.waterfall import LAYERS

_ROUNDING_CENTS = 1_000  # members that were rounded up to their last cent take up to a cent each from the others


def _require_share(part: int, total: int, weight: int, weights: int, what: str) -> None:
    exact = Fraction(total * weight, weights) if weights else Fraction(0)
    require(abs(part - exact) < 1, f"{what} does not follow from the totals.")


def check_member_record(body: Json) -> list[str]:
    level, totals, findings = parse_percent(body["level"]), body["totals"], []
    _require_share(level, WHOLE, sum_of_money(body["margin"]), sum_of_money(totals["margin"]), "The level")
    lots = []
    for auction in body["auctions"]:
        unsold, won, lines = Fraction(1), Fraction(0), []
        for number, round in enumerate(auction["rounds"], 1):
            place = f"{auction['name']}, round {number}"
            lines = _own_lines(round, body["member"], body["public_keys"], place)
            share = _award(round, lines, place)
            won, unsold = won + unsold * share, left_after(unsold, parse_percent(round["sold"]))
            counted = f"the sheet with digest {digest(round['own']['sheet'])} was counted" if lines else "no sheet"
            findings.append(f"{place}: {counted}, and an award of {percent_words(share)} follows from the price.")
        require(bool(unsold) == auction["sold_privately"], f"{auction['name']}: the parts sold do not add up.")
        if total_ppm(lines) >= parse_percent(auction["minimum_bid"]):
            won += unsold * level
        lots.append((parse_money(auction["nav"]), won))
    if lots:
        require(sum(nav for nav, _ in lots) == sum_of_money(totals["nav"]), "The NAVs do not add up.")
    charged = _charges(body, level, won_overall(lots))
    return [
        *findings,
        f"Charges of {money_words(charged)} follow from the totals.",
        (
            f"The totals have the digest {digest(totals)}, "
            "which must be the same in every member's record of this version."
        ),
    ]


def _own_lines(round: Json, member: str, keys: Mapping[str, str], place: str) -> list[Line]:
    manifest = signed_manifest(round, keys, place)
    if not round["own"]:
        return []
    content = counted_sheet(round["own"], manifest, keys, place)
    require(content.member == member, f"{place}: the sheet is another member's.")
    return list(content.lines)


def _award(round: Json, lines: list[Line], place: str) -> int:
    award = round["award"] or {"percent": "0", "cash": "0", "quantities": []}
    share, sold, outcome = parse_percent(award["percent"]), parse_percent(round["sold"]), Outcome(round["outcome"])
    if outcome is Outcome.FAILED:
        require(not (share or sold), f"{place}: a failed round sold something.")
        return 0
    full, price = outcome is Outcome.FULL, parse_money(round["price"])
    require(
        sold == WHOLE if full else LEAST_AWARD_PPM <= sold < WHOLE,
        f"{place}: the rules do not allow that share to be sold.",
    )
    above = total_ppm([line for line in lines if line.price_cents > price])
    at_price = total_ppm([line for line in lines if line.price_cents == price])
    left, bid = (parse_percent(round["tie"][name]) for name in ("left", "bid")) if full and at_price else (1, 1)
    _require_share(share - above, left, at_price, bid, f"{place}: the award")
    _require_share(parse_money(award["cash"]), round_cash(price, sold), share, sold, f"{place}: the cash")
    for offered, quantity in zip(round["offered"], award["quantities"], strict=True):
        _require_share(quantity, offered, share, WHOLE, f"{place}: a position won")
    return share


def _charges(body: Json, level_ppm: int, won_ppm: Fraction) -> int:
    totals = {name: sum_of_money(value) for name, value in body["totals"].items() if name != "waterfall"}
    layers = {name: sum_of_money(value) for name, value in body["totals"]["waterfall"].items()}
    require(sum(layers[name] for name in LAYERS) == max(layers["loss"], 0), "The layers do not add up to the loss.")
    deposit, left, assessable = (sum_of_money(body[name]) for name in ("deposit", "deposit_left", "assessable_left"))
    priority, proportionate, assessment = (
        sum_of_money(body["charges"][n]) for n in ("priority", "proportionate", "assessment")
    )

    gap = shortfall(level_ppm, won_ppm, totals["nav"], deposit)
    require_equal(body["charges"]["assessment_ratio"], ratio_text(gap.ratio), "The assessment ratio")
    require(layers["priority_charges"] <= totals["ceilings"], "The Priority Charges are above their ceilings.")
    _require_share(
        priority, layers["priority_charges"], min(gap.ceiling_cents, left), totals["ceilings"], "The Priority Charge"
    )
    if proportionate == left - priority:
        # Its deposit ran out, which is right only if its share at the others' rate would have reached that.
        reached = (totals["shared"] + _ROUNDING_CENTS) * deposit >= (proportionate - 1) * totals["sharing_deposits"]
        require(reached and proportionate <= layers["proportionate_charges"], "The proportionate charge is too large.")
    else:
        require(proportionate < left - priority, "The charges are above the deposit.")
        _require_share(proportionate, totals["shared"], deposit, totals["sharing_deposits"], "The proportionate charge")
    _require_share(assessment, layers["assessments"], assessable, totals["assessment_caps"], "The assessment")
    return priority + proportionate + assessment
