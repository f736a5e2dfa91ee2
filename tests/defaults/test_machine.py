"""Random liquidations, at least two at once, driven through the services and held to a separate, plain model.

`CLOSEOUT_TEST_SEEDS=100-140` walks those seeds instead, each as a test of its own.
"""

import os
from collections import Counter
from random import Random

import pytest

from common.previews import rolled_back
from defaults.models import Default
from defaults.record.verifying import verify
from defaults.services.integrity import faults
from tests.contracts.book import START
from tests.defaults.machine import course
from tests.defaults.machine.walk import Walk
from tests.defaults.records import records_of
from tests.house import House

pytestmark = pytest.mark.slow

# Walked in turn, until everything below has been reached. The first five reach it all.
SEEDS = (20, 22, 23, 25, 27, *range(28, 40))
WAYS_OUT = {
    "port",
    "trade",
    "hedge",
    "sale on instruction",
    "cancelling",
    "adjustment",
    "drawn lot",
    "uploaded lot",
    "full",
    "partial",
    "failed",
    "private sale",
    "take-out",
    "remainder joined another lot",
}
RUN_OFF = {
    "exercise of otc_index",
    "assignment of otc_index",
    "exercise of fixed_return",
    "exercise of credit",
    "exercise of cross_rate",
    "assignment of cross_rate",
    "rates",
    "split",
    "a segregated long paid",
    "round voided by run-off",
    "remainder ran off",
}
CORRECTIONS = {
    "suspension withdrawn",
    "date changed",
    "resources changed",
    "levels frozen again",
    "lot withdrawn",
    "lot linked",
    "approval given up",
    "approval withdrawn",
    "refusal",
}
CASH = {
    "provisional settlement",
    "late loss",
    "recovery",
    "assessment",
    "refund of an assessment",
    "refund of a deposit",
    "replenishment by one",
    "replenishment by all",
    "payment",
    "part payment",
    "reversed payment",
    "closing",
    "late loss after closing",
    "recovery after closing",
    "payout to owner",
    "payout to customers",
    "payout to estate",
}


def walk_through(seed, reached):
    with rolled_back(), House(START) as house:
        walk = Walk(house, Random(seed), reached)
        try:
            course.run(walk, course.COURSES[seed % len(course.COURSES)])
            assert list(faults()) == []
            check_records()
        except Exception as failure:
            failure.add_note("\n".join([f"Seed {seed}:", *walk.history]))
            raise


def check_records():
    for default in Default.objects.all():
        assert all(verify(record).findings for record in records_of(default).values())


def other_seeds():
    first, _, last = os.environ.get("CLOSEOUT_TEST_SEEDS", "").partition("-")
    return range(int(first), int(last or first) + 1) if first else []


def test_one_random_liquidation_keeps_both_laws_on_each_database(db):
    reached = Counter()
    walk_through(SEEDS[0], reached)
    assert reached["closing"]


@pytest.mark.one_database("The walk above runs on both.")
def test_random_liquidations_take_every_way_out_and_keep_both_laws_at_every_step(db):
    reached = Counter()
    missing = WAYS_OUT | RUN_OFF | CORRECTIONS | CASH
    for seed in SEEDS:
        if missing:
            walk_through(seed, reached)
            missing -= set(+reached)
    assert missing == set()


if other_seeds():

    @pytest.mark.parametrize("seed", other_seeds())
    def test_another_seed_keeps_both_laws(db, seed, record_property):
        reached = Counter()
        walk_through(seed, reached)
        record_property("reached", ",".join(+reached))
