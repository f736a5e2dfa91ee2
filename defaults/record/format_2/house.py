"""Working a whole liquidation out again from the house's record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from common.signing import Json
from defaults.record.format_1 import house as format_1
from defaults.record.format_1.evidence import default_words, require_possible_deposits, require_rounds_once_and_in_order
from defaults.record.format_1.rules.auction import won_by
from defaults.record.format_1.rules.numbers import WHOLE, money_text, money_words, percent_text, ratio_text, read_money
from defaults.record.format_1.rules.waterfall import Allocation, Survivor, won_overall
from defaults.record.format_2 import evidence, house_book, house_cash, house_otc_options, rules, trust
from defaults.record.format_2.house_lots import Lot, Setting, work_out_what_was_carried
from defaults.record.format_2.layout import HOUSE_LAYOUT, OTC_OPTIONS
from defaults.record.format_2.rules import KeptApart
from defaults.record.verdict import Verdict, require, require_equal

_MECHANISMS: Mapping[str, Callable[[Json, Setting, str], Lot]] = {OTC_OPTIONS: house_otc_options.work_out_auction}


def check_house_record(body: Json) -> Verdict:
    HOUSE_LAYOUT(body, "body")
    setting = Setting(
        levels_ppm=format_1._setting(body).levels_ppm,
        keys=body["public_keys"],
        frozen_again=evidence.levels_were_frozen_again(body),
        upgraded=body["cash_before_upgrade"] is not None,
    )
    lots = _lots(body["auctions"], setting)
    house_book.check_book(body)
    _check_stage(body, lots)

    levels_ppm = _levels_of_those_seated(body, setting)
    proceeds = house_cash.segregated_proceeds(body)
    apart = house_cash.kept_apart(body, segregated_cents=sum(proceeds.values()))
    result: Json = {
        "levels": {member: percent_text(level_ppm) for member, level_ppm in levels_ppm.items()},
        "auctions": [_lot_result(each, lot, levels_ppm) for each, lot in zip(body["auctions"], lots, strict=True)],
        "ported_margin": money_text(house_book.ported_margin(body)),
        "segregated_proceeds": {owner: money_text(cents) for owner, cents in proceeds.items()},
        "waterfall": None,
        "charges": {},
        "claim_on_estate": money_text(0),
    }
    assessments: Mapping[str, int] = {}
    if body["settlement"]:
        allocation, result["charges"] = _settle(body, lots, levels_ppm, apart)
        result["waterfall"] = body["settlement"]["totals"]["waterfall"]
        assessments = allocation.assessment
        if body["closing"]:
            result["claim_on_estate"] = money_text(house_cash.check_closing(body, allocation.totals, apart))
    require_equal(body["result"], result, "result")
    house_cash.check_what_fell_due(body, lots, assessments)

    trusted = trust.in_house_record(body) + [each for lot in lots for each in lot.trusted]
    return Verdict(f"Record of {default_words(body)}", _findings(body), trusted)


def _lots(auctions: list[Json], setting: Setting) -> list[Lot]:
    lots = []
    for index, auction in enumerate(auctions):
        work_out = _MECHANISMS[auction["mechanism"]]
        lots.append(work_out(auction, setting, f"auctions.{index}"))
    require_rounds_once_and_in_order(auctions)
    work_out_what_was_carried(auctions, lots)
    return lots


def _levels_of_those_seated(body: Json, setting: Setting) -> dict[str, int]:
    seated = {member for auction in body["auctions"] for member in auction["seats"]}
    require(body["default"]["member"] not in seated, "The defaulter has a seat in an auction.")
    return {member: setting.levels_ppm.get(member, 0) for member in sorted(seated)}


def _check_stage(body: Json, lots: Sequence[Lot]) -> None:
    stage = body["stage"]
    is_settled = stage not in ("liquidating", "withdrawn")
    require(is_settled == bool(body["settlement"]), f"The case is {stage}, which does not agree with its settlement.")
    require(
        (stage == "closed") == bool(body["closing"]), f"The case is {stage}, which does not agree with its closing."
    )
    house_cash.require_nothing_paid_before_closing(body)
    # The tally is today's, and an adjustment may have added to the book of a case that is over.
    is_book_open = stage == "settled" and house_book.has_open_contracts(body)
    evidence.require_possible_stage(body, is_anything_open=is_book_open or any(lot.sale.unsold for lot in lots))


def _lot_result(auction: Json, lot: Lot, levels_ppm: Mapping[str, int]) -> Json:
    return {
        "name": auction["name"],
        "nav": auction["nav"],
        "counted_nav": money_text(lot.counted_nav) if lot.counts else None,
        "won": {member: percent_text(won_by(member, lot.sale.sales)) for member in levels_ppm},
        "unsold": percent_text(lot.sale.unsold * WHOLE),
        "rounds": lot.round_results,
    }


def _settle(
    body: Json, lots: Sequence[Lot], levels_ppm: Mapping[str, int], apart: KeptApart
) -> tuple[Allocation, Json]:
    """Checks the published totals. Returns the waterfall, and the charges that the result must state.

    A lot's cash counts at once, and its NAV and awards only when none of it is unsold.
    """
    settlement = body["settlement"]
    require(settlement["version"] >= 1, "Settlements are numbered from 1.")
    require(body["default"]["member"] not in settlement["survivors"], "The defaulter is charged as a survivor.")
    counted = [lot for lot in lots if lot.counts]
    account = format_1._account(body, [lot.sale for lot in lots])
    account = replace(
        account,
        customer_flows=account.customer_flows - apart.segregated_proceeds,
        nav=sum(lot.counted_nav for lot in counted),
    )
    pool = read_money(body["customer_margin"]) - house_book.ported_margin(body)
    require(account.customer_margin == pool, "The customer margin that was settled is not what the ports left.")

    survivors = {}
    for member, figures in settlement["survivors"].items():
        require_possible_deposits(figures, member)
        won_ppm = won_overall([lot.counted_for(member) for lot in counted])
        deposits = {name: read_money(amount) for name, amount in figures.items()}
        survivors[member] = Survivor(**deposits, level_ppm=levels_ppm.get(member, 0), won_ppm=won_ppm)
    allocation = rules.allocate(account, apart, survivors)
    totals = format_1._published_totals(body["margins"], account, survivors, allocation)
    require_equal(settlement["totals"], totals, "settlement.totals")

    charges = {}
    for member, survivor in survivors.items():
        charges[member] = {"assessment_ratio": ratio_text(survivor.assessment_ratio(account.nav))}
        for layer in ("priority", "proportionate", "assessment"):
            charges[member][layer] = money_text(getattr(allocation, layer)[member])
    return allocation, charges


def _findings(body: Json) -> list[str]:
    findings = [evidence.stage_finding(body), *format_1._findings(body)]
    findings.append(
        f"Ports: {len(body['ports'])}. Trades: {len(body['trades'])}. They agree with the flows and with the tally of "
        "contracts, in which each is in exactly one state."
    )
    if not body["default"]["drill"]:
        findings.append("What fell due to each member is its awards, trades, private sales and assessments, once each.")
    if claim_cents := read_money(body["result"]["claim_on_estate"]):
        findings.append(f"The claim on the estate works out as {money_words(claim_cents)}.")
    findings += [f"Corrected: {correction['text']}" for correction in body["corrections"]]
    return findings
