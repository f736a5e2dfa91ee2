"""Working a whole default out again from the house's record."""

from collections.abc import Mapping

from common.signing import Json
from defaults.record.format_1 import trust
from defaults.record.format_1.evidence import default_words, require_possible_deposits, require_rounds_once_and_in_order
from defaults.record.format_1.house_auctions import Sale, Setting, work_out_auction
from defaults.record.format_1.layout import HOUSE_LAYOUT
from defaults.record.format_1.rules.auction import levels, minimum_bids, won_by
from defaults.record.format_1.rules.numbers import money_text, percent_text, ratio_text, read_money
from defaults.record.format_1.rules.waterfall import Account, Allocation, LotWon, Survivor, allocate, won_overall
from defaults.record.verdict import Verdict, require, require_equal


def check_house_record(body: Json) -> Verdict:
    HOUSE_LAYOUT(body, "body")
    setting = _setting(body)
    sales = []
    auction_results = []
    for auction in body["auctions"]:
        sale, auction_result = work_out_auction(auction, setting)
        sales.append(sale)
        auction_results.append(auction_result)
    require_rounds_once_and_in_order(body["auctions"])

    result: Json = {
        "participants": {
            member: {"level": percent_text(level_ppm), "minimum_bid": percent_text(setting.minimum_bids_ppm[member])}
            for member, level_ppm in setting.levels_ppm.items()
        },
        "auctions": auction_results,
        "waterfall": None,
        "charges": {},
    }
    if body["settlement"]:
        result |= _settle(body, sales, setting)
    require_equal(body["result"], result, "result")
    return Verdict(f"Record of {default_words(body)}", _findings(body), trust.in_house_record(body))


def _setting(body: Json) -> Setting:
    margins = {member: read_money(margin) for member, margin in body["margins"].items()}
    require(body["default"]["member"] not in margins, "The defaulter is listed as a participant.")
    # The first auction freezes the margins as it opens.
    if body["auctions"]:
        require(any(margins.values()), "An auction was held, but the record has no margins to set its levels.")
    else:
        require(not margins, "Margins were frozen for an auction, but the record shows none.")
    month_of_default = body["default"]["date"][: len("YYYY-MM")]
    require(body["margin_month"] < month_of_default, "The margins are not from a month before the default.")

    levels_ppm = levels(margins)
    return Setting(
        levels_ppm=levels_ppm,
        minimum_bids_ppm=minimum_bids(levels_ppm),
        survivors=body["settlement"]["survivors"] if body["settlement"] else (),
        keys=body["public_keys"],
    )


def _settle(body: Json, sales: list[Sale], setting: Setting) -> Json:
    """Checks the published totals, and returns the waterfall and the charges that the result must state."""
    settlement = body["settlement"]
    require(settlement["version"] >= 1, "Settlements are numbered from 1.")
    require(not any(sale.unsold for sale in sales), "The default was settled while part of an auction was unsold.")
    require(body["default"]["member"] not in settlement["survivors"], "The defaulter is charged as a survivor.")

    account = _account(body, sales)
    survivors = {
        member: _survivor(member, figures, sales, setting) for member, figures in settlement["survivors"].items()
    }
    allocation = allocate(account, survivors)
    totals = _published_totals(body["margins"], account, survivors, allocation)
    require_equal(settlement["totals"], totals, "settlement.totals")
    charges = {
        member: {
            "assessment_ratio": ratio_text(survivor.assessment_ratio(account.nav)),
            "priority": money_text(allocation.priority[member]),
            "proportionate": money_text(allocation.proportionate[member]),
            "assessment": money_text(allocation.assessment[member]),
        }
        for member, survivor in survivors.items()
    }
    return {"waterfall": totals["waterfall"], "charges": charges}


def _account(body: Json, sales: list[Sale]) -> Account:
    flows = {"firm": 0, "customer": 0}
    for flow in body["other_flows"]:
        flows[flow["side"]] += read_money(flow["amount"])
    for auction, sale in zip(body["auctions"], sales, strict=True):
        flows[auction["side"]] += sale.cash_cents
    resources = body["settlement"]["resources"]
    return Account(
        firm_flows=flows["firm"],
        customer_flows=flows["customer"],
        margin=read_money(resources["margin"]),
        customer_margin=read_money(resources["customer_margin"]),
        deposit=read_money(resources["deposit"]),
        other_assets=read_money(resources["other_assets"]),
        house_contribution=read_money(resources["house_contribution"]),
        nav=sum(sale.nav_cents for sale in sales),
    )


def _survivor(member: str, figures: Json, sales: list[Sale], setting: Setting) -> Survivor:
    require_possible_deposits(figures, member)
    return Survivor(
        deposit=read_money(figures["deposit"]),
        deposit_left=read_money(figures["deposit_left"]),
        assessable_left=read_money(figures["assessable_left"]),
        level_ppm=setting.levels_ppm.get(member, 0),
        won_ppm=won_overall([LotWon(sale.nav_cents, won_by(member, sale.sales)) for sale in sales]),
    )


def _published_totals(
    margins: Mapping[str, str], account: Account, survivors: Mapping[str, Survivor], allocation: Allocation
) -> Json:
    with_deposit_to_spare = [
        member
        for member, survivor in survivors.items()
        if allocation.priority[member] + allocation.proportionate[member] < survivor.deposit_left
    ]
    return {
        "margin": money_text(sum(read_money(margin) for margin in margins.values())),
        "nav": money_text(account.nav),
        "waterfall": {name: money_text(amount) for name, amount in allocation.totals.items()},
        "ceilings": money_text(sum(survivor.ceiling(account.nav) for survivor in survivors.values())),
        "shared": money_text(sum(allocation.proportionate[member] for member in with_deposit_to_spare)),
        "sharing_deposits": money_text(sum(survivors[member].deposit for member in with_deposit_to_spare)),
        "assessment_caps": money_text(sum(survivor.assessable_left for survivor in survivors.values())),
    }


def _findings(body: Json) -> list[str]:
    rounds = []
    for auction in body["auctions"]:
        rounds.extend(auction["rounds"])
    struck = set()
    for round in rounds:
        struck.update(round["struck"])
    sheet_count = sum(len(round["sheets"]) for round in rounds)

    findings = [f"The sheet of {member} was set aside, and took no part in the price." for member in sorted(struck)]
    findings.append(f"Sheets: {sheet_count}, each matching a signed receipt and its round's signed list.")
    findings.append(f"Rounds: {len(rounds)}, whose prices, awards, cash and contracts work out as stated.")
    if body["settlement"]:
        findings.append("The waterfall and every charge work out as stated.")
    else:
        findings.append("The record shows no settlement.")
    return findings
