"""Playing a scenario through the same services and tasks as a real default."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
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
from common.access import Actor, Role, acting_as
from common.days import HOUSE_ZONE, house_time
from common.documents import Document, Section
from common.errors import Invalid, Refusal
from common.policy import set_policy
from common.signing import Json
from common.tables import Row
from defaults.models import Default
from defaults.reports.case import case_report
from defaults.results import NO_DEFAULT, result_of
from defaults.services import approvals, cases, lots, ports
from defaults.services.actions import Action, Decide, Settle, Suspend
from defaults.services.book import record_rates
from defaults.services.exit_actions import MakePort, MakeTrade
from members.services.firms import save_members
from members.services.margins import save_margins

FIRST = acting_as(Role.ADMINISTRATOR, "first officer")
SECOND = acting_as(Role.OPERATOR, "second officer")


def agree(action: Action) -> Default:
    """Act as both officers."""
    proposal = approvals.propose(action, actor=FIRST)
    default = approvals.approve(proposal, actor=SECOND).default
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

    @contextmanager
    def _step(self, place: str) -> Iterator[None]:
        """One part of the default, at the scenario's time. A refusal names its place in the scenario."""
        with at(place), self.now():
            yield
        # A service locks and changes its own copy of the row, so ours is out of date after any of them.
        if self.default:
            self.default.refresh_from_db()

    def play(self) -> "Player":
        self.time = self._first_moment()
        with self.now():
            self.load_house()
            series = book.load_book(self.scenario.series, self.scenario.positions)
            self.sender = Sender(series)

        script = self.scenario.default
        for event in self.scenario.events:
            # A suspension takes effect as its day begins.
            if script and not self.default and house_time(script.date) <= event["at"]:
                self.liquidate(script)
            self.wait_until(event["at"])
            with self.now():
                self.sender.send(event)
        if script and not self.default:
            self.liquidate(script)

        if self.scenario.events:
            last_day = self.time.astimezone(HOUSE_ZONE).date()
            self.time = book.run_out(last_day)
        self.settle()
        return self

    def _first_moment(self) -> datetime:
        moments = [event["at"] for event in self.scenario.events]
        if self.scenario.default:
            moments.append(house_time(self.scenario.default.date))
        return min(moments, default=self.time)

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
        with self._step("default"):
            self.default = agree(Suspend(script.member, script.date.isoformat(), reason="", **script.resources))
            if script.rates:
                record_rates(self.default, script.rates, actor=FIRST)
            for flow in script.flows:
                cases.record_flow(self.default, flow["amount"], flow["memo"], flow["side"], actor=FIRST)
            if script.auctions:
                cases.record_finding(self.default, "No other close-out is feasible.", actor=FIRST)
        self.port(self.default, script.customers)
        self.trade(self.default, script.trades)
        for auction in script.auctions:
            self.auction(self.default, auction)

    def port(self, default: Default, customers: Sequence[Row]) -> None:
        if not customers:
            return
        with self._step("default.customers"):
            ports.record_customer_margins(
                default, {row["customer_id"]: row["margin"] for row in customers}, actor=FIRST
            )
        for row in customers:
            if row["port_to"]:
                with self._step(f"default.customers, line {row.line}"):
                    port = ports.offer_port(default, row["customer_id"], row["port_to"], actor=FIRST)
                    ports.answer_port(port, accept=True, actor=_bidder_of(port.receiver_id))
                    agree(MakePort(port.pk))

    def trade(self, default: Default, trades: Sequence[Row]) -> None:
        for row in trades:
            # Rows of the series table with the same terms are one series, under the first one's name.
            listed = self.sender.series.get(row["series"])
            trade = MakeTrade(
                default.pk,
                member=row["member"],
                series=listed.name if listed else row["series"],
                quantity=row["quantity"],
                cash_cents=row["cash"],
                side=row["side"],
                customer_id=row["customer_id"] or "",
            )
            with self._step(f"default.trades, line {row.line}"):
                agree(trade)

    def settle(self) -> None:
        """Unless part of a lot is unsold."""
        with self._step("default"):
            if self.default and not self.default.unfinished_auctions.exists():
                agree(Settle(self.default.pk))

    def auction(self, default: Default, script: AuctionScript) -> None:
        with self._step(script.place):
            auction = _make_lot(default, script)
            lots.open_lot(auction, window=self.window, accept_warnings=True, actor=FIRST)
        for round in script.rounds:
            with self._step(round.place):
                self.round(auction, round, is_last=round is script.rounds[-1])

    def round(self, auction: Auction, script: RoundScript, *, is_last: bool = False) -> None:
        """After the last, a remainder is held back, since nobody would bid for it."""
        round = auction.rounds.exclude(state=Round.State.DECIDED).first()
        if not round:
            raise Invalid("The lot was already sold in full, so this round has nothing to sell.")
        with self.now():
            _sweep(round)
            self.refused[round.pk] = _submit_sheets(round, script)
        self.time = round.closes_at
        with self.now():
            _sweep(round)
            decision = self.decision(round, script.accept)
            agree(replace(decision, reauction_seconds=None) if is_last else decision)

    def decision(self, round: Round, accept: str | int) -> Decide:
        reason = "The scenario chose this."
        price_cents = None
        if accept == "recommended":
            advice = round.recommendation
            outcome = advice.outcome
            price_cents = advice.price_cents
            reason = ""
        elif accept == "none":
            outcome = Outcome.FAILED
        elif isinstance(accept, int):
            outcome = Outcome.PARTIAL
            price_cents = accept
        else:
            outcome = Outcome.FULL
        return Decide(
            round_id=round.pk,
            outcome=outcome,
            price_cents=price_cents,
            reason=reason,
            reauction_seconds=int(self.window.total_seconds()),
        )

    def result(self) -> Json:
        result = result_of(self.default) if self.default else dict(NO_DEFAULT)
        # The result lists the rounds in the order in which they were played.
        rounds = [round for auction in result["auctions"] for round in auction["rounds"]]
        for round, refused in zip(rounds, self.refused.values(), strict=False):
            round["refused"] = refused
        if self.scenario.has_book:
            result.update(book.book_result(self.sender.series))
            result["ignored"] = self.sender.ignored
        return result

    def report(self) -> Document:
        if self.default:
            case = case_report(self.default, actor=FIRST, refused=self.refused)
        else:
            case = Document(title="", lead="No member defaults.", sections=[])
        sections: list[Section] = []
        if self.scenario.has_book:
            sections.extend(book.book_sections(self.sender.ignored, self.time.date()))
        sections.extend(case.sections)
        lead = f"{self.scenario.note} {case.lead}".strip()
        return Document(self.scenario.name, lead, sections)


def _make_lot(default: Default, script: AuctionScript) -> Auction:
    terms: Json = {
        "side": script.side,
        "nav_cents": script.nav_cents,
        "tolerance_cents": script.tolerance_cents,
    }
    if script.holdings is None:
        return lots.draw_lot(default, script.name, actor=FIRST, **terms)
    return lots.add_lot(default, script.name, script.holdings, actor=FIRST, **terms)


def _bidder_of(member: str) -> Actor:
    return acting_as(Role.BIDDER, f"bidder of {member}", member)


def _sweep(round: Round) -> None:
    """Open or close the round as a worker would, and read what that made of it."""
    tasks.sweep.apply()
    round.refresh_from_db()


def _submit_sheets(round: Round, script: RoundScript) -> dict[str, str]:
    """Returns the reason for each sheet that was refused, by member."""
    refused = {}
    for member, lines in sorted(script.sheets.items()):
        try:
            submit_sheet(round.pk, lines, declared_short=member in script.short, actor=_bidder_of(member))
        except Refusal as refusal:
            refused[member] = " ".join(str(refusal).split())
    return refused
