"""Playing a scenario through the same services and tasks as a real default."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from auctions import tasks
from auctions.clearing import Outcome
from auctions.models import Auction, Round
from auctions.services.bidding import submit_sheet
from closeout.scenarios import book
from closeout.scenarios.events import Sender
from closeout.scenarios.nodes import at
from closeout.scenarios.reading import AuctionScript, DefaultScript, RoundScript, Scenario
from common import clock
from common.access import Role, acting_as
from common.days import HOUSE_ZONE, house_time
from common.documents import Document
from common.errors import Invalid, Refusal
from common.policy import set_policy
from common.signing import Json
from defaults.models import Default
from defaults.reports.case import case_report
from defaults.results import NO_DEFAULT, result_of
from defaults.services import approvals, cases, lots
from defaults.services.actions import Action, Decide, Settle, Suspend
from defaults.services.book import record_rates
from members.services.firms import save_members
from members.services.margins import save_margins

FIRST = acting_as(Role.ADMINISTRATOR, "first officer")
SECOND = acting_as(Role.OPERATOR, "second officer")


def agree(action: Action) -> Default:
    """Act as both officers."""
    default = approvals.approve(approvals.propose(action, actor=FIRST), actor=SECOND).default
    assert default
    return default


@dataclass
class Player:
    scenario: Scenario
    window: timedelta = timedelta(seconds=1)
    time: datetime = datetime(2000, 1, 3, tzinfo=UTC)
    default: Default | None = None
    refused: dict[int, dict[str, str]] = field(default_factory=dict)  # by round ID, then member
    sender: Sender = field(default_factory=lambda: Sender({}))

    def now(self) -> AbstractContextManager[None]:
        return clock.fixed_at(self.time)

    def play(self) -> "Player":
        script, events = self.scenario.default, self.scenario.events
        moments = [event["at"] for event in events] + ([house_time(script.date)] if script else [])
        self.time = min(moments, default=self.time)
        with self.now():
            self.load_house()
            self.sender = Sender(book.load_book(self.scenario.series, self.scenario.positions))
        for event in events:
            # A suspension takes effect as its day begins.
            if script and not self.default and house_time(script.date) <= event["at"]:
                self.liquidate(script)
            self.wait_until(event["at"])
            with self.now():
                self.sender.send(event)
        if script and not self.default:
            self.liquidate(script)
        if events:
            self.time = book.run_out(self.time.astimezone(HOUSE_ZONE).date())
        self.settle()
        return self

    def wait_until(self, moment: datetime) -> None:
        self.time = max(self.time, moment)
        book.run_until(self.time)

    def load_house(self) -> None:
        with at("policy"):
            set_policy(actor=FIRST, **self.scenario.policy)
        with at("members"):
            save_members(self.scenario.members, actor=FIRST)
        with at("margins"):
            save_margins(self.scenario.margins, actor=FIRST)

    def liquidate(self, script: DefaultScript) -> None:
        self.wait_until(house_time(script.date))
        with at("default"), self.now():
            self.default = agree(Suspend(script.member, script.date.isoformat(), reason="", **script.resources))
            if script.rates:
                record_rates(self.default, script.rates, actor=FIRST)
            for flow in script.flows:
                cases.record_flow(self.default, flow["amount"], flow["memo"], flow["side"], actor=FIRST)
            if script.auctions:
                cases.record_finding(self.default, "No other close-out is feasible.", actor=FIRST)
        for auction in script.auctions:
            self.auction(self.default, auction)

    def settle(self) -> None:
        if self.default and not self.default.auctions.filter(sold_at=None).exists():
            with at("default"), self.now():
                self.default = agree(Settle(self.default.pk))

    def auction(self, default: Default, script: AuctionScript) -> None:
        with at(script.place), self.now():
            terms: Json = {
                "side": script.side,
                "nav_cents": script.nav_cents,
                "tolerance_cents": script.tolerance_cents,
            }
            if script.holdings is None:
                auction = lots.draw_lot(default, script.name, actor=FIRST, **terms)
            else:
                auction = lots.add_lot(default, script.name, script.holdings, actor=FIRST, **terms)
            lots.open_lot(auction, window=self.window, accept_warnings=True, actor=FIRST)
        for round in script.rounds:
            with at(round.place):
                self.round(auction, round)

    def round(self, auction: Auction, script: RoundScript) -> None:
        round = auction.rounds.exclude(state=Round.State.DECIDED).first()
        if not round:
            raise Invalid("The lot was already sold in full, so this round has nothing to sell.")
        refused = self.refused[round.pk] = {}
        with self.now():
            tasks.sweep.apply()
            for member, lines in sorted(script.sheets.items()):
                bidder = acting_as(Role.BIDDER, f"bidder of {member}", member)
                try:
                    submit_sheet(round.pk, lines, declared_short=member in script.short, actor=bidder)
                except Refusal as refusal:
                    refused[member] = " ".join(str(refusal).split())
        self.time = round.closes_at
        with self.now():
            tasks.sweep.apply()
            round.refresh_from_db()
            agree(self.decision(round, script.accept))

    def decision(self, round: Round, accept: str | int) -> Decide:
        decide = Decide(round.pk, Outcome.FULL, None, "The scenario chose this.", int(self.window.total_seconds()))
        match accept:
            case "recommended":
                advice = round.recommendation
                return replace(decide, outcome=advice.outcome, price_cents=advice.price_cents, reason="")
            case "none":
                return replace(decide, outcome=Outcome.FAILED)
            case int():
                return replace(decide, outcome=Outcome.PARTIAL, price_cents=accept)
        return decide

    def result(self) -> Json:
        result = result_of(self.default) if self.default else dict(NO_DEFAULT)
        refused = iter(self.refused.values())
        for auction in result["auctions"]:
            for round in auction["rounds"]:
                round["refused"] = next(refused)
        if self.scenario.has_book:
            result |= book.book_result(self.sender.series) | {"ignored": self.sender.ignored}
        return result

    def report(self) -> Document:
        report = Document("", "No member defaults.", [])
        if self.default:
            report = case_report(self.default, actor=FIRST, refused=self.refused)
        sections = book.book_sections(self.sender.ignored, self.time.date()) if self.scenario.has_book else ()
        return Document(
            self.scenario.name, f"{self.scenario.note} {report.lead}".strip(), [*sections, *report.sections]
        )
