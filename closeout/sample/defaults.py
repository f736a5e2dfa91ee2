"""The sample house's two defaults."""

from datetime import date, time, timedelta
from fractions import Fraction
from math import ceil

from auctions.models import Round
from auctions.services.bidding import acknowledge_terms, submit_sheet
from auctions.services.rounds import advance_round
from auctions.sheets import Line
from closeout.sample import liquidation
from closeout.sample.firms import MILLION
from closeout.scenarios.playing import FIRST, agree
from common import clock
from common.access import Role, acting_as
from common.days import house_time
from defaults.models import Default
from defaults.services import cases, lots, settling
from defaults.services.actions import Decide, Settle, Suspend
from defaults.simulation import generate_portfolio
from risk.services import valuations

# A sheet's lines, by member. Each is a size, in percent of the member's minimum bid, and a discount, in percent of
# the mark. Both lots are liabilities, so a discount asks the house to pay more.
_Bids = dict[str, list[tuple[int, int]]]

SETTLED_BIDS: tuple[_Bids, ...] = (  # one for each round
    {
        "ALDER": [(65, 2), (35, 4)],
        "BIRCH": [(60, 3), (40, 5)],
        "CEDAR": [(20, 6), (80, 70)],
        "DOGWOOD": [(100, 55)],
        "ELM": [(100, 4)],
        "FIR": [(100, 6)],
        "GINKGO": [(100, 5)],
        "YEW": [(100, 5)],
    },
    {
        "ALDER": [(150, 5)],
        "BIRCH": [(140, 6)],
        "CEDAR": [(100, 9)],
        "DOGWOOD": [(100, 7)],
        "ELM": [(150, 6)],
        "FIR": [(100, 7)],
        "GINKGO": [(100, 8)],
        "YEW": [(100, 7)],
    },
)
OPEN_BIDS: _Bids = {
    "DOGWOOD": [(100, 6)],
    "ELM": [(80, 3), (60, 5)],
    "FIR": [(120, 4)],
    "GINKGO": [(100, 7)],
}
_PRICE_STEP_CENTS = 1_000_00


def settled_default(day: date) -> None:
    window = timedelta(hours=2)
    with clock.fixed_at(house_time(day, time(9, 30))):
        default = _suspend("ZELKOVA", day, margin_cents=380 * MILLION)
        holdings = generate_portfolio(seed=520, today=day, liability_cents=520 * MILLION)
        auction = lots.add_lot(default, "Zelkova's index options", holdings, actor=FIRST)
        lots.open_lot(auction, window=window, accept_warnings=True, actor=FIRST)
        cases.record_flow(default, -45 * MILLION, "Listed options closed out", side="firm", actor=FIRST)
    for bids in SETTLED_BIDS:
        round = auction.rounds.latest("number")
        with clock.fixed_at(round.opens_at):
            _open_and_bid(round, bids)
        with clock.fixed_at(round.closes_at):
            _close_and_decide(round)
    with clock.fixed_at(round.closes_at + window):
        agree(Settle(default.pk))
    with clock.fixed_at(round.closes_at + timedelta(days=10)):
        settling.record_replenishment(default, actor=FIRST)


def open_auction(today: date) -> None:
    """Yew is in mid-liquidation. Its hedge joins the lot, and its listed options and two customers are left."""
    default = _suspend("YEW", today, margin_cents=180 * MILLION, customer_margin_cents=24 * MILLION)
    liquidation.port_customers(default)
    liquidation.trade_and_hedge(default)
    auction = lots.draw_lot(default, "Yew's index options", actor=FIRST)
    while valuations.work():
        pass
    round = lots.open_lot(auction, window=timedelta(hours=8), accept_warnings=True, actor=FIRST)
    _open_and_bid(round, OPEN_BIDS)


def _suspend(code: str, day: date, *, margin_cents: int, customer_margin_cents: int = 0) -> Default:
    reason = "It missed its morning payment."
    default = agree(Suspend(code, day.isoformat(), margin_cents, customer_margin_cents, reason=reason))
    cases.record_finding(default, "No dealer will quote the whole book, and it is too large to unwind.", actor=FIRST)
    return default


def _advance(round: Round) -> None:
    """Open or close the round as a worker would, and read what that made of it."""
    advance_round(round.pk)
    round.refresh_from_db()


def _open_and_bid(round: Round, bids: _Bids) -> None:
    _advance(round)
    for seat in round.auction.participants.filter(member__in=bids):
        member = seat.member_id
        lines = [
            Line(share_ppm=_share(seat.minimum_bid_ppm, size), price_cents=_price(round.mark_cents, discount))
            for size, discount in bids[member]
        ]
        bidder = acting_as(Role.BIDDER, f"{member.lower()} desk", member)
        acknowledge_terms(round.auction, actor=bidder)
        submit_sheet(round.pk, lines, actor=bidder)


def _share(minimum_bid_ppm: int, size_percent: int) -> int:
    """Rounded up, so that sizes which add up to 100% meet the minimum."""
    return ceil(Fraction(minimum_bid_ppm * size_percent, 100))


def _price(mark_cents: int, discount_percent: int) -> int:
    cents = mark_cents * (100 + discount_percent) // 100
    return cents - cents % _PRICE_STEP_CENTS


def _close_and_decide(round: Round) -> None:
    _advance(round)
    as_recommended = Decide(
        round_id=round.pk,
        outcome=round.recommended_outcome,
        price_cents=round.recommended_price_cents,
        reauction_seconds=round.window_seconds,
    )
    agree(as_recommended)
