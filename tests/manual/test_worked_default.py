"""The worked default in docs/rules.md has the figures of the example that it explains."""

import json
import re
from decimal import Decimal

from auctions.clearing import DEFAULT_TOLERANCE
from settlement.waterfall import LAYERS
from tests.manual.pages import on_one_line, prose_of
from tests.support import ROOT

PAGE = prose_of(ROOT / "docs/rules.md")
SCENARIO = json.loads((ROOT / "examples/worked-example.json").read_text())
EXPECTED = json.loads((ROOT / "examples/worked-example.expected.json").read_text())

LOT = SCENARIO["default"]["auctions"][0]
AUCTION = EXPECTED["auctions"][0]
NAV = Decimal(AUCTION["nav"])
DEPOSITS = {member["member"]: Decimal(member["deposit"]) for member in SCENARIO["members"]}
ROUND_NAMES = ("First round", "Second round")
MILLION = 1_000_000


def figure(cell):
    """`−$505m` is -505,000,000 and `11.5%` is 11.5. Any other cell stays as text."""
    match = re.fullmatch(r"(−?)\$?([0-9,.]+)([m%]?)", cell)
    if not match:
        return cell
    minus, digits, unit = match.groups()
    number = Decimal(digits.replace(",", ""))
    if unit == "m":
        number *= MILLION
    return -number if minus else number


def table(first_header):
    """The rows of the page's first table with this first header, each by the headers of its columns."""
    text = PAGE[PAGE.index(f"\n| {first_header} |") :].strip().partition("\n\n")[0]
    header, _, *lines = text.splitlines()
    return [dict(zip(cells(header), map(figure, cells(line)), strict=True)) for line in lines]


def cells(line):
    return [cell.strip() for cell in line.strip("|").split("|")]


def column(rows, header):
    return [row[header] for row in rows]


def in_millions(amount):
    sign = "−" if amount < 0 else ""
    return f"{sign}${abs(amount) / MILLION:.0f}m"


def says(words):
    return words in on_one_line(PAGE)


def test_the_levels_follow_from_februarys_margin():
    rows = table("Member")
    total_margin = sum(column(rows, "February's risk margin"))
    assert column(rows, "Member") == list(EXPECTED["participants"])
    for row in rows:
        expected = EXPECTED["participants"][row["Member"]]
        assert row["Level"] == Decimal(expected["level"]) == 100 * row["February's risk margin"] / total_margin
        assert row["Minimum bid"] == Decimal(expected["minimum_bid"])
    assert says(f"of the ${total_margin / MILLION:,.0f}m in all")


def test_the_positions_add_up_to_the_nav():
    *rows, total = table("Position")
    for row, position in zip(rows, LOT["positions"], strict=True):
        assert row["Quantity"] == position["quantity"]
        assert row["Mark"] == Decimal(position["mark"])
        assert row["Value"] == row["Quantity"] * row["Multiplier"] * row["Mark"]
    assert sum(column(rows, "Value")) == total["Value"] == NAV


def test_each_round_ranks_the_lines_that_were_not_refused():
    for name, played, result in zip(ROUND_NAMES, LOT["rounds"], AUCTION["rounds"], strict=True):
        counted = [bid for bid in played["bids"] if bid["member"] not in result["refused"]]
        ranked = sorted(counted, key=lambda bid: -Decimal(bid["price"]))
        running_total = 0
        for row, bid in zip(table(f"{name}'s line"), ranked, strict=True):
            running_total += Decimal(bid["percent"])
            assert list(row.values()) == [bid["member"], Decimal(bid["percent"]), Decimal(bid["price"]), running_total]


def test_the_fence_is_the_tolerance_below_the_price_for_80_percent():
    price_for_80 = next(row["Price"] for row in table("First round's line") if row["Running total"] >= 80)
    tolerance = int(DEFAULT_TOLERANCE * int(abs(NAV)))
    assert says(f"first reaches 80% at {in_millions(price_for_80)}")
    assert says(f"**tolerance** is {in_millions(tolerance)}")
    assert says(f"below the 80% price, at {in_millions(price_for_80 - tolerance)}")


def test_each_round_sells_at_the_expected_price_to_the_expected_winners():
    for name, result in zip(ROUND_NAMES, AUCTION["rounds"], strict=True):
        expected = [
            [member, Decimal(award["percent"]), -Decimal(award["cash"])] for member, award in result["awards"].items()
        ]
        assert [list(row.values()) for row in table(f"{name}'s winner")] == expected
        assert says(f"The house sells {Decimal(result['sold']):.0f}% at {in_millions(Decimal(result['price']))}")


def test_each_ceiling_follows_from_what_the_bidder_won():
    rows = table("Bidder")
    assert column(rows, "Bidder") == list(AUCTION["won"])
    for row in rows:
        member = row["Bidder"]
        level = Decimal(EXPECTED["participants"][member]["level"])
        assert row["Won"] == Decimal(AUCTION["won"][member])
        assert row["Gap"] == max(level - row["Won"], 0)
        assert row["Gap"] == round(100 * row["Exposure"] / abs(NAV), 4)
        assert row["Deposit"] == DEPOSITS[member]
        assert row["Assessment ratio"] == Decimal(EXPECTED["charges"][member]["assessment_ratio"])
        assert row["Assessment ratio"] == round(row["Exposure"] / row["Deposit"], 6)
        assert row["Ceiling"] == min(row["Exposure"], row["Deposit"])


def test_the_layers_use_up_the_loss():
    left = Decimal(EXPECTED["waterfall"]["loss"])
    assert says(f"the loss is {in_millions(left)}")
    paying_layers = [layer for layer in LAYERS if layer != "uncovered"]
    for row, layer in zip(table("Layer"), paying_layers, strict=True):
        left -= row["Pays"]
        assert row["Pays"] == Decimal(EXPECTED["waterfall"][layer])
        assert row["Loss still to cover"] == left


def test_each_survivor_pays_its_expected_charges():
    expected = [
        [member, Decimal(charge["priority"]), Decimal(charge["proportionate"])]
        for member, charge in EXPECTED["charges"].items()
    ]
    assert [list(row.values()) for row in table("Survivor")] == expected
