"""Drill safety and second approval, tried on every write that there is."""

import ast
import inspect
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.utils.module_loading import import_string

from auctions.clearing import Outcome
from auctions.models import Auction, Round
from auctions.services import bidding, rounds
from closeout.sample import market as sample_market
from closeout.scenarios.playing import FIRST
from common import clock
from common.access import SYSTEM, Role, acting_as
from common.drill_safety import DrillTouchedLiveHouse
from common.errors import Forbidden, Refusal
from common.models import HOUSE, AuditEvent, Notice
from common.notices import add_channel, notify
from common.portfolios import Holding
from common.sql import insert_many, run
from common.writes import WRITES, answering_a_request, write
from contracts.models import CycleRun, JournalEntry
from defaults.models import Default, Drill, Lot, Port
from defaults.services import (
    actions,
    approvals,
    book,
    cases,
    closing,
    committee,
    correction_actions,
    corrections,
    drills,
    exit_actions,
    lots,
    older_lots,
    ports,
    reinstating,
    settling,
    trades,
)
from defaults.services.actions import ACTIONS, Decide, MarkByHand, Restate, Settle, SubstituteMonth, Suspend
from defaults.services.proposal_format import write_action
from members.models import Member
from members.services.firms import save_members
from risk.services import market
from settlement import ledger
from settlement.models import LIVE, Transfer
from settlement.postings import Movement
from tests.contracts.book import Book
from tests.house import DAY, FULL_BIDS, HOUR, M, bidder, book_with_a_short_put, everything_stored
from tests.support import ROOT

ADVISER = acting_as(Role.COMMITTEE, "an adviser")
UNSEATED = acting_as(Role.COMMITTEE, "an adviser with no seat", "N")


@dataclass
class Stage:
    """Defaults and auctions in each state that some write needs: all of them a drill's, or all of them live."""

    drill: bool
    default: Default
    draft: Auction
    open: Round
    closed: Round
    remainder: Auction
    settled: Default
    backdated: Default
    fresh: Default  # with a book, and a lot that has sold nothing
    unsold: Auction
    offered: Port
    accepted: Port


def stage(house, *, drill, members):
    def declare(member, day=DAY):
        default = cases.declare(member, day, drill=drill, actor=SYSTEM)
        cases.record_flow(default, -5 * M, "Close-out", "firm", actor=SYSTEM)
        return default

    default = declare(members[0])
    settled = declare(members[1])
    settling.settle(settled, actor=SYSTEM)
    backdated = declare(members[2], day=date(2020, 2, 20))  # January has no margin history
    unmarked = Holding("XYZ", "put", Decimal(3000), date(2021, 6, 18), "european", "close", 1, -5, None)
    failed = house.close(house.open_round(default, holdings=[unmarked]))
    lots.decide(failed, Outcome.FAILED, reauction_window=None, actor=SYSTEM)
    fresh = declare(members[3])
    offered = ports.offer_port(fresh, "X", "A", actor=SYSTEM)
    accepted = ports.offer_port(fresh, "Y", "A", actor=SYSTEM)
    ports.answer_port(accepted, accept=True, actor=SYSTEM if drill else bidder("A"))
    unsold = house.open_round(fresh, holdings=[unmarked]).auction
    Lot.objects.filter(auction=unsold).update(awaits_linking=True)
    return Stage(
        fresh=fresh,
        unsold=Auction.objects.get(pk=unsold.pk),
        offered=offered,
        accepted=accepted,
        drill=drill,
        default=default,
        draft=house.lot(default, nav=None, holdings=[unmarked]),
        closed=house.close(house.open_round(default), FULL_BIDS),
        open=None,
        remainder=failed.auction,
        settled=settled,
        backdated=backdated,
    )


@dataclass
class Stages:
    house: object
    live: Stage
    drill: Stage


def both_stages(house):
    save_members([{"member": code, "deposit": 10 * M, "otc": False} for code in "PQRST"], actor=SYSTEM)
    house.load_margins(dict.fromkeys("ABCDZ", M), month=date(2019, 12, 1))
    add_channel("A", "desk@a.example", actor=SYSTEM)
    book_with_a_short_put("Z")
    held = {"A": 20}
    for member in "ST":
        held |= {member: 5, f"{member} market_maker": -5, f"{member} customer X": -4, f"{member} customer Y": -6}
    Book(house).open("stock", held, "STOCK")
    live = stage(house, drill=False, members="PQRS")
    drill = stage(house, drill=True, members="ZNNT")
    for each in (live, drill):
        each.open = house.open_round(each.default)
    drills.plan_drill("Z", window=HOUR, starts_at=clock.now() + HOUR, actor=FIRST)
    market.load_quotes(sample_market.chain(clock.today()), name="Made up", made_up=True, actor=SYSTEM)
    return Stages(house, live, drill)


@pytest.fixture
def stages(db, snapshots):
    with snapshots.restored("stages", both_stages) as restored:
        yield restored


@pytest.fixture
def in_a_request():
    with answering_a_request():
        yield


def start_when_due():
    with clock.fixed_at(clock.now() + HOUR):
        drills.advance_drill(Drill.objects.get().pk)


def close_and_pay_out(on, actor):
    closing.close_case(on.settled, actor=SYSTEM)
    closing.record_payout(on.settled, "estate", actor=actor)


# A call that succeeds, for each write. `on` is a stage.
CALLS = {
    "acknowledge_terms": lambda on, actor: bidding.acknowledge_terms(on.open.auction, actor=bidder("A")),
    "acknowledge_in_person": lambda on, actor: committee.acknowledge_in_person(on.open.auction, actor=UNSEATED),
    "announce": lambda on, actor: rounds.announce(on.open.auction, "News", actor=actor),
    "close_early": lambda on, actor: rounds.close_early(on.open, actor=actor),
    "extend_deadline": lambda on, actor: rounds.extend_deadline(on.open, on.open.closes_at + HOUR, "Why", actor=actor),
    "remind": lambda on, actor: rounds.remind(on.open, actor=actor),
    "declare": lambda on, actor: cases.declare("A", clock.today(), drill=on.drill, actor=actor),
    "record_advice": lambda on, actor: cases.record_advice(on.default, "Sell", actor=ADVISER),
    "record_finding": lambda on, actor: cases.record_finding(on.default, "No bids", actor=actor),
    "record_flow": lambda on, actor: cases.record_flow(on.default, -M, "Costs", "firm", actor=actor),
    "record_rates": lambda on, actor: book.record_rates(on.default, {"EUR": Decimal(1)}, actor=actor),
    "record_resources": lambda on, actor: cases.record_resources(
        on.default, margin_cents=M, customer_margin_cents=0, other_assets_cents=0, actor=actor
    ),
    "add_lot": lambda on, actor: lots.add_lot(on.default, "More", nav_cents=-M, actor=actor),
    "draw_lot": lambda on, actor: lots.draw_lot(on.default, "From the book", actor=actor),
    "remove_lot": lambda on, actor: lots.remove_lot(on.draft, actor=actor),
    "value_lot": lambda on, actor: lots.value_lot(on.draft, actor=actor),
    "mark_by_hand": lambda on, actor: lots.mark_by_hand(on.draft, 1, Decimal(5), "A quote", actor=actor),
    "substitute_month": lambda on, actor: lots.substitute_month(on.backdated, actor=actor),
    "open_lot": lambda on, actor: lots.open_lot(on.remainder, window=HOUR, opens_at=clock.now() + HOUR, actor=actor),
    "decide": lambda on, actor: lots.decide(on.closed, Outcome.FULL, reauction_window=None, actor=actor),
    "sell_privately": lambda on, actor: lots.sell_privately(on.remainder, "B", -M, actor=actor),
    "settle": lambda on, actor: settling.settle(on.backdated, actor=actor),
    "restate": lambda on, actor: settling.restate(on.settled, -M, "Late", "firm", actor=actor),
    "restate_for_flows": lambda on, actor: settling.restate_for_flows(on.settled, actor=actor),
    "record_replenishment": lambda on, actor: settling.record_replenishment(on.settled, actor=actor),
    "plan_drill": lambda on, actor: drills.plan_drill("B", window=HOUR, self_bidders=["A"], actor=actor),
    "cancel_drill": lambda on, actor: drills.cancel_drill(Drill.objects.get(), actor=actor),
    "advance_drill": lambda on, actor: start_when_due(),
    "take_out": lambda on, actor: lots.take_out(on.remainder, actor=actor),
    "record_customer_margins": lambda on, actor: ports.record_customer_margins(on.fresh, {"X": 0}, actor=actor),
    "offer_port": lambda on, actor: ports.offer_port(
        ports.withdraw_port(on.offered, actor=actor).default, "X", "B", actor=actor
    ),
    "answer_port": lambda on, actor: ports.answer_port(on.offered, accept=True, actor=actor),
    "withdraw_port": lambda on, actor: ports.withdraw_port(on.offered, actor=actor),
    "make_port": lambda on, actor: ports.make_port(on.accepted, actor=actor),
    "trade": lambda on, actor: trades.trade(on.fresh, trades.TradeTerms("B", "STOCK", 9, M), actor=actor),
    "cancel_offsetting": lambda on, actor: trades.cancel_offsetting(on.fresh, "firm", actor=actor),
    "close_case": lambda on, actor: closing.close_case(on.settled, actor=actor),
    "record_payout": close_and_pay_out,
    "withdraw_suspension": lambda on, actor: reinstating.withdraw_suspension(on.fresh, "Why", actor=actor),
    "change_date": lambda on, actor: corrections.change_date(on.fresh, date(2020, 3, 19), "Why", actor=actor),
    "change_resources": lambda on, actor: corrections.change_resources(
        on.settled, margin_cents=M, customer_margin_cents=0, other_assets_cents=0, reason="Why", actor=actor
    ),
    "freeze_levels_again": lambda on, actor: corrections.freeze_levels_again(on.fresh, "Why", actor=actor),
    "withdraw_lot": lambda on, actor: corrections.withdraw_lot(on.unsold, "Why", actor=actor),
    "link_lot": lambda on, actor: older_lots.link_lot(on.unsold, "Why", actor=actor),
}
NOT_IN_A_DRILL = {
    "record_replenishment": "takes nothing from the fund",
    "acknowledge_in_person": "no such lot",
    "withdraw_suspension": "suspends nobody",
}
# Every other service of a default or an auction that takes an actor.
READS = """auctions_for rounds_for sheets_for awards_for participant_of portfolio_for announcements_for statements_for
    statement_for demand_of clearing_for open_sheet ranked_sheets review_sheet failures late_bidders"""
READS += " require_not_withheld cases_for lots_for require_portfolio signs_in_person ports_for"
# A bid learns its round in its one query, and writes only its own sheet, or that it was late.
BIDS = "submit_sheet release_sheet refuse_as_late"
APPROVALS = "rehearse propose approve reject"  # the second approval itself, which acts through the declared writes
# Parts of a declared write, which no page or route may call.
STEPS = """auctions.services.awards.decide_round auctions.services.endings.sell_privately
    auctions.services.rounds.open_auction auctions.services.rounds.schedule_round auctions.services.rounds.strike_bidder
    auctions.services.rounds.amend_lot defaults.services.cases.locked defaults.services.cases.unsettled
    defaults.services.cases.book_flow defaults.services.lots.locked_lot defaults.services.marking.start_valuing
    members.services.firms.suspend members.services.firms.reinstate
    auctions.services.endings.void_round auctions.services.endings.withdraw_auction
    auctions.services.endings.release_remainder auctions.services.rounds.cut_short auctions.services.dropouts.drop_out
    defaults.services.cases.in_progress defaults.services.cases.set_resources defaults.services.book_lots.set_nav
    defaults.services.settling.follow_change defaults.services.corrections.put_on_record"""
OURS = {name.rpartition(".")[2]: declared for name, declared in WRITES.items() if not name.startswith("tests")}
TWO_OFFICERS = sorted(name for name, declared in OURS.items() if declared.two_officers)
DRILLS_ROWS = {  # by model: the lookup that is true of a drill's rows
    "auctions.Auction": "drill",
    **dict.fromkeys(
        (
            "auctions.Announcement",
            "auctions.Excusal",
            "auctions.Participant",
            "auctions.Position",
            "auctions.PrivateSale",
            "auctions.Round",
        ),
        "auction__drill",
    ),
    **dict.fromkeys(("auctions.Award", "auctions.Sheet"), "round__auction__drill"),
    "defaults.Default": "drill",
    **dict.fromkeys(
        ("defaults.Advice", "defaults.Approval", "defaults.Flow", "defaults.Lot", "defaults.Settlement"),
        "default__drill",
    ),
    **dict.fromkeys(
        ("defaults.CaseTrade", "defaults.Correction", "defaults.Payout", "defaults.Port"), "default__drill"
    ),
    "common.Notice": "drill",
    "common.Delivery": "notice__drill",
    "risk.Valuation": "drill",
    "risk.Piece": "valuation__drill",
}


def live_house():
    """Every row of ours that is not a drill's, but for the audit trail."""
    rows = {}
    for model in apps.get_models():
        if model in (AuditEvent, Drill) or model.__module__.startswith("django"):
            continue
        live = model.objects.order_by("pk")
        if model is Transfer:
            live = live.filter(book=LIVE)
        elif model is JournalEntry:
            live = live.exclude(case_number__in=Default.objects.filter(drill=True).values("id"))
        elif model._meta.label in DRILLS_ROWS:
            live = live.exclude(**{DRILLS_ROWS[model._meta.label]: True})
        rows[model._meta.label] = list(live.values())
    return rows


def test_every_write_has_a_call_here():
    assert set(CALLS) == set(OURS)


def modules(*patterns):
    for pattern in patterns:
        for path in sorted(ROOT.glob(pattern)):
            yield path, import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))


def full_name(function):
    return f"{function.__module__}.{function.__name__}"


def test_every_service_of_a_default_or_an_auction_that_takes_an_actor_is_declared_or_accounted_for():
    undeclared = set()
    for _, module in modules("auctions/services/[a-z]*.py", "defaults/services/[a-z]*.py"):
        for name, function in inspect.getmembers(module, inspect.isfunction):
            is_its_own = function.__module__ == module.__name__ and not name.startswith("_")
            takes_an_actor = is_its_own and "actor" in inspect.signature(function).parameters
            if takes_an_actor and full_name(function) not in (*WRITES, *STEPS.split()):
                undeclared.add(name)
    assert undeclared == set(f"{READS} {BIDS} {APPROVALS}".split())


def test_no_page_or_route_calls_a_part_of_a_write():
    used = set()
    for path, door in modules("*/views/[a-z]*.py", "*/api/[a-z]*.py", "*/views.py", "*/api.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Name):
                used.add(id(getattr(door, node.id, None)))
            elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                owner = getattr(door, node.value.id, None)
                if inspect.ismodule(owner):
                    used.add(id(getattr(owner, node.attr, None)))
    assert id(lots.sell_privately) in used
    assert [step for step in STEPS.split() if id(import_string(step)) in used] == []


@pytest.mark.parametrize("name", sorted(OURS))
def test_a_drills_write_takes_one_officer_and_leaves_the_live_house_as_it_was(stages, in_a_request, name):
    officer = stages.house.person("operator").actor
    before = live_house()
    audited = AuditEvent.objects.count()
    if name in NOT_IN_A_DRILL:
        with pytest.raises(Refusal, match=NOT_IN_A_DRILL[name]):
            CALLS[name](stages.drill, officer)
    else:
        CALLS[name](stages.drill, officer)
        assert AuditEvent.objects.count() > audited
    assert live_house() == before


@pytest.mark.parametrize("name", TWO_OFFICERS)
def test_one_officer_cannot_make_a_live_write_that_takes_two(stages, in_a_request, name):
    officer = stages.house.person("administrator").actor
    before = everything_stored()
    with pytest.raises(Forbidden, match="two officers"):
        CALLS[name](stages.live, officer)
    assert everything_stored() == before


def test_a_route_that_forgets_to_propose_is_refused(stages, monkeypatch):
    monkeypatch.setattr(approvals, "propose", lambda action, *, actor: action.perform(actor))
    stages.house.api("administrator").send(f"defaults/{stages.live.backdated.pk}/settlement/", expect=403)
    assert not stages.live.backdated.settlements.exists()


def test_a_script_can_call_a_service_in_a_persons_name(stages):
    settlement = settling.settle(stages.live.backdated, actor=stages.house.person("operator").actor)
    assert settlement.settled_by == "operator-house"


PROPOSALS = {
    Suspend: lambda on: Suspend("A", clock.today().isoformat(), 1, 2, 3, "Late"),
    SubstituteMonth: lambda on: SubstituteMonth(on.backdated.pk),
    MarkByHand: lambda on: MarkByHand(on.draft.pk, 1, "5", "A quote"),
    Decide: lambda on: Decide(on.closed.pk, "full", None, "Why", 60),
    Settle: lambda on: Settle(on.backdated.pk),
    Restate: lambda on: Restate(on.settled.pk, -M, "Late", "firm"),
    exit_actions.MakePort: lambda on: exit_actions.MakePort(on.accepted.pk),
    exit_actions.MakeTrade: lambda on: exit_actions.MakeTrade(on.fresh.pk, "B", "STOCK", -4, -M, "customer", "X"),
    exit_actions.CancelOffsetting: lambda on: exit_actions.CancelOffsetting(on.fresh.pk, "firm"),
    exit_actions.SellPrivately: lambda on: exit_actions.SellPrivately(on.remainder.pk, "B", -M),
    exit_actions.TakeOut: lambda on: exit_actions.TakeOut(on.remainder.pk),
    exit_actions.AdjustPosition: lambda on: exit_actions.AdjustPosition(
        on.fresh.pk, "STOCK", source=["firm", ""], target=["B", "firm", ""], quantity=5, reason="Why"
    ),
    exit_actions.RecordRates: lambda on: exit_actions.RecordRates(on.default.pk, {"EUR": "1.07"}),
    exit_actions.CloseCase: lambda on: exit_actions.CloseCase(on.settled.pk),
    correction_actions.WithdrawSuspension: lambda on: correction_actions.WithdrawSuspension(on.fresh.pk, "Why"),
    correction_actions.ChangeDate: lambda on: correction_actions.ChangeDate(on.fresh.pk, "2020-03-19", "Why"),
    correction_actions.ChangeResources: lambda on: correction_actions.ChangeResources(on.settled.pk, 1, 2, 3, "Why"),
    correction_actions.FreezeLevels: lambda on: correction_actions.FreezeLevels(on.fresh.pk, "Why"),
    correction_actions.WithdrawLot: lambda on: correction_actions.WithdrawLot(on.unsold.pk, "Why"),
    correction_actions.LinkLot: lambda on: correction_actions.LinkLot(on.unsold.pk, "Why"),
}


def test_every_action_is_listed():
    defined = set()
    for _, module in modules("defaults/services/*actions.py"):
        defined.update(
            kind for _, kind in inspect.getmembers(module, inspect.isclass) if issubclass(kind, actions.Action)
        )
    assert {kind for kind in defined if not inspect.isabstract(kind)} == set(ACTIONS.values()) == set(PROPOSALS)


@pytest.mark.parametrize("name", sorted(ACTIONS))
def test_every_action_happens_only_once_a_second_officer_approves_all_of_it(stages, in_a_request, name):
    action = PROPOSALS[ACTIONS[name]](stages.live)
    first = stages.house.person("operator").actor
    second = stages.house.person("administrator").actor
    with pytest.raises(Forbidden, match="two officers"):
        action.perform(first)

    approval = approvals.propose(action, actor=first)
    assert (approval.action, approval.state) == (name, "pending")
    assert set(approval.arguments) == {field.name for field in fields(action)}
    with pytest.raises(Forbidden, match="a second officer"):
        approvals.approve(approval, actor=first)

    assert approvals.approve(approval, actor=second).state == "approved"
    assert AuditEvent.objects.filter(actor=f"{first.name}, approved by {second.name}").exists()


def test_an_argument_that_the_stored_proposal_would_lose_is_refused():
    @dataclass(frozen=True)
    class SettleProvisionally(Settle):
        provisional: bool = True

    with pytest.raises(TypeError, match="does not hold all"):
        write_action(SettleProvisionally(1))


SLIPS = {
    "a member": lambda live: Member.objects.filter(code="A").update(deposit_cents=0),
    "the book, in bulk": lambda live: insert_many("contracts_cyclerun", ["day"], []),
    "a member, in plain SQL": lambda live: run("UPDATE members_member SET deposit_cents = 0"),
    "the live ledger": lambda live: ledger.post(LIVE, "slip", [Movement("a", "b", 1, "A slip")], actor=SYSTEM),
    "a live default": lambda live: cases.record_finding(live.default, "A slip", actor=SYSTEM),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_write_that_forgets_it_is_a_drills_is_stopped_and_undone(stages, slip):
    @write()
    def forgetful(default):
        cases.record_finding(default, "Half done", actor=SYSTEM)
        SLIPS[slip](stages.live)

    before = everything_stored()
    with pytest.raises(DrillTouchedLiveHouse):
        forgetful(stages.drill.default)
    assert everything_stored() == before


def test_a_drills_notice_is_marked_even_if_its_sender_forgets(stages):
    @write()
    def forgetful(default):
        notify([HOUSE], "news", "News", "")

    forgetful(stages.drill.default)
    forgetful(stages.live.default)
    assert list(Notice.objects.filter(kind="news").values_list("subject", "drill")) == [
        ("News", False),
        ("[DRILL] News", True),
    ]


def test_the_daily_cycle_that_a_drill_sets_off_is_still_the_live_houses(stages):
    stages.house.wait(3 * 24 * HOUR)
    lots.remove_lot(stages.drill.draft, actor=FIRST)
    assert CycleRun.objects.filter(day=clock.today()).exists()
