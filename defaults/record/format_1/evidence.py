"""Checks that the parts of a record share."""

from collections.abc import Mapping
from datetime import date, datetime
from fractions import Fraction

from common.signing import Json, digest, is_signed
from defaults.record.format_1.rules.auction import Line, sheet_fault
from defaults.record.format_1.rules.numbers import read_money, read_percent
from defaults.record.verdict import require


def default_words(body: Json) -> str:
    default = body["default"]
    kind = "DRILL" if default["drill"] else "default"
    return f"the {kind} of {default['member']} on {date.fromisoformat(default['date'])}"


def signed_manifest(round: Json, keys: Mapping[str, str], place: str) -> Json:
    require(is_signed(round["manifest"], "manifest", keys), f"{place}: the list of digests is not signed by the house.")
    return round["manifest"]["body"]


def require_counted(entry: Json, manifest: Json, keys: Mapping[str, str], place: str) -> None:
    """That the house acknowledged a sheet in time, for this round, and listed it at the close."""
    sheet = entry["sheet"]
    receipt = entry["receipt"]["body"]
    whose = f"{place}: the sheet of {sheet['member']}"
    require(is_signed(entry["receipt"], "receipt", keys), f"{whose} has a receipt that the house did not sign.")
    require(digest(sheet) == receipt["digest"], f"{whose} does not match its receipt.")
    require(sheet["member"] == receipt["member"], f"{whose} has another member's receipt.")
    require(sheet["round"] == receipt["round"] == manifest["round"], f"{whose} is for another round.")
    received_at = datetime.fromisoformat(receipt["received_at"])
    deadline = datetime.fromisoformat(manifest["deadline"])
    require(received_at < deadline, f"{whose} arrived after the deadline.")
    require(receipt["digest"] in manifest["digests"], f"{whose} is not among those that were counted.")


def valid_lines(sheet: Json, minimum_bid_ppm: int, place: str) -> list[Line]:
    lines = [Line(read_percent(line["percent"]), read_money(line["price"])) for line in sheet["lines"]]
    fault = sheet_fault(lines, minimum_bid_ppm, short=sheet["short"])
    require(not fault, f"{place}: the sheet of {sheet['member']} {fault}.")
    return lines


def require_rounds_once_and_in_order(auctions: list[Json]) -> None:
    seen = set()
    for auction in auctions:
        manifests = [round["manifest"]["body"] for round in auction["rounds"]]
        for manifest in manifests:
            require(manifest["round"] not in seen, f"{auction['name']}: round {manifest['round']} is repeated.")
            seen.add(manifest["round"])
        deadlines = [datetime.fromisoformat(manifest["deadline"]) for manifest in manifests]
        require(deadlines == sorted(deadlines), f"{auction['name']}: the rounds are out of order.")


def require_possible_deposits(figures: Json, member: str) -> None:
    fits = read_money(figures["deposit_left"]) <= read_money(figures["deposit"])
    require(fits, f"{member} has more left of its deposit than the whole of it.")


def require_share(part: int, *, of: int, weight: int, among: int, what: str) -> None:
    """One party's part of a split, to within the last unit: who gets that depends on the others' figures."""
    exact = Fraction(of * weight, among) if among else Fraction(0)
    require(abs(part - exact) < 1, f"{what} does not follow from the totals.")
