from datetime import date

import pytest

from auctions.clearing import Demand
from auctions.services.awards import demand_of, won_ppm
from closeout.scenarios.playing import FIRST, SECOND, agree
from common.errors import Conflict, Forbidden, Invalid
from common.portfolios import holdings_from_records
from defaults.models import Approval
from defaults.services import approvals, cases, lots, outlook
from defaults.services.actions import Decide, Settle, SubstituteMonth, Suspend
from members.models import Member, RiskMargin
from tests.house import FULL_BIDS, HOUR, OUTLIER_BIDS, M, everything_stored


def open_(auction, **options):
    return lots.open_lot(auction, window=HOUR, actor=FIRST, **options)


def test_an_auction_is_a_last_resort_and_needs_a_nav(house):
    unmarked = holdings_from_records([{"symbol": "SPX201218P02000000", "quantity": 1}], name="lot")
    with pytest.raises(Conflict, match=r"(?s)last resort.*1 of its positions have no mark"):
        open_(lots.add_lot(house.suspend(), "Lot", unmarked, actor=FIRST), accept_warnings=True)


def test_a_missing_month_is_named_and_two_officers_can_use_the_latest_complete_one(house):
    RiskMargin.objects.all().delete()
    house.load_margins({"A": 3, "B": 1}, date(2019, 12, 1))
    house.load_margins({"A": 1, "B": 1}, date(2020, 1, 1))
    RiskMargin.objects.filter(date=date(2020, 1, 15)).delete()
    auction = house.lot()
    with pytest.raises(Conflict, match="no margin history for February 2020"):
        open_(auction, accept_warnings=True)
    agree(SubstituteMonth(auction.lot.default_id))
    assert open_(auction, accept_warnings=True).auction.participants.get(member="A").level_ppm == 750_000


def test_missing_days_draw_a_warning_first(house):
    RiskMargin.objects.filter(member="C", date__day__in=(3, 4)).delete()
    with pytest.raises(Conflict, match=r"February 2020: C \(2\)") as refusal:
        open_(house.lot())
    assert refusal.value.code == "warnings"


def test_a_later_lot_has_the_same_levels_whatever_is_loaded_since(house):
    default = house.open_round().auction.lot.default
    house.load_margins({"D": 9_000 * M})
    assert house.open_round(default).auction.participants.get(member="D").level_ppm == 100_000


def test_the_default_tolerance_is_five_percent_of_the_larger_of_nav_and_margin_unrounded(house):
    default = house.suspend()
    cases.record_resources(
        default, margin_cents=600 * M + 1, customer_margin_cents=900 * M, other_assets_cents=0, actor=FIRST
    )
    assert str(house.open_round(default).auction.tolerance_cents) == "3000000000.05"


def test_departing_from_the_recommendation_needs_a_reason_and_a_void_round_is_run_again_whole(house):
    round = house.close(house.open_round(), FULL_BIDS)
    with pytest.raises(Invalid, match="needs a reason"):
        agree(Decide(round.pk, "failed"))
    agree(Decide(round.pk, "failed", reason="The marks were wrong.", reauction_seconds=60))
    again = house.sweep(round.auction.rounds.last())
    assert (again.number, again.state, again.share, round.awards.count()) == (2, "open", 1, 0)


def test_a_wrong_state_is_refused_and_changes_nothing(house):
    round = house.open_round()
    before = everything_stored()
    for action in (Decide(round.pk, "full"), Settle(round.auction.lot.default_id), Suspend("Z", "2020-03-20")):
        with pytest.raises(Conflict):
            approvals.propose(action, actor=FIRST)
    for attempt in (
        open_,
        lambda a: lots.remove_lot(a, actor=FIRST),
        lambda a: lots.sell_privately(a, "X", 1, actor=FIRST),
    ):
        with pytest.raises(Conflict):
            attempt(round.auction)
    assert everything_stored() == before


def test_a_private_sale_credits_their_level_to_those_who_met_their_minimum(house):
    round = house.decide(house.close(house.open_round(), OUTLIER_BIDS), reauction=None)
    lots.sell_privately(round.auction, "Tern Fund", -58 * M, actor=FIRST)
    assert won_ppm(round.auction) == {"A": 540_000, "B": 380_000, "C": 70_000}
    assert house.settle(round.auction.lot.default).loss == (486 + 58) * M


def test_each_permitted_price_shows_what_it_saves_and_where_the_remainder_breaks_even(house):
    round = house.close(house.open_round(), OUTLIER_BIDS)
    demand: Demand = demand_of(round, actor=FIRST)
    _, partial, full = outlook.choices(round, demand, outlook.permitted_prices(demand))
    assert (partial.saves_cents, partial.break_even_cents, partial.waterfall.loss) == (324 * M, -414 * M, 540 * M)
    agree(Decide(round.pk, "full", reason="Certainty matters more."))
    assert house.settle(round.auction.lot.default) == full.waterfall


def test_the_most_that_winning_nothing_can_cost_is_the_lesser_of_exposure_and_deposit(house):
    default = house.open_round(nav=-350).auction.lot.default
    assert [outlook.most_priority_charge(default, member) for member in "CD"] == [70 * M, 30 * M]


def test_nothing_happens_until_a_second_officer_approves(house):
    approval = approvals.propose(Suspend("Z", "2020-03-20"), actor=FIRST)
    with pytest.raises(Forbidden, match="second officer"):
        approvals.approve(approval, actor=FIRST)
    with pytest.raises(Conflict, match="already proposed"):
        approvals.propose(Suspend("Z", "2020-03-19"), actor=SECOND)
    assert Member.objects.get(code="Z").status == "active"
    approvals.approve(approval, actor=SECOND)
    assert Member.objects.get(code="Z").status == "suspended"
    with pytest.raises(Conflict, match="already approved"):
        approvals.approve(approval, actor=SECOND)


def test_an_approval_is_of_the_figures_that_were_proposed(house):
    default = house.suspend()
    approval = approvals.propose(Settle(default.pk), actor=FIRST)
    cases.record_flow(default, -M, "A late cost", "firm", actor=FIRST)
    with pytest.raises(Conflict, match="figures have changed"):
        approvals.approve(approval, actor=SECOND)
    assert approvals.reject(approval, "Stale", actor=SECOND).state == Approval.State.REJECTED
    assert house.settle(default).loss == M


def test_a_member_suspended_between_two_lots_has_no_seat_in_the_second_and_the_others_cover_it(house):
    default = house.open_round().auction.lot.default
    house.suspend("A")
    seats = open_(house.lot(default), accept_warnings=True).auction.participants
    assert list(seats.values_list("member", "level_ppm", "minimum_bid_ppm")) == [
        ("B", 300_000, 575_000),
        ("C", 200_000, 383_333),
        ("D", 100_000, 191_667),
    ]
