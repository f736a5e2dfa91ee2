"""Random defaults, two at once included, driven through the services and held to a separate, plain model."""

import json
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from random import Random

import pytest

from auctions.models import Auction, Award, Participant, PrivateSale, Round
from auctions.services.bidding import submit_sheet
from auctions.sheets import Line
from closeout.scenarios.playing import FIRST, agree
from common import checkpoints
from common.errors import Refusal
from common.portfolios import Holding
from common.previews import rolled_back
from defaults.models import Default
from defaults.record.making import house_record, member_record
from defaults.record.verifying import verify
from defaults.services import cases, lots
from defaults.services.actions import Decide, Restate
from defaults.services.integrity import faults
from settlement.ledger import balances
from settlement.models import Transfer
from tests.house import DAY, FIRMS, HOUR, House, M, bidder

reached = Counter()


def by_hand(sheets, price):
    """What each member must at least and can at most win at a price."""
    return {
        member: tuple(
            sum(line.share_ppm for line in lines if line.price_cents >= floor) for floor in (price + 1, price)
        )
        for member, lines in sheets.items()
    }


class Defaults:
    """A state machine with its own generator, since Hypothesis's draws vary with the modules that are loaded."""

    def __init__(self, house):
        self.house = house
        self.sheets = {}
        self.cash = Counter()
        self.suspended = set()

    def walk(self, random, steps):
        self.suspend(random)
        for _ in range(steps):
            moves = [self.bid, self.close_and_decide, self.close_and_decide, self.record_a_flow, self.sell_and_settle]
            if len(self.suspended) < 3:
                moves.append(self.suspend)
            move = random.choice(moves)
            move(random)
        self.check_everything()

    def suspend(self, random):
        member = random.choice(sorted(set(FIRMS) - self.suspended))
        default = self.house.suspend(member, random.randrange(300), customer_margin_cents=random.randrange(50 * M))
        self.suspended.add(member)
        for _ in range(random.choice([0, 1, 1, 2])):
            holdings = [
                Holding("SPX", "put", Decimal(1), DAY, "european", "close", 1, random.randint(-999, 999), None)
            ] * 2
            round = self.house.open_round(
                default, random.randint(-600, 50), holdings, side=random.choice(["firm", "firm", "customer"])
            )
            self.bid_in(round, random)

    def bid_in(self, round, random):
        for seat in Participant.objects.filter(auction=round.auction):
            shares = [seat.minimum_bid_ppm * random.randint(45, 80) // 100 + 1 for _ in range(2)]
            lines = [Line(share, round.mark_cents - random.choice([0, 1, 2, 3, 4, 5, 90]) * M) for share in shares]
            with suppress(Refusal):
                submit_sheet(round.pk, lines, declared_short=random.random() < 0.7, actor=bidder(seat.member_id))
                assert seat.member_id not in self.suspended
                self.sheets.setdefault(round.pk, {})[seat.member_id] = lines

    def bid(self, random):
        for round in Round.objects.all():
            self.bid_in(round, random)

    def close_and_decide(self, random):
        self.house.wait(HOUR)
        for round in map(self.house.sweep, Round.objects.filter(state__in=["open", "closed"])):
            if random.random() < 0.15:
                continue
            outcome = round.recommended_outcome
            price = round.recommended_price_cents
            if random.random() < 0.1:
                outcome = "failed"
                price = None
            agree(Decide(round.pk, outcome, price, "At random.", random.choice([3600, None])))
            self.check_awards(Round.objects.get(pk=round.pk))
            last = self.house.sweep(round.auction.rounds.last())
            if last.state == "open":
                self.bid_in(last, random)

    def check_awards(self, round):
        reached[round.outcome] += 1
        awards = {award.member_id: award for award in round.awards.all()}
        counted = {m: lines for m, lines in self.sheets.get(round.pk, {}).items() if m not in self.suspended}
        assert set(awards) <= set(counted)
        for member, (least, most) in by_hand(counted, round.price_cents).items() if awards else ():
            assert least <= (awards[member].share_ppm if member in awards else 0) <= most
        self.cash[round.auction.lot.default_id] += sum(award.cash_cents for award in awards.values())

    def record_a_flow(self, random):
        default = random.choice(Default.objects.all())
        amount = random.randint(-400 * M, 200 * M)
        if default.settled_at:
            agree(Restate(default.pk, amount, "Late", "firm"))
            reached["restated"] += 1
        else:
            cases.record_flow(default, amount, "Flow", random.choice(["firm", "customer"]), actor=FIRST)
        self.cash[default.pk] += amount

    def sell_and_settle(self, random):
        for auction in Auction.objects.all():
            with suppress(Refusal):
                proceeds = random.randint(-90 * M, M)
                lots.sell_privately(auction, "Buyer", proceeds, actor=FIRST)
                self.cash[auction.lot.default_id] += proceeds
        for default in random.sample(list(Default.objects.all()), len(self.suspended)):
            with suppress(Refusal):
                assert not self.suspended & set(self.house.settle(default).charges)
                reached[f"settled with {min(len(self.suspended), 2)} suspended"] += 1
        checkpoints.add_checkpoint()

    def check_everything(self):
        assert list(faults()) == []
        held = Counter({account: amount for (account, _), amount in balances(Transfer.objects.all()).items()})
        for member, (deposit, _) in FIRMS.items():
            assert -deposit * M <= held[f"member:{member}:fund"] <= 0
            assert -2 * deposit * M <= held[f"member:{member}:assessments"] <= 0
        for auction in Auction.objects.all():
            sold = [
                row.quantities
                for row in (*Award.objects.filter(round__auction=auction), *PrivateSale.objects.filter(auction=auction))
            ]
            for position, *parts in zip(auction.positions.all(), *sold, strict=True):
                assert position.unsold + sum(parts) == position.quantity
        for default in Default.objects.all():
            assert sum(flow.amount_cents for flow in default.flows.all()) == self.cash[default.pk]
            records = [house_record(default, actor=FIRST)]
            if settlement := default.settlements.last():
                records += [member_record(settlement, member, actor=FIRST) for member in settlement.reckoning.survivors]
            assert all(verify(json.loads(json.dumps(record))).findings for record in records)


@pytest.mark.slow
def test_random_defaults_conserve_money_and_contracts_and_always_verify(db):
    for seed in range(30):
        with rolled_back(), House() as house:
            Defaults(house).walk(Random(seed), steps=14)
    assert set(reached) >= {"full", "partial", "failed", "restated", "settled with 2 suspended"}
