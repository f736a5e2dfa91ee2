"""The working rules are those of the newest record format, and an older record does not depend on them."""

import json
import subprocess
import sys
from dataclasses import fields
from fractions import Fraction
from random import Random

import pytest

from auctions import allocation
from auctions.clearing import Clearing, Outcome
from auctions.mechanisms.otc_options import OTC_OPTIONS_AUCTION as WORKING
from auctions.participation import Obligation
from auctions.sheets import MAX_LINES, Line
from common import keyring, money
from common.errors import Invalid
from common.money import WHOLE
from defaults.record.format import FORMAT
from defaults.record.format_1.rules import auction, numbers, waterfall
from defaults.record.format_2 import rules as added
from defaults.record.verifying import verify
from settlement.priority import CountedLot, less_what_was_carried, won_overall
from settlement.waterfall import allocate_loss
from tests.defaults.records import random_account, random_survivors, random_weights, records_of
from tests.house import FULL_BIDS

CASES = 1_000


def agree(working, frozen):
    assert working == frozen, (
        f"A working rule differs from record format {FORMAT}. Old records must keep their rules, "
        f"so leave that format as it is, and add defaults/record/format_{FORMAT + 1}."
    )


@pytest.fixture
def randoms():
    return [Random(seed) for seed in range(CASES)]


def random_lines(random):
    shares = [1, 100_000, 200_000, random.randint(1, 250_000)]
    return [Line(random.choice(shares), random.randint(-5, 3) * 1_001) for _ in range(random.randint(1, 4))]


def unless_refused(rule, *arguments, **options):
    try:
        return rule(*arguments, **options)
    except Invalid:
        return "refused"


def test_splitting_rounding_and_spelling_are_those_of_the_newest_format(randoms):
    for random in randoms:
        total = random.randint(-(10**17), 10**17) // 10 ** random.randint(1, 17)
        weights = random_weights(random)
        exact = Fraction(total, random.choice([1, 2, 3, 2 * 10**6]))
        agree(money.split(total, weights), numbers.split(total, weights))
        agree(money.round_half_away(exact), numbers.round_half_away(exact))
        agree(money.money_text(total), numbers.money_text(total))
        agree(money.percent_text(exact), numbers.percent_text(exact))
        agree(money.ratio_text(exact), numbers.ratio_text(exact))
        agree(total, numbers.read_money(money.money_text(total)))
        agree(total, numbers.read_percent(money.percent_text(total)))


def test_levels_and_minimum_bids_are_those_of_the_newest_format(randoms):
    for random in randoms:
        weights = random_weights(random)
        active = [member for member in weights if random.random() < 0.8]
        levels = auction.levels(weights)
        minimums = auction.minimum_bids(levels)
        frozen = {member: Obligation(levels[member], minimums[member]) for member in active}
        agree(WORKING.obligations(weights, active=active), frozen)
        still_in = {member: levels[member] for member in active}
        agree(WORKING.minimum_bids(still_in), added.minimum_bids(still_in))


def test_a_valid_sheet_and_its_private_sale_credit_are_those_of_the_newest_format(randoms):
    odd_sheets = [[], [Line(0, 1)], [Line(WHOLE, 1)], [Line(WHOLE + 1, 1)]]
    odd_sheets += [[Line(1, 1) for _ in range(count)] for count in (MAX_LINES, MAX_LINES + 1)]
    for random in randoms:
        lines = random.choice([random_lines(random), random.choice(odd_sheets)])
        total = sum(line.share_ppm for line in lines)
        minimum = total + random.choice([-1, 0, 1])
        declared = random.choice([True, False])
        accepted = unless_refused(WORKING.check_sheet, lines, minimum, declared_short=declared) is None
        agree(accepted, auction.sheet_fault(lines, minimum, short=declared and total < minimum) is None)
        credits = WORKING.private_sale_credits({"A": Obligation(5, minimum)}, {"A": total})
        agree(credits, {"A": 5} if auction.earns_private_sale_credit(lines, minimum) else {})


def test_recommending_and_clearing_are_those_of_the_newest_format(randoms):
    recommended = set()
    for random in randoms:
        sheets = {member: random_lines(random) for member in "ABCDEF"[: random.randint(0, 6)]}
        demand = WORKING.demand(sheets)
        tolerance = Fraction(random.choice([0, 1_001, 2_002, random.randrange(5_000)]))
        lot_share = Fraction(1, random.randint(1, 2))
        advice = WORKING.recommend(demand, tolerance, lot_share)
        frozen = auction.recommendation(sheets, tolerance, lot_share)
        agree((advice.outcome, advice.price_cents, advice.outlier), (*frozen, auction.has_outlier(sheets, frozen)))
        recommended.add((advice.outcome, advice.outlier))

        for outcome in Outcome:
            price = random.choice([advice.price_cents, random.randint(-5, 3) * 1_001])
            clearing = unless_refused(WORKING.clear, demand, outcome, price)
            if clearing != "refused":
                clearing = (clearing.price_cents, clearing.awards_ppm)
            agree(clearing, unless_refused(auction.clear, sheets, auction.Decision(outcome, price)))
            finds_outlier = outcome == auction.PARTIAL and auction.covers_the_lot(sheets)
            finding = auction.OUTLIER_FINDING if finds_outlier else ""
            agree(WORKING.recorded_reason(outcome, demand.total_ppm, ""), finding)
    assert recommended == {("failed", False), ("full", False), ("partial", False), ("partial", True)}


def test_cash_contracts_and_what_is_won_are_those_of_the_newest_format(randoms):
    for random in randoms:
        sold_ppm = random.choice([WHOLE, 800_000, random.randint(1, WHOLE)])
        awards = money.split(sold_ppm, random_weights(random))
        price = random.randint(-(10**11), 10**11)
        offered = [random.randint(-50, 50) for _ in range(4)]
        lot_share = Fraction(1, random.randint(1, 9))
        sales = [(Fraction(1), awards), (lot_share, awards)]
        agree(WORKING.cash(Clearing(Outcome.PARTIAL, price, awards)), auction.cash_of_each(price, awards))
        agree(allocation.split_positions(offered, awards), auction.contracts_of_each(offered, awards))
        agree(allocation.left_after(lot_share, sold_ppm), auction.left_after(lot_share, sold_ppm))
        agree(allocation.won_ppm(sales), {member: auction.won_by(member, sales) for member in awards})

        lots = [waterfall.LotWon(random.randint(-2, 2), lot_share * share) for share in awards.values()]
        agree(won_overall(lots), waterfall.won_overall(lots))

        credit_ppm = random.randrange(WHOLE)
        kept = less_what_was_carried(CountedLot(price, {"A": Fraction(sold_ppm)}), lot_share, {"A": credit_ppm})
        frozen = added.less_what_was_carried(waterfall.LotWon(price, Fraction(sold_ppm)), lot_share, credit_ppm)
        agree((kept.nav_cents, kept.won_ppm.get("A", 0)), frozen)


def test_the_priority_charge_and_the_waterfall_are_those_of_the_newest_format(randoms):
    layers_reached = set()
    for random in randoms:
        scale = random.choice([10, 10**10])
        account = random_account(random, scale)
        survivors = random_survivors(random, scale)
        working = allocate_loss(account, survivors)

        frozen_survivors = {member: waterfall.Survivor(**vars(survivor)) for member, survivor in survivors.items()}
        figures = vars(account).copy()
        apart = added.KeptApart(**{field.name: figures.pop(field.name) for field in fields(added.KeptApart)})
        frozen = added.allocate(waterfall.Account(**figures), apart, frozen_survivors)
        agree(working.borne_by_others, added.borne_by_others(frozen.totals))
        agree(working.totals(), frozen.totals)
        for member, charge in working.charges.items():
            agree(charge.shortfall.ratio, frozen_survivors[member].assessment_ratio(account.nav))
            agree(charge.priority, frozen.priority[member])
            agree(charge.proportionate, frozen.proportionate[member])
            agree(charge.assessment, frozen.assessment[member])
        layers_reached.update(layer for layer in waterfall.LAYERS if frozen.totals[layer])
    assert layers_reached == set(waterfall.LAYERS)


def test_an_old_record_verifies_after_the_working_rules_change_and_one_made_under_them_does_not(house, monkeypatch):
    old = records_of(house.settled_default())
    monkeypatch.setattr("auctions.participation.MINIMUM_BIDS_PPM", WHOLE)
    monkeypatch.setattr("auctions.clearing.LEAST_AWARD_PPM", WHOLE // 2)
    monkeypatch.setattr("settlement.priority.ROUNDING_PPM", WHOLE)
    assert all(verify(record).findings for record in old.values())

    round = house.open_round(house.suspend("N"))
    house.decide(house.close(round, FULL_BIDS))
    with pytest.raises(Invalid, match="minimum_bid"):
        verify(records_of(round.auction.lot.default)["house"])


def test_a_record_verifies_where_no_working_rule_can_be_imported(house):
    program = """
import json, sys
sys.modules.update(dict.fromkeys(["auctions", "settlement", "contracts", "common.money", "django"]))
from defaults.record.verifying import verify
print(len([verify(record) for record in json.load(sys.stdin).values()]))
"""
    records = records_of(house.settled_default())
    done = subprocess.run([sys.executable, "-c", program], input=json.dumps(records), capture_output=True, text=True)
    assert done.stdout.strip() == str(len(records)), done.stderr


def test_a_record_in_a_later_format_is_refused(house):
    body = records_of(house.suspend())["house"]["body"]
    with pytest.raises(Invalid, match=f"has format {FORMAT + 1}, which this version does not read"):
        verify(keyring.sign(body | {"format": FORMAT + 1}))
