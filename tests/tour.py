"""A house with something on every page, and a real address for every route in the URL table."""

import re
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from django.urls import URLResolver, get_resolver

from auctions.models import Award, HeldSheet, Sheet
from auctions.services.bidding import acknowledge_terms, submit_sheet
from auctions.services.rounds import announce
from auctions.sheets import Line
from closeout.sample import market as sample_market
from closeout.scenarios.playing import FIRST
from common import clock
from common.access import SYSTEM
from common.days import Calendar
from common.notices import add_channel
from common.portfolios import Holding
from contracts.assignment import Holder
from contracts.corporate import Action
from contracts.eligibility import Ticket
from contracts.models import Payment, Position
from contracts.services import events
from contracts.services.book import load_positions
from contracts.services.instructions import instruct
from contracts.services.series import get_series, list_series
from contracts.services.trades import submit_trades
from defaults import tasks
from defaults.services import approvals, cases, drills, lots
from defaults.services.actions import Suspend
from defaults.services.book import keep_up
from members.models import ApiKey, Customer, Member, ThirdParty
from members.services.firms import save_members, set_two_person_release
from tests.house import FIRMS, HOUR, M, bidder, line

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
        margins = {code: (5 + n % 17) * M for n, code in enumerate(extra)}
        for code in extra:
            house.person("bidder", code)
        self.channel = add_channel("A", "desk@a.example", actor=SYSTEM)
        expiry = clock.today() + timedelta(days=700)
        self.holdings = [
            Holding("SPX", "put", Decimal(2000 + n), expiry, "european", "close", 1, -1000 - n, Decimal("820.25"))
            for n in range(positions)
        ]

        self._fill_book(positions)
        sample_market.keep_fresh()
        house.load_margins(
            {code: margin * M for code, (_, margin) in FIRMS.items()} | margins
        )  # the month may have turned
        self.drill = drills.plan_drill(
            "Z", shock_ppm=400_000, window=HOUR, seed=1, unattended=True, self_bidders="A", actor=FIRST
        )
        for _ in range(12):
            house.sweep(self.drill.default.auctions.get().last_round)
            house.value()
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
        sample_market.keep_fresh()
        self.valuation = lots.value_lot(self.draft, actor=FIRST)
        house.value()
        announce(self.open.auction, f"Marks are as of the close {MARKUP}", actor=FIRST)
        cases.record_flow(self.default, -45 * M, f"Listed options {MARKUP}", "firm", actor=FIRST)
        cases.record_advice(self.default, "Sell it as two lots.", actor=house.person("committee").actor)
        set_two_person_release(Member.objects.get(code="A"), True, actor=SYSTEM)
        submit_sheet(self.open.pk, [line(100, -900)], actor=house.person("bidder", name="colleague").actor)
        self.approval = approvals.propose(Suspend("N", clock.today().isoformat()), actor=FIRST)
        house.key("firm_administrator")

    def _fill_book(self, size):
        """Every kind of contract. A has missed a payment in yen, and a value is missing."""
        today, calendar, wait = clock.today(), Calendar(), self.house.wait
        later, soon = calendar.on_or_after(today + timedelta(days=400)), calendar.add(today, 1)
        option = {"type": "call", "strike": Decimal(160), "expiry": later}
        rows = [
            {
                "series": "EURJPY",
                "kind": "cross_rate",
                "underlying": "EUR",
                "currency": "JPY",
                "units": 62_500,
                "style": "american",
                **option,
            },
            {"series": f"QRS {MARKUP}", "kind": "stock", "underlying": "QRS", "shares": 100, **option},
            {
                "series": "HIGH",
                "kind": "fixed_return",
                "underlying": "XYZ",
                **option | {"type": "finish_high", "expiry": soon},
            },
            {
                "series": "BASKET",
                "kind": "credit",
                "entities": {"ACME": 10**6, "BOLT": 10**6},
                "payout": "multiple",
                "last_trading_day": later,
            },
            *(
                {"series": f"OTC {n}", "kind": "otc_index", "underlying": "SPX", **option | {"strike": Decimal(n + 1)}}
                for n in range(size)
            ),
        ]
        list_series(rows, actor=SYSTEM)
        sides = [("A", "firm", "", 10), ("B", "firm", "", -10)]
        held = [(row, *side) for row in rows for side in sides] + [
            (row, *side) for row in rows[4:] for side in (("A", "customer", "Plover", 7), ("D", "firm", "", -7))
        ]
        load_positions(
            [
                {"series": r["series"], "member": m, "account": a, "customer_id": c, "quantity": q}
                for r, m, a, c, q in held
            ],
            actor=SYSTEM,
        )
        instruct(get_series("EURJPY"), Holder("A", "firm"), 4, actor=SYSTEM)
        events.confirm_credit_event("ACME", actor=SYSTEM)
        events.report_value("EUR", Decimal("1.08"), actor=SYSTEM)
        self.action, _ = events.announce_action(
            Action("split", "QRS", later, today, ratio=Fraction(3, 2)), actor=SYSTEM
        )
        terms = get_series("OTC 0").terms
        tickets = [
            Ticket(f"T{n}", Holder("A", "firm"), Holder("BN"[n % 2], "firm"), terms, Decimal(10**5), M, today)
            for n in range(min(size, 300))
        ]
        submit_trades(tickets, actor=SYSTEM)
        while not Payment.objects.filter(currency="JPY", due_at__lt=clock.now()).exists():
            wait(24 * HOUR)
            keep_up()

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
            "valuations": self.valuation.pk,
            "snapshots": self.valuation.snapshot_id,
            "addresses": self.channel.pk,
            "people": self.house.person("bidder", name="colleague").pk,
            "keys": ApiKey.objects.filter(person__member="A").last().pk,
            "awards": Award.objects.filter(member="A").last().pk,
            "series": get_series("EURJPY").pk,
            "positions": Position.objects.filter(member="A").first().pk,
            "payments": Payment.objects.get(member="A", currency="JPY").pk,
            **dict.fromkeys(("actions", "corporate-actions"), self.action.pk),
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
            "series": [get_series("BASKET").pk],
            "lots": [self.decided.auction_id],
            "statements": [self.drill.default_id],
        }
        for route in routes():
            pattern = re.sub(r"<text:\w+>", "A", route.pattern.replace("<slug:step>", "borrow"))
            word = re.search(r"([\w-]+)/<id:", pattern)
            varies = word and re.search(
                r"<id:id>/(report/|waterfall/|charges/|recommendation/|record/|entities/)?$", pattern
            )
            for chosen in [{}, *({word[1]: pk} for pk in (states.get(word[1], []) if varies else []))]:
                known = arguments | chosen
                yield route, re.sub(r"([\w-]+)/<id:\w+>", lambda m, known=known: f"{m[1]}/{known[m[1]]}", pattern)
