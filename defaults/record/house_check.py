"""Working a whole default out again from its record."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from auctions import allocation
from auctions.clearing import Demand, Outcome, clear, recommend
from auctions.participation import Obligation, obligations
from auctions.sheet_format import Content
from auctions.sheets import check_sheet
from common.money import WHOLE, money_text, parse_money, percent_text
from common.signing import Json
from defaults.record.evidence import counted_sheet, require, require_equal, signed_manifest
from defaults.record.format import award_json, published_totals, sum_of_money
from settlement.priority import won_overall
from settlement.snapshot import Reckoning, charge_json, totals_json
from settlement.waterfall import Liquidation, Survivor


@dataclass
class Sale:
    """An auction, as far as it has been worked out."""

    nav_cents: int
    quantities: list[int]
    unsold: Fraction = Fraction(1)
    cash_cents: int = 0
    sales: list[tuple[Fraction, Mapping[str, int]]] = field(default_factory=list)


def check_house_record(body: Json) -> list[str]:
    weights = {member: sum_of_money(margin) for member, margin in body["margins"].items()}
    duties = obligations(weights) if weights else {}
    flows: Counter[str] = Counter()
    for flow in body["other_flows"]:
        flows[flow["side"]] += parse_money(flow["amount"])
    result: Json = {
        "participants": {
            member: {"level": percent_text(duty.level_ppm), "minimum_bid": percent_text(duty.minimum_bid_ppm)}
            for member, duty in duties.items()
        },
        "auctions": [],
        "waterfall": None,
        "charges": {},
    }
    sales = []
    for auction in body["auctions"]:
        sale, outcome = _auction(auction, duties, body["public_keys"])
        sales.append(sale)
        flows[auction["side"]] += sale.cash_cents
        result["auctions"].append(outcome)
    if settlement := body["settlement"]:
        require(not any(sale.unsold for sale in sales), "The default was settled while part of an auction was unsold.")
        require(body["default"]["member"] not in settlement["survivors"], "The defaulter is charged as a survivor.")
        for auction in body["auctions"]:
            _require_no_survivor_was_passed_over(auction, settlement["survivors"], duties)
        reckoning = _reckon(settlement, flows, sales, duties)
        require_equal(settlement["totals"], published_totals(reckoning, weights), "settlement.totals")
        result["waterfall"] = totals_json(reckoning.result)
        result["charges"] = {member: charge_json(charge) for member, charge in reckoning.result.charges.items()}
    require_equal(body["result"], result, "result")

    rounds = [round for auction in body["auctions"] for round in auction["rounds"]]
    struck = sorted({member for round in rounds for member in round["struck"]})
    return [
        *(f"The sheet of {member} was set aside, because it was suspended before the decision." for member in struck),
        (
            f"Sheets: {sum(len(round['sheets']) for round in rounds)}, "
            "each matching a signed receipt and its round's signed list."
        ),
        f"Rounds: {len(rounds)}, whose prices, awards, cash and contracts work out as stated.",
        "The waterfall and every charge work out as stated." if settlement else "The default is not settled.",
    ]


def _require_no_survivor_was_passed_over(
    auction: Json, survivors: Collection[str], duties: Mapping[str, Obligation]
) -> None:
    """Only a suspension sets a sheet aside, or keeps a member from its credit for a private sale."""
    for round in auction["rounds"]:
        for member in round["struck"]:
            require(
                member not in survivors,
                f"The sheet of {member} was left out of the price, though it was not suspended.",
            )
    if private := auction["private_sale"]:
        totals = {
            entry["sheet"]["member"]: Content.from_json(entry["sheet"]).total_ppm
            for entry in auction["rounds"][-1]["sheets"]
        }
        for member in duties.keys() & set(survivors):
            met = totals.get(member, 0) >= duties[member].minimum_bid_ppm
            require(met == (member in private["credited"]), f"{member}'s credit for the private sale is wrong.")


def _auction(auction: Json, duties: Mapping[str, Obligation], keys: Mapping[str, str]) -> tuple[Sale, Json]:
    sale = Sale(parse_money(auction["nav"]), [position["quantity"] for position in auction["positions"]])
    tolerance = Fraction(Decimal(auction["outlier_tolerance"])) * 100
    rounds = [
        _round(round, sale, tolerance, duties, keys, f"{auction['name']}, round {number}")
        for number, round in enumerate(auction["rounds"], 1)
    ]
    if private := auction["private_sale"]:
        require(sale.unsold and rounds, f"{auction['name']}: there was no remainder to sell privately.")
        sale.sales.append((sale.unsold, {member: duties[member].level_ppm for member in private["credited"]}))
        sale.cash_cents += parse_money(private["proceeds"])
        sale.unsold = Fraction(0)
    won = allocation.won_ppm(sale.sales)
    return sale, {
        "name": auction["name"],
        "nav": auction["nav"],
        "won": {member: percent_text(won.get(member, 0)) for member in duties},
        "unsold": percent_text(sale.unsold * WHOLE),
        "rounds": rounds,
    }


def _round(
    round: Json, sale: Sale, tolerance: Fraction, duties: Mapping[str, Obligation], keys: Mapping[str, str], place: str
) -> Json:
    require(sale.unsold, f"{place}: the lot was already sold.")
    if round["amendments"]:  # an exercise or an adjustment that was announced to bidders
        sale.quantities = round["offered"]
    require_equal(round["offered"], sale.quantities, f"{place}: what was offered")
    manifest = signed_manifest(round, keys, place)
    sheets = {
        sheet.member: sheet for sheet in (counted_sheet(entry, manifest, keys, place) for entry in round["sheets"])
    }
    require(
        len(sheets) == len(round["sheets"]) == len(manifest["digests"]), f"{place}: a sheet is missing or repeated."
    )
    for member, sheet in sheets.items():
        require(member in duties, f"{place}: {member} is not a participant.")
        check_sheet(sheet.lines, duties[member].minimum_bid_ppm, declared_short=sheet.short)

    demand = Demand.of({member: sheet.lines for member, sheet in sheets.items() if member not in round["struck"]})
    advice = recommend(demand, tolerance, sale.unsold)
    clearing = clear(demand, Outcome(round["outcome"]), round["price"] and parse_money(round["price"]))
    price = None if clearing.price_cents is None else money_text(clearing.price_cents)
    require_equal(round["price"], price, f"{place}: the price")
    followed = (clearing.outcome, clearing.price_cents) == (advice.outcome, advice.price_cents)
    require(followed or round["reason"], f"{place}: the house departed from the recommendation with no reason.")

    cash = allocation.split_cash(clearing.price_cents or 0, clearing.awards_ppm)
    quantities, sale.quantities = allocation.split_positions(sale.quantities, clearing.awards_ppm)
    sale.cash_cents += sum(cash.values())
    sale.sales.append((sale.unsold, clearing.awards_ppm))
    sale.unsold = allocation.left_after(sale.unsold, clearing.sold_ppm)
    return {
        "outcome": clearing.outcome,
        "outlier": advice.outlier,
        "price": price,
        "sold": percent_text(clearing.sold_ppm),
        "awards": {m: award_json(share, cash[m], quantities[m]) for m, share in clearing.awards_ppm.items()},
    }


def _reckon(settlement: Json, flows: Counter[str], sales: list[Sale], duties: Mapping[str, Obligation]) -> Reckoning:
    lots = [(sale.nav_cents, allocation.won_ppm(sale.sales)) for sale in sales]
    resources = {name: sum_of_money(amount) for name, amount in settlement["resources"].items()}
    account = Liquidation(flows["firm"], flows["customer"], nav=sum(nav for nav, _ in lots), **resources)
    survivors = {
        member: Survivor(
            **{name: sum_of_money(amount) for name, amount in deposits.items()},
            level_ppm=duties[member].level_ppm if member in duties else 0,
            won_ppm=won_overall([(nav, won.get(member, Fraction(0))) for nav, won in lots]),
        )
        for member, deposits in settlement["survivors"].items()
    }
    return Reckoning.of(account, survivors)
