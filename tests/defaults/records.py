"""Records as a reader gets them, and random inputs for the rules behind them."""

import json
from fractions import Fraction

from closeout.scenarios.playing import FIRST
from common.money import WHOLE, split
from defaults.models import Default
from defaults.record.making import house_record, member_record
from settlement.waterfall import LiquidatingAccount, Survivor


def records_of(default):
    """The house's under "house", and each survivor's under its code."""
    default = Default.objects.get(pk=default.pk)
    records = {"house": house_record(default, actor=FIRST)}
    settlement = default.settlements.last()
    if settlement:
        for member in settlement.reckoning.survivors:
            records[member] = member_record(settlement, member, actor=FIRST)
    return json.loads(json.dumps(records))


def random_weights(random):
    """Some are zero and some are equal, but not all are zero."""
    sizes = [0, 1, 7, 7, random.randrange(10**3), random.randrange(10**12)]
    weights = {f"M{number}": random.choice(sizes) for number in range(random.randint(0, 8))}
    return weights | {"N": random.choice([1, 7, random.randrange(1, 10**12)])}


def random_survivors(random, scale):
    survivors = {}
    for member, level_ppm in split(WHOLE, random_weights(random)).items():
        deposit = random.choice([0, scale, random.randrange(scale)])
        survivors[member] = Survivor(
            deposit=deposit,
            deposit_left=random.choice([deposit, deposit, random.randint(0, deposit)]),
            assessable_left=random.randint(0, 2 * deposit),
            level_ppm=level_ppm,
            won_ppm=Fraction(random.choice([0, level_ppm, max(level_ppm - 1, 0), max(level_ppm - 2, 0)]))
            + random.choice([0, 0, Fraction(random.randrange(WHOLE), 7)]),
        )
    return survivors


def random_account(random, scale):
    def some():
        return random.choice([0, random.randrange(scale)])

    return LiquidatingAccount(
        firm_flows=random.randint(-random.choice([2, 6, 20]) * scale, scale),
        customer_flows=some() - some(),
        margin=some(),
        customer_margin=some(),
        deposit=some(),
        other_assets=some(),
        house_contribution=some(),
        nav=5 * (some() - some()),
        segregated_proceeds=some(),
        paid_to_estate=random.choice([0, 1, 4]) * some(),
        paid_for_customers=random.choice([0, some()]),
    )
