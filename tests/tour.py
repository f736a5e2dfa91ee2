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
from defaults.services import approvals, cases, drills, lots, ports
from defaults.services.actions import Suspend
from defaults.services.book import keep_up
from members.models import ApiKey, Customer, Member, ThirdParty
from members.services.firms import save_members, set_two_person_release
from tests.house import DAILY_MARGINS, FIRMS, HOUR, M, bidder, line

MARKUP = "<b>&\"'"  # in names, to show that users' text stays text
PORTED_CUSTOMER = f"Wren {MARKUP}"
# The pages of one thing that differ with its state.
_DIFFERS_BY_STATE = re.compile(r"<id:id>/(report/|waterfall/|charges/|recommendation/|record/|entities/)?$")
_ID_AFTER_A_WORD = re.compile(r"([\w-]+)/<id:\w+>")


@dataclass(frozen=True)
class Route:
    pattern: str
    view: object

    @property
    def is_api(self):
        return hasattr(getattr(self.view, "cls", None), "operations")


def routes(patterns=None, prefix=""):
    if patterns is None:
        patterns = get_resolver().url_patterns
    for entry in patterns:
        if isinstance(entry, URLResolver):
            yield from routes(entry.url_patterns, prefix + str(entry.pattern))
        else:
            yield Route(f"/{prefix}{entry.pattern}", entry.callback)


class Tour:
    """Firm A takes part in everything. Its colleague has a sheet held for release.

    It is slow to build, so tests ask for the `tour` fixture.
    """

    def __init__(self, house, members=6, positions=3):
        self.house = house
        extra_margins = self._add_members(members - len(FIRMS))
        self.channel = add_channel("A", "desk@a.example", actor=SYSTEM)
        self.holdings = _short_puts(positions)
        self._fill_book(positions)
        sample_market.keep_fresh()
        house.load_margins(DAILY_MARGINS | extra_margins)  # the month may have turned
        self._hold_drills()
        self._settle_a_default()
        self._leave_a_default_open()
        self.approval = approvals.propose(Suspend("N", clock.today().isoformat()), actor=FIRST)
        house.key("firm_administrator")

    def _add_members(self, count):
        """Returns their daily margins."""
        rows = []
        margins = {}
        for number in range(count):
            code = f"F{number:03}"
            rows.append({"member": code, "name": f"Made-up Firm {code}", "deposit": (5 + number % 40) * M})
            margins[code] = (5 + number % 17) * M
        alder = {"member": "A", "name": f"Alder {MARKUP}", "deposit": 120 * M, "customers": ["Plover"]}
        save_members([*rows, alder], actor=SYSTEM)
        for code in margins:
            self.house.person("bidder", code)
        return margins

    def _fill_book(self, size):
        """Every kind of contract. A has missed a payment in yen, and a value is missing."""
        today = clock.today()
        later = Calendar().on_or_after(today + timedelta(days=400))
        _open_positions(size, expiry=later)
        instruct(get_series("EURJPY"), Holder("A", "firm"), 4, actor=SYSTEM)
        events.confirm_credit_event("ACME", actor=SYSTEM)
        events.report_value("EUR", Decimal("1.08"), actor=SYSTEM)
        split = Action("split", "QRS", ex_date=later, announced_on=today, ratio=Fraction(3, 2))
        self.action, _ = events.announce_action(split, actor=SYSTEM)
        _trade(min(size, 300))
        while not Payment.objects.filter(currency="JPY", due_at__lt=clock.now()).exists():
            self.house.wait(24 * HOUR)
            keep_up()

    def _hold_drills(self):
        """One has finished, and one is yet to start."""
        self.drill = drills.plan_drill(
            "Z", shock_ppm=400_000, window=HOUR, seed=1, unattended=True, self_bidders="A", actor=FIRST
        )
        for _ in range(12):
            self.house.sweep(self.drill.default.auctions.get().last_round)
            self.house.value()
            tasks.sweep.apply()
            self.house.wait(HOUR / 2)
        in_four_days = clock.now() + 99 * HOUR
        self.scheduled = drills.plan_drill("C", shock_ppm=0, window=HOUR, starts_at=in_four_days, actor=FIRST)

    def _settle_a_default(self):
        house = self.house
        first_round = self._round(house.suspend("Z"))
        self.decided = house.decide(house.close(first_round))
        while not self.decided.auction.sold_at:
            self.decided = house.decide(house.close(self._bid(self.decided)))
        self.settled = self.decided.auction.lot.default
        house.settle(self.settled)

    def _leave_a_default_open(self):
        """It has a closed round, a draft lot, an open round, and a port that is offered to A."""
        house = self.house
        self.default = house.suspend("D", customer_margin_cents=M)
        ports.record_customer_margins(self.default, {PORTED_CUSTOMER: M}, actor=FIRST)
        self.port = ports.offer_port(self.default, PORTED_CUSTOMER, "A", actor=FIRST)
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

    def _round(self, default):
        return self._bid(self.house.open_round(default, holdings=self.holdings))

    def _bid(self, round):
        """Each firm just meets its minimum, in two lines that ask 1% to 6% more than the mark."""
        for number, seat in enumerate(round.auction.participants.filter(member__suspended_on=None)):
            actor = bidder(seat.member_id)
            acknowledge_terms(round.auction, actor=actor)
            share_ppm = seat.minimum_bid_ppm // 2 + 1
            thousandths = 1010 + number * 7 % 40
            lines = [Line(share_ppm, round.mark_cents * (thousandths + step) // 1000) for step in (0, 9)]
            submit_sheet(round.pk, lines, actor=actor)
        return round

    def arguments(self):
        """By the word before the argument in a path."""
        sheet = Sheet.objects.filter(member="A").last()
        held_sheet = HeldSheet.objects.get()
        return {
            "rounds": self.open.pk,
            "auctions": self.open.auction_id,
            "lots": self.draft.pk,
            "defaults": self.default.pk,
            "statements": self.settled.pk,
            "approvals": self.approval.pk,
            "ports": self.port.pk,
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
            "actions": self.action.pk,
            "corporate-actions": self.action.pk,
            "third-party": ThirdParty.objects.get().pk,
            "customer": Customer.objects.filter(member="A").first().pk,
            "sheets": sheet.pk,
            "receipts": sheet.pk,
            "release": held_sheet.pk,
            "held-sheet": held_sheet.pk,
        }

    def addresses(self):
        """Every route with an address, and more addresses for the pages that differ by state."""
        arguments = self.arguments()
        other_states = {
            "rounds": [self.closed.pk, self.decided.pk],
            "defaults": [self.settled.pk, self.drill.default_id],
            "series": [get_series("BASKET").pk],
            "lots": [self.decided.auction_id],
            "statements": [self.drill.default_id],
        }
        for route in routes():
            pattern = re.sub(r"<text:\w+>", "A", route.pattern.replace("<slug:step>", "borrow"))
            yield route, _with_ids(pattern, arguments)
            if _DIFFERS_BY_STATE.search(pattern):
                word = _ID_AFTER_A_WORD.search(pattern)[1]
                for pk in other_states.get(word, []):
                    yield route, _with_ids(pattern, arguments | {word: pk})


def _with_ids(pattern, ids):
    return _ID_AFTER_A_WORD.sub(lambda match: f"{match[1]}/{ids[match[1]]}", pattern)


def _short_puts(count):
    expiry = clock.today() + timedelta(days=700)
    return [
        Holding(
            underlying="SPX",
            type="put",
            strike=Decimal(2000 + number),
            expiry=expiry,
            style="european",
            settlement="close",
            multiplier=1,
            quantity=-1000 - number,
            mark=Decimal("820.25"),
        )
        for number in range(count)
    ]


def _open_positions(otc_count, expiry):
    """A is long and B short in every series. In the OTC ones, A's customer is also long against D.

    D has a customer, which is short the basket against C.
    """
    call = {"type": "call", "strike": Decimal(160), "expiry": expiry}
    tomorrow = Calendar().add(clock.today(), 1)
    yen = {"underlying": "EUR", "currency": "JPY", "units": 62_500, "style": "american"}
    basket = {"entities": {"ACME": 10**6, "BOLT": 10**6}, "payout": "multiple", "last_trading_day": expiry}
    finish_high = call | {"type": "finish_high", "expiry": tomorrow}
    listed = [
        {"series": "EURJPY", "kind": "cross_rate", **yen, **call},
        {"series": f"QRS {MARKUP}", "kind": "stock", "underlying": "QRS", "shares": 100, **call},
        {"series": "HIGH", "kind": "fixed_return", "underlying": "XYZ", **finish_high},
        {"series": "BASKET", "kind": "credit", **basket},
    ]
    otc = [
        {"series": f"OTC {number}", "kind": "otc_index", "underlying": "SPX", **call, "strike": Decimal(number + 1)}
        for number in range(otc_count)
    ]
    list_series(listed + otc, actor=SYSTEM)

    positions = []
    for series in listed + otc:
        positions.append(_position(series, "A", 10))
        positions.append(_position(series, "B", -10))
    for series in otc:
        positions.append(_position(series, "A", 7) | {"account": "customer", "customer_id": "Plover"})
        positions.append(_position(series, "D", -7))
    positions.append(_position(listed[-1], "D", -3) | {"account": "customer", "customer_id": PORTED_CUSTOMER})
    positions.append(_position(listed[-1], "C", 3))
    load_positions(positions, actor=SYSTEM)


def _position(series, member, quantity):
    return {"series": series["series"], "member": member, "account": "firm", "customer_id": "", "quantity": quantity}


def _trade(count):
    """Every other trade is with N, which clears no OTC options, and so is rejected."""
    terms = get_series("OTC 0").terms
    tickets = [
        Ticket(
            trade_id=f"T{number}",
            buyer=Holder("A", "firm"),
            seller=Holder("N" if number % 2 else "B", "firm"),
            terms=terms,
            quantity=Decimal(10**5),
            premium_cents=M,
            premium_date=clock.today(),
        )
        for number in range(count)
    ]
    submit_trades(tickets, actor=SYSTEM)
