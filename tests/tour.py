"""A house with something on every page, and a real address for every route in the URL table."""

import re
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from django.urls import URLResolver, get_resolver

from auctions.models import Award, HeldSheet, Sheet
from auctions.services.bidding import acknowledge_terms, submit_sheet
from auctions.services.rounds import announce
from auctions.sheets import Line
from closeout.scenarios.playing import FIRST
from common import clock
from common.access import SYSTEM
from common.notices import add_channel
from common.portfolios import Holding
from defaults import tasks
from defaults.services import approvals, cases, drills
from defaults.services.actions import Suspend
from members.models import ApiKey, Customer, Member, ThirdParty
from members.services.firms import save_members, set_two_person_release
from tests.house import HOUR, M, bidder, line

MARKUP = "<b>&\"'"  # in names, to show that users' text stays text


@dataclass(frozen=True)
class Route:
    pattern: str
    view: object

    @property
    def is_api(self):
        return hasattr(getattr(self.view, "cls", None), "operations")


def routes(patterns=None, prefix=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(entry, URLResolver):
            yield from routes(entry.url_patterns, prefix + str(entry.pattern))
        else:
            yield Route(f"/{prefix}{entry.pattern}", entry.callback)


class Tour:
    """Firm A takes part in everything. Its colleague has a sheet held for release."""

    def __init__(self, house, members=6, positions=3):
        self.house = house
        extra = [f"F{number:03}" for number in range(members - 6)]
        rows = [
            {"member": code, "name": f"Made-up Firm {code}", "deposit": (5 + n % 40) * M}
            for n, code in enumerate(extra)
        ]
        save_members(
            [*rows, {"member": "A", "name": f"Alder {MARKUP}", "deposit": 120 * M, "customers": ["Plover"]}],
            actor=SYSTEM,
        )
        house.load_margins({code: (5 + n % 17) * M for n, code in enumerate(extra)})
        for code in extra:
            house.person("bidder", code)
        self.channel = add_channel("A", "desk@a.example", actor=SYSTEM)
        expiry = clock.today() + timedelta(days=700)
        self.holdings = [
            Holding("SPX", "put", Decimal(2000 + n), expiry, "european", "close", 1, -1000 - n, Decimal("820.25"))
            for n in range(positions)
        ]

        self.drill = drills.plan_drill(
            "Z", shock_ppm=400_000, window=HOUR, seed=1, unattended=True, self_bidders="A", actor=FIRST
        )
        for _ in range(12):
            house.sweep(self.drill.default.auctions.get().last_round)
            tasks.sweep.apply()
            house.wait(HOUR / 2)
        self.scheduled = drills.plan_drill(
            "C", shock_ppm=0, window=HOUR, starts_at=clock.now() + 99 * HOUR, actor=FIRST
        )

        self.decided = house.decide(house.close(self._round(house.suspend("Z"))))
        while not self.decided.auction.sold_at:
            self.decided = house.decide(house.close(self._bid(self.decided)))
        self.settled = self.decided.auction.lot.default
        house.settle(self.settled)

        self.default = house.suspend("D")
        self.closed = house.close(self._round(self.default))
        self.draft = house.lot(self.default, holdings=self.holdings)
        self.open = self._round(self.default)
        announce(self.open.auction, f"Marks are as of the close {MARKUP}", actor=FIRST)
        cases.record_flow(self.default, -45 * M, f"Listed options {MARKUP}", "firm", actor=FIRST)
        cases.record_advice(self.default, "Sell it as two lots.", actor=house.person("committee").actor)
        set_two_person_release(Member.objects.get(code="A"), True, actor=SYSTEM)
        submit_sheet(self.open.pk, [line(100, -900)], actor=house.person("bidder", name="colleague").actor)
        self.approval = approvals.propose(Suspend("N", clock.today().isoformat()), actor=FIRST)
        house.key("firm_administrator")

    def _round(self, default):
        return self._bid(self.house.open_round(default, holdings=self.holdings))

    def _bid(self, round):
        for number, seat in enumerate(round.auction.participants.filter(member__suspended_on=None)):
            acknowledge_terms(round.auction, actor=bidder(seat.member_id))
            prices = (round.mark_cents * (1010 + number * 7 % 40 + step) // 1000 for step in (0, 9))
            submit_sheet(
                round.pk, [Line(seat.minimum_bid_ppm // 2 + 1, price) for price in prices], actor=bidder(seat.member_id)
            )
        return round

    def arguments(self):
        """By the word before the argument in a path."""
        return {
            "rounds": self.open.pk,
            "auctions": self.open.auction_id,
            "lots": self.draft.pk,
            "defaults": self.default.pk,
            "statements": self.settled.pk,
            "approvals": self.approval.pk,
            "drills": self.scheduled.pk,
            "addresses": self.channel.pk,
            "people": self.house.person("bidder", name="colleague").pk,
            "keys": ApiKey.objects.filter(person__member="A").last().pk,
            "awards": Award.objects.filter(member="A").last().pk,
            "third-party": ThirdParty.objects.get().pk,
            "customer": Customer.objects.filter(member="A").first().pk,
            **dict.fromkeys(("sheets", "receipts"), Sheet.objects.filter(member="A").last().pk),
            **dict.fromkeys(("release", "held-sheet"), HeldSheet.objects.get().pk),
        }

    def addresses(self):
        """Every route with an address, and more addresses for the pages that differ by state."""
        arguments = self.arguments()
        states = {
            "rounds": [self.closed.pk, self.decided.pk],
            "defaults": [self.settled.pk, self.drill.default_id],
            "lots": [self.decided.auction_id],
            "statements": [self.drill.default_id],
        }
        for route in routes():
            pattern = re.sub(r"<text:\w+>", "A", route.pattern)
            word = re.search(r"([\w-]+)/<id:", pattern)
            varies = word and re.search(r"<id:id>/(report/|waterfall/|charges/|recommendation/|record/)?$", pattern)
            for chosen in [{}, *({word[1]: pk} for pk in (states.get(word[1], []) if varies else []))]:
                known = arguments | chosen
                yield route, re.sub(r"([\w-]+)/<id:\w+>", lambda m, known=known: f"{m[1]}/{known[m[1]]}", pattern)
