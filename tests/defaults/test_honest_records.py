"""The check never refuses a record that the house made honestly."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

import pytest

from auctions.clearing import Outcome
from auctions.models import Auction, Round
from auctions.services import rounds
from auctions.services.bidding import submit_sheet
from auctions.sheets import Line
from closeout.scenarios.playing import FIRST
from common.access import SYSTEM
from common.portfolios import Holding
from common.previews import rolled_back
from defaults.record.format import charges_json, published_totals
from defaults.record.format_1.member_charges import Totals, check_charges, require_possible_totals
from defaults.record.format_1.rules.waterfall import Survivor as FrozenSurvivor
from defaults.record.format_2.member import totals_without
from defaults.record.verifying import verify
from defaults.services import cases, lots, settling
from members.models import Member
from settlement.snapshot import Reckoning
from settlement.waterfall import LiquidatingAccount, Survivor
from tests.defaults.records import random_account, random_survivors, records_of
from tests.house import DAY, HOUR, House, M, bidder

pytestmark = pytest.mark.one_database("Checking a record needs no database, and `test_record` makes them on both.")

PUT = Holding("SPX", "put", Decimal(3000), date(2021, 12, 17), "european", "close", 1, -1000, None)
NAVS = [[], [0], [-300, 300], [-500]]  # of each default's lots
CHANCES = {
    "a participant with no margin": 0.3,
    "a drill": 0.25,
    "no sheet": 0.1,
    "an amended lot": 0.2,
    "a suspension before the close": 0.15,
    "a suspension after the close": 0.15,
    "a voided round": 0.15,
    "a private sale": 0.5,
    "a suspension after settlement": 0.2,
    "a restatement": 0.5,
}


class Story:
    """One default at random. Its records are checked after each lot and each settlement."""

    def __init__(self, house, random):
        self.house = house
        self.random = random
        self.happened = set()

    def sometimes(self, event):
        if self.random.random() >= CHANCES[event]:
            return False
        self.happened.add(event)
        return True

    def play(self, navs):
        if self.sometimes("a participant with no margin"):
            self.house.load_margins({"D": 0})
        if self.sometimes("a drill"):
            default = cases.declare("Z", DAY, margin_cents=100 * M, drill=True, actor=FIRST)
        else:
            default = self.house.suspend(margin=self.random.randrange(400))
        for nav in navs:
            self.sell(self.house.open_round(default, nav, [PUT, PUT], side=self.random.choice(["firm", "customer"])))
            self.check(default)
        settling.settle(default, actor=FIRST)
        self.check(default)
        self.perhaps_suspend_another("a suspension after settlement")
        if self.sometimes("a restatement"):
            settling.restate(default, self.random.randint(-900 * M, 300 * M), "Late", "firm", actor=FIRST)
            self.check(default)

    def perhaps_suspend_another(self, event):
        others = list(Member.objects.filter(suspended_on=None, code__in="BCD").values_list("code", flat=True))
        if others and self.sometimes(event):
            other = self.house.suspend(self.random.choice(others), margin=0)
            cases.record_flow(other, -self.random.randrange(200 * M), "Costs", "firm", actor=FIRST)
            self.house.settle(other)
            self.check(other)

    def sell(self, round):
        while True:
            self.bid(round)
            if self.sometimes("an amended lot"):
                amended = {round.auction.positions.first().pk: replace(PUT, quantity=self.random.randint(-9, 0))}
                rounds.amend_lot(round.auction, amended, "Exercised.", actor=SYSTEM)
            self.perhaps_suspend_another("a suspension before the close")
            self.house.close(round)
            self.perhaps_suspend_another("a suspension after the close")

            self.decide(Round.objects.get(pk=round.pk))
            if Auction.objects.get(pk=round.auction_id).sold_at:
                return
            if self.sometimes("a private sale"):
                lots.sell_privately(round.auction, "Buyer", self.random.randint(-400 * M, M), actor=FIRST)
                return
            round = self.house.sweep(lots.open_lot(round.auction, window=HOUR, actor=FIRST))

    def decide(self, round):
        if self.sometimes("a voided round"):
            lots.decide(round, Outcome.FAILED, reason="Voided.", reauction_window=None, actor=FIRST)
        else:
            advice = round.recommendation
            self.happened.add(advice.outcome)
            lots.decide(round, advice.outcome, advice.price_cents, reauction_window=None, actor=FIRST)

    def bid(self, round):
        for seat in round.auction.participants.filter(member__suspended_on=None):
            if self.sometimes("no sheet"):
                continue
            share_ppm = min(seat.minimum_bid_ppm * self.random.randint(40, 75) // 100 + 1, 500_000)
            lines = [Line(share_ppm, round.mark_cents - self.random.choice([0, 1, 1, 2, 90]) * M) for _ in range(2)]
            submit_sheet(round.pk, lines, declared_short=True, actor=bidder(seat.member_id))

    def check(self, default):
        for record in records_of(default).values():
            assert verify(record).findings


@pytest.mark.slow
def test_the_records_of_random_defaults_verify(db):
    happened = set()
    for seed in range(20):
        with rolled_back(), House() as house:
            story = Story(house, Random(seed))
            story.play(NAVS[seed % len(NAVS)])
        happened |= story.happened
    assert happened == set(CHANCES) | set(Outcome)


def check_every_survivor(reckoning):
    totals = Totals.read(published_totals(reckoning, weights={}))
    require_possible_totals(totals_without(reckoning.account.paid_to_estate, totals))
    for member, survivor in reckoning.survivors.items():
        charge = reckoning.result.charges[member]
        charged = check_charges(charges_json(charge), FrozenSurvivor(**vars(survivor)), totals)
        assert charged.total_cents == charge.total


@pytest.mark.parametrize("scale", [10, 10**10])
def test_every_members_charges_follow_from_the_totals_of_a_random_waterfall(scale):
    for seed in range(1_000):
        random = Random(seed)
        check_every_survivor(Reckoning.of(random_account(random, scale), random_survivors(random, scale)))


def test_charges_follow_from_the_totals_when_a_loss_falls_a_few_cents_short_of_the_fund():
    deposits = {f"M{number}": M for number in range(100)} | {"LARGE": 100 * M}
    survivors = {member: Survivor(deposit, deposit, assessable_left=0) for member, deposit in deposits.items()}
    for cents_short in (0, 1, 2, 40, 150, 5_000):
        check_every_survivor(Reckoning.of(LiquidatingAccount(firm_flows=cents_short - 200 * M), survivors))
