"""The model's part in a default: a lot's marks, the bid pack, drills and what-if."""

from datetime import date, time, timedelta
from decimal import Decimal
from io import BytesIO

import pytest
from openpyxl import load_workbook

from auctions.models import Auction, Round
from auctions.services.bidding import acknowledge_terms
from auctions.services.sealing import open_sheet
from closeout import sample
from closeout.scenarios.playing import FIRST, SECOND
from common import clock
from common.access import SYSTEM
from common.days import house_time
from common.errors import Conflict, Invalid
from common.money import WHOLE
from common.portfolios import net_asset_value, read_portfolio
from contracts.assignment import Holder
from contracts.services.book import load_positions
from contracts.services.events import report_value
from contracts.services.instructions import instruct
from contracts.services.series import get_series, list_series
from defaults import tasks
from defaults.services import approvals, drills, lots, marking, what_if
from defaults.services.actions import MarkByHand
from defaults.services.book import keep_up
from risk.moves import NO_MOVE, Move, worst_episodes
from risk.services import market
from tests.house import HOUR, OUTLIER_BIDS, M, bidder, book_with_a_short_put, everything_stored
from tests.risk.market import CHAIN, CLOSES, load_market, option
from tests.support import readable_text

CRASH = worst_episodes(CLOSES)[0]


def checks(auction):
    return {check.key: check for check in lots.readiness(auction.lot.default, auction)}


def opened(auction):
    return lots.open_lot(auction, window=HOUR, accept_warnings=True, actor=FIRST).auction


def test_the_model_marks_only_what_the_risk_system_did_not(house):
    load_market()
    auction = house.lot(nav=None, holdings=[option(mark="400"), option(strike=4000)])
    assert "still running" in checks(auction)["nav"].text
    house.value()
    auction = opened(auction)
    given, ours = (position.holding for position in auction.positions.all())
    assert (given.mark, ours.mark) == (400, marking.valuation_of(auction).figures.marks[1].decimal)
    assert auction.nav_cents == net_asset_value([given, ours])


@pytest.mark.parametrize(("error", "state"), [("1.01", "ok"), ("1.2", "warning")])
def test_the_risk_systems_nav_is_compared_with_the_models(house, error, state):
    (price,) = market.prices([option()], load_market(), NO_MOVE)
    auction = house.lot(nav=None, holdings=[option(mark=round(price) * Decimal(error))])
    assert checks(auction)["comparison"].state == "warning"
    house.value()
    assert checks(auction)["comparison"].state == state


def test_stale_quotes_never_mark_a_real_lot(house):
    load_market()
    auction = house.lot(nav=None, holdings=[option()])
    house.value()
    house.wait(timedelta(days=4))
    assert (checks(auction)["nav"].state, "stale" in checks(auction)["nav"].text) == ("blocked", True)
    with pytest.raises(Conflict, match="stale"):
        lots.value_lot(auction, actor=FIRST)
    load_market(CLOSES[-1].day + timedelta(days=4))
    lots.value_lot(auction, actor=FIRST)
    house.value()
    assert checks(auction)["nav"].state == "ok"


def test_a_position_with_no_mark_needs_two_officers(house):
    auction = house.lot(nav=None, holdings=[option(mark="400"), option(underlying="NDX", quantity=-10)])
    approval = approvals.propose(MarkByHand(auction.pk, 2, "12.5", "Three dealers' prices."), actor=FIRST)
    assert checks(auction)["nav"].state == "blocked"
    approvals.approve(approval, actor=SECOND)
    assert opened(auction).nav_cents == -40 * M - 125_00
    with pytest.raises(Conflict, match="already has its NAV"):
        approvals.propose(MarkByHand(auction.pk, 2, "1", "Too late."), actor=FIRST)


def test_the_bid_pack_is_confidential_and_follows_the_remainder(house):
    load_market()
    holdings = [option(quantity=-1_000_000, mark="300"), option(months=48, quantity=-500_000, mark="400")]
    round = house.open_round(holdings=holdings)
    firm = house.api("bidder")
    house.value()
    path = f"auctions/{round.auction_id}/risk/"
    assert firm.read(path, expect=403)["code"] == "terms_not_acknowledged"
    acknowledge_terms(round.auction, actor=bidder("A"))
    whole = firm.read(path)

    data = house.browser("bidder").get(f"/rounds/{round.pk}/portfolio/?format=xlsx").content
    titles = ["Portfolio", "Marks", "Profit and loss", "Greeks by expiry", "Risk", "Notes"]
    assert (load_workbook(BytesIO(data)).sheetnames, "lineChart" in readable_text(data)) == (titles, True)
    assert read_portfolio(data, name="pack.xlsx") == holdings

    again = house.decide(house.close(round, OUTLIER_BIDS))
    left = firm.read(path)
    for pick in (lambda r: r["nav"], lambda r: r["expected_shortfall"], lambda r: r["profits"][0]["profit"]):
        assert float(pick(left)) == pytest.approx(float(pick(whole)) * again.share)


def test_a_drill_replays_an_episode_and_its_bidders_price_from_the_risk(house):
    snapshot = load_market()
    drill = drills.plan_drill("Z", holdings=[option()], episode=CRASH, window=HOUR, seed=3, actor=FIRST)
    auction = drill.default.auctions.get()
    round = house.sweep(auction.last_round)
    assert float(auction.positions.get().mark) == pytest.approx(market.prices([option()], snapshot, CRASH.move)[0])
    assert auction.nav_cents < -2 * drill.default.margin_cents

    house.wait(timedelta(minutes=1))
    tasks.sweep.apply()
    assert not round.sheets.exists()
    house.value()
    tasks.sweep.apply()
    round = house.close(round)
    shortfall = marking.valuation_of(auction).figures.shortfall_cents
    roles = drills.personas(drill.default)
    cautious = [sheet for sheet in round.sheets.all() if roles[sheet.member_id] == "cautious"]
    discounts = [
        auction.nav_cents - line.price_cents for sheet in cautious for line in open_sheet(sheet, actor=FIRST).lines
    ]
    assert discounts
    assert all(0.125 <= discount / shortfall <= 0.2501 for discount in discounts)


def test_an_unattended_drill_of_an_episode_runs_to_its_report(house):
    load_market()
    episode = {"first": str(CRASH.first), "last": str(CRASH.last)}
    body = {"member": "Z", "episode": episode, "window_seconds": 600, "unattended": True, "seed": 1}
    api = house.api("operator")
    assert (
        "no close for"
        in api.send("drills/", body | {"episode": episode | {"first": "1999-01-04"}}, expect=400)["message"]
    )
    default = api.send("drills/", body)["default"]
    for _ in range(12):
        house.value()
        house.sweep(Round.objects.last())
        tasks.sweep.apply()
        house.wait(timedelta(minutes=1))
    assert (
        "after the market&#x27;s move from" in house.browser("auditor").get(f"/house/defaults/{default}/report/").text
    )


@pytest.fixture
def d_is_short(house):
    put = option(quantity=-1_000_000)
    list_series(
        [
            {
                "series": "PUT",
                "kind": "otc_index",
                **{k: getattr(put, k) for k in ("underlying", "type", "strike", "expiry")},
            }
        ],
        actor=SYSTEM,
    )
    held = (("D", "firm", -1_000_000), ("A", "firm", 600_000), ("B", "customer", 400_000))
    load_positions([{"series": "PUT", "member": m, "account": a, "quantity": q} for m, a, q in held], actor=SYSTEM)
    return put


def test_what_if_runs_each_members_waterfall_and_changes_nothing(house, d_is_short):
    snapshot = load_market()
    fall = Move(0.8, 2)
    stored = everything_stored()
    worst, *others = what_if.failures(snapshot, fall, WHOLE // 10, actor=FIRST)
    assert everything_stored() == stored

    before, after = (market.prices([d_is_short], snapshot, move)[0] * M for move in (NO_MOVE, fall))
    result = worst.reckoning.result
    assert (worst.member.code, worst.deepest_layer) == ("D", "assessments")
    assert (result.loss, result.defaulter_margin) == pytest.approx((1.1 * after, before + 100 * M), abs=2)
    assert sum(worst.payers.values()) == result.loss - result.defaulter_margin - 30 * M
    assert max(worst.payers, key=worst.payers.get) == "A"
    assert [each.deepest_layer for each in others] == [None] * 5
    assert next(each for each in others if each.member.code == "B").nav_before_cents == 0  # its customer's long
    with pytest.raises(Invalid, match="index moves by"):
        what_if.failures(snapshot, Move(0, 1), 0, actor=FIRST)


def test_what_if_answers_alike_on_the_page_and_over_rest(house, d_is_short):
    load_market()
    answer = house.api("auditor").send("what-if/", {"index_move": "-20", "volatility_move": "100", "discount": "10"})
    browser = house.browser("auditor")
    assert answer["failures"][0]["waterfall"]["loss"] in browser.get("/house/what-if/?format=csv").text
    assert "Who would pay" in browser.get("/house/what-if/?member=D").text
    assert "The index moves by" in browser.get("/house/what-if/?index=-100").text


@pytest.mark.parametrize("day", ["2026-12-20", "2027-01-04", "2027-05-31", "2028-02-29"])
def test_the_sample_house_marks_its_open_lot_from_a_market_that_says_it_is_made_up(db, day):
    with clock.fixed_at(house_time(date.fromisoformat(day), time(7))):
        sample.build("a sample password")
        auction = Auction.objects.get(sold_at=None)
        valuation = marking.valuation_of(auction)
        assert auction.nav_cents == valuation.figures.nav_cents(valuation.holdings) < 0
        assert "made up" in valuation.warnings[0]
        assert not valuation.snapshot.staleness


def test_a_lot_is_valued_again_when_the_book_changes_it(house):
    load_market()
    book_with_a_short_put("Z")
    auction = lots.draw_lot(house.suspend(), "From the book", actor=FIRST)
    house.value()
    whole = marking.valuation_of(auction).figures.shortfall_cents
    instruct(get_series("PUT"), Holder("A", "firm"), 40, actor=SYSTEM)
    report_value("SPX", Decimal(2900), actor=SYSTEM)
    house.wait(timedelta(days=3))
    keep_up()
    house.value()
    assert marking.valuation_of(auction).figures.shortfall_cents == pytest.approx(0.6 * whole, abs=1)


def test_the_checklist_names_later_quotes_and_a_chain_that_may_be_cut_off(house):
    load_market()
    auction = house.lot(nav=None, holdings=[option()])
    house.value()
    cut = market.load_quotes(b"\n".join(CHAIN.splitlines()[:-20]), name="chain.csv", actor=SYSTEM)
    assert ("may be cut off" in cut.warnings[0], checks(auction)["quotes"].state) == (True, "warning")
    lots.value_lot(auction, actor=FIRST)
    house.value()
    assert ("quotes" in checks(auction), checks(auction)["doubt"].text) == (False, cut.warnings[0])
