"""A drill's port and hedge."""

from datetime import date

import pytest

from auctions.services.bidding import acknowledge_terms
from closeout.sample import market as sample_market
from closeout.scenarios.playing import FIRST
from common.access import SYSTEM
from common.models import Notice
from common.portfolios import net_asset_value
from contracts.holdings import as_holding
from contracts.models import Obligation, Series
from contracts.services.events import report_value
from defaults import simulation
from defaults.rehearsal_rules import left_of_hedge
from defaults.results import result_of
from defaults.services import approvals, cases, integrity, lots, ports
from defaults.services.book import keep_up
from defaults.services.exit_actions import MakePort, MakeTrade
from members.models import Side
from risk.moves import NO_MOVE
from risk.services import market
from tests.defaults.drilling import CUSTOMER_SHORTS, FIRM_SHORT, book_with_customers, list_put, plan, report_text, run
from tests.defaults.test_secrecy import Visitor, ids_of
from tests.house import HOUR, M, bidder, book_with_a_short_put


def loss_of(drill):
    return drill.default.settlements.last().reckoning.result.loss


def test_an_unattended_drill_ports_one_customer_with_a_part_of_the_customer_margin(house):
    book_with_customers()
    drill = run(house, plan())
    port = drill.default.ports.get()
    assert port.state == "done"
    assert 0 < port.margin_cents < drill.default.customer_margin_cents
    assert cases.book_of(drill.default).tally(Side.CUSTOMER).ported == -CUSTOMER_SHORTS[port.customer_id]
    assert f"{port} took 20 s" in report_text(drill)
    assert not Obligation.objects.exists()
    assert list(integrity.faults()) == []


def test_an_unattended_drill_buys_a_hedge_at_the_models_mark_and_lifts_it(house):
    book_with_customers()
    sample_market.keep_fresh()
    drill = plan()
    house.value()
    drill = run(house, drill)
    hedge, lifting = drill.default.trades.all()
    bought = [as_holding("SPARE", hedge.series.terms, hedge.hedged)]
    at_the_mark = net_asset_value(simulation.marked(bought, market.prices(bought, market.required(), NO_MOVE)))
    assert hedge.series.name == "SPARE"
    assert lifting.cash_cents == -hedge.cash_cents == at_the_mark > 0
    assert cases.book_of(drill.default).positions(series=hedge.series) == []
    assert "From failure to the first hedge took 20 s." in report_text(drill)
    assert "made up" not in report_text(drill)
    assert "still held" not in report_text(drill)


def test_the_port_and_the_hedge_leave_the_loss_and_the_charges_as_they_were(house):
    without = run(house, plan())
    book_with_customers()
    rehearsed = run(house, plan())
    assert rehearsed.default.trades.first().cash_cents < 0
    assert loss_of(rehearsed) == loss_of(without) > 0
    assert result_of(rehearsed.default)["charges"] == result_of(without.default)["charges"]
    assert "The model has no mark for SPARE" in report_text(rehearsed)


def test_the_same_seed_gives_the_same_port_and_hedge(house):
    def choices(seed):
        default = run(house, plan(seed=seed), steps=2).default
        port = default.ports.values_list("customer_id", "receiver", "margin_cents").get()
        return port, default.trades.values_list("member", "series", "quantity", "cash_cents").first()

    book_with_customers()
    assert choices(seed=7) == choices(seed=7) != choices(seed=8)


@pytest.mark.parametrize("unattended", [True, False])
def test_the_report_says_what_could_not_be_rehearsed_and_why(house, unattended):
    drill = run(house, plan(unattended=unattended))
    assert "A port could not be rehearsed. Z holds nothing under a customer ID." in report_text(drill)
    assert "A hedge could not be rehearsed. The house's book has no open series." in report_text(drill)


def test_a_member_that_is_short_every_series_adds_to_a_short_and_ends_with_what_it_held(house):
    book_with_a_short_put("Z")
    drill = run(house, plan())
    hedge, lifting = drill.default.trades.all()
    assert hedge.hedged == hedge.quantity == -lifting.quantity
    assert [held.quantity for held in cases.book_of(drill.default).positions()] == [-100]


def test_a_hedge_whose_series_ends_during_the_drill_is_written_back(house):
    list_put("SHORT-LIVED", strike=2000, expiry=date(2020, 3, 23))
    drill = run(house, plan(self_bidders="A"), steps=2)
    house.wait(80 * HOUR)
    report_value("SPX", 2500, actor=SYSTEM)
    house.wait(48 * HOUR)
    keep_up()
    drill = run(house, drill)
    assert drill.status == "finished"
    assert drill.default.trades.get().series == Series.objects.get()
    assert sum(drill.default.flows.filter(auction=None).values_list("amount_cents", flat=True)) == 0
    assert "still held" not in report_text(drill)
    assert list(integrity.faults()) == []


def test_a_hedge_that_an_operator_sells_in_a_lot_is_not_lifted_as_well(house):
    book_with_customers()
    drill = run(house, plan(self_bidders="A"), steps=2)
    drawn = lots.draw_lot(drill.default, "From the copy", nav_cents=-10 * M, actor=FIRST)
    lots.open_lot(drawn, window=HOUR / 60, accept_warnings=True, actor=FIRST)
    drill = run(house, drill)
    assert drill.status == "finished"
    assert drill.default.trades.count() == 1


@pytest.mark.parametrize(
    ("hedged", "at_first", "now", "left"),
    [(10, 0, 10, 10), (10, 5, 8, 3), (10, 5, 0, 0), (-10, -100, -110, -10), (50, -100, 50, 50), (50, -100, 0, 0)],
)
def test_what_is_sold_of_a_series_comes_out_of_its_hedge_first(hedged, at_first, now, left):
    assert left_of_hedge(hedged, held_at_first=at_first, held_now=now) == left


def test_an_attended_drill_leaves_both_to_one_operator_and_reports_a_hedge_that_is_still_held(house):
    book_with_customers()
    drill = run(house, plan(unattended=False, window=HOUR), steps=3)
    assert "No port has been rehearsed yet." in report_text(drill)
    assert "No hedge has been rehearsed yet." in report_text(drill)

    port = ports.offer_port(drill.default, "Avocet Fund", "B", actor=FIRST)
    house.wait(HOUR / 30)
    ports.answer_port(port, accept=True, actor=FIRST)
    approvals.propose(MakePort(port.pk), actor=FIRST)
    approvals.propose(MakeTrade(drill.default_id, "C", "SPARE", quantity=-1_000, cash_cents=-M), actor=FIRST)
    assert "Port of Avocet Fund to B took 2 min 0 s" in report_text(drill)
    assert "From failure to the first hedge took 3 min 0 s." in report_text(drill)
    assert "The hedge in SPARE is still held" in report_text(drill)


@pytest.mark.one_database("Each filter is plain SQL, and the other tests here run them on both.")
@pytest.mark.parametrize("role", ["firm_administrator", "committee"])
@pytest.mark.slow
def test_no_firm_reads_a_live_members_positions_through_a_drills_port_trade_notices_or_statement(house, role):
    book_with_customers()
    drill = run(house, plan(self_bidders="ABCD"), steps=2)
    default = drill.default
    port = default.ports.get()
    closing_trade = MakeTrade(default.pk, port.receiver_id, "WRITTEN", quantity=FIRM_SHORT, cash_cents=0)
    approvals.propose(closing_trade, actor=FIRST)
    round = default.auctions.get().last_round
    acknowledge_terms(round.auction, actor=bidder(port.receiver_id))
    assert run(house, drill).status == "finished"

    ids = ids_of(round) | {"ports": port.pk, "trades": default.trades.first().pk}
    read = b"".join(Visitor(house, role, port.receiver_id).everything(ids).values()).decode()
    assert f"Statement for {port.receiver_id}" in read or role == "committee"
    for notice in Notice.objects.filter(audience__in=list("ABCDNZ")):
        read += f"{notice.subject} {notice.body}"
    sizes = [str(-quantity) for quantity in (FIRM_SHORT, *CUSTOMER_SHORTS.values())]
    secrets = ["WRITTEN", "SPARE", *CUSTOMER_SHORTS, *sizes]
    assert [secret for secret in secrets if secret in read.replace(",", "")] == []
    assert not Notice.objects.filter(audience="Z").exists()
    assert port.customer_id in report_text(drill)
