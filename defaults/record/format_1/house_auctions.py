"""Working an auction out again from the house's record."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from common.signing import Json
from defaults.record.format_1.evidence import require_counted, signed_manifest, valid_lines
from defaults.record.format_1.rules import auction as rules
from defaults.record.format_1.rules.auction import Decision, Line, Sheets
from defaults.record.format_1.rules.numbers import WHOLE, money_text, percent_text, read_exact_money, read_money
from defaults.record.verdict import require, require_equal


@dataclass(frozen=True)
class Setting:
    """What is the same for every auction of a default."""

    levels_ppm: Mapping[str, int]
    minimum_bids_ppm: Mapping[str, int]
    survivors: Collection[str]  # none until the default is settled
    keys: Mapping[str, str]


@dataclass
class Sale:
    """An auction, as far as it has been worked out."""

    nav_cents: int
    quantities: list[int]  # still unsold
    unsold: Fraction = Fraction(1)
    cash_cents: int = 0
    sales: list[tuple[Fraction, Mapping[str, int]]] = field(default_factory=list)  # each lot's share, and its awards


def work_out_auction(auction: Json, setting: Setting) -> tuple[Sale, Json]:
    """What was sold, and the result that the record must state."""
    sale = Sale(read_money(auction["nav"]), [position["quantity"] for position in auction["positions"]])
    tolerance_cents = read_exact_money(auction["outlier_tolerance"])
    results = []
    suspended: set[str] = set()
    ranked: Sheets = {}
    for number, round in enumerate(auction["rounds"], 1):
        place = f"{auction['name']}, round {number}"
        require(sale.unsold, f"{place}: the lot was already sold.")
        sale.quantities = _offered(round, sale.quantities, place)
        counted = _counted_sheets(round, setting, place)
        require(suspended.isdisjoint(counted), f"{place}: a member bid after its sheet was set aside as suspended.")
        ranked = _without_struck(counted, round["struck"], setting, place)
        suspended.update(round["struck"])
        results.append(_decide(round, ranked, sale, tolerance_cents, place))

    private_sale = auction["private_sale"]
    if private_sale:
        require(sale.unsold and results, f"{auction['name']}: there was no remainder to sell privately.")
        _require_right_credits(private_sale["credited"], ranked, suspended, setting)
        sale.sales.append((sale.unsold, {member: setting.levels_ppm[member] for member in private_sale["credited"]}))
        sale.cash_cents += read_money(private_sale["proceeds"])
        sale.unsold = Fraction(0)

    return sale, {
        "name": auction["name"],
        "nav": auction["nav"],
        "won": {member: percent_text(rules.won_by(member, sale.sales)) for member in setting.levels_ppm},
        "unsold": percent_text(sale.unsold * WHOLE),
        "rounds": results,
    }


def _offered(round: Json, unsold: list[int], place: str) -> list[int]:
    """What was unsold, unless an exercise or an adjustment changed it and bidders were told."""
    if round["amendments"]:
        require(len(round["offered"]) == len(unsold), f"{place}: what was offered is not the lot's positions.")
    else:
        require_equal(round["offered"], unsold, f"{place}: what was offered")
    return round["offered"]


def _counted_sheets(round: Json, setting: Setting, place: str) -> dict[str, list[Line]]:
    manifest = signed_manifest(round, setting.keys, place)
    sheets = {}
    for entry in round["sheets"]:
        require_counted(entry, manifest, setting.keys, place)
        member = entry["sheet"]["member"]
        require(member in setting.levels_ppm, f"{place}: {member} is not a participant.")
        sheets[member] = valid_lines(entry["sheet"], setting.minimum_bids_ppm[member], place)
    one_each = len(sheets) == len(round["sheets"]) == len(manifest["digests"])
    require(one_each, f"{place}: a sheet is missing or repeated.")
    return sheets


def _without_struck(counted: Sheets, struck: list[str], setting: Setting, place: str) -> Sheets:
    """Only a suspension sets a sheet aside, and a suspended member is no survivor."""
    ranked = dict(counted)
    for member in struck:
        require(member in ranked, f"{place}: {member} had no sheet to set aside.")
        require(
            member not in setting.survivors,
            f"The sheet of {member} was left out of the price, though it was not suspended.",
        )
        del ranked[member]
    return ranked


def _decide(round: Json, sheets: Sheets, sale: Sale, tolerance_cents: Fraction, place: str) -> Json:
    """Takes what the round sold out of `sale`, and returns the round's result."""
    stated_price = None if round["price"] is None else read_money(round["price"])
    decision = Decision(round["outcome"], stated_price)
    price, awards_ppm = rules.clear(sheets, decision)
    require_equal(round["price"], None if price is None else money_text(price), f"{place}: the price")
    recommended = rules.recommendation(sheets, tolerance_cents, lot_share=sale.unsold)
    if decision != recommended:
        require(round["reason"], f"{place}: the house departed from the recommendation with no reason.")
    if decision.outcome == rules.PARTIAL and rules.covers_the_lot(sheets):
        found = round["reason"].startswith(rules.OUTLIER_FINDING)
        require(found, f"{place}: bids covered the lot, and the house sold part of it without finding an outlier.")

    sold_ppm = sum(awards_ppm.values())
    cash = rules.cash_of_each(price or 0, awards_ppm)
    contracts, unsold_contracts = rules.contracts_of_each(sale.quantities, awards_ppm)
    sale.quantities = unsold_contracts
    sale.cash_cents += sum(cash.values())
    sale.sales.append((sale.unsold, awards_ppm))
    sale.unsold = rules.left_after(sale.unsold, sold_ppm)
    return {
        "outcome": decision.outcome,
        "outlier": rules.has_outlier(sheets, recommended),
        "price": round["price"],
        "sold": percent_text(sold_ppm),
        "awards": {
            member: {"percent": percent_text(share), "cash": money_text(cash[member]), "quantities": contracts[member]}
            for member, share in awards_ppm.items()
        },
    }


def _require_right_credits(credited: list[str], last_sheets: Sheets, suspended: set[str], setting: Setting) -> None:
    """Nobody has a credit that it did not earn, and only a suspension keeps a member from one that it did."""
    earned = set()
    for member, minimum_bid_ppm in setting.minimum_bids_ppm.items():
        if rules.earns_private_sale_credit(last_sheets.get(member, []), minimum_bid_ppm):
            earned.add(member)
    earned -= suspended
    for member in credited:
        require(member in earned and credited.count(member) == 1, f"{member}'s credit for the private sale is wrong.")
    for member in sorted(earned.intersection(setting.survivors)):
        require(member in credited, f"{member}'s credit for the private sale is wrong.")
