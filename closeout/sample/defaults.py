"""The sample house's two defaults."""

from datetime import date, time, timedelta

from auctions.models import Round
from auctions.services.bidding import acknowledge_terms, submit_sheet
from auctions.services.rounds import advance_round
from auctions.sheets import Line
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

# By round and member: each line's share as a percentage of the member's minimum, and its discount in percent.
SETTLED_BIDS = (
    {"ALDER": [(65, 2), (35, 4)], "BIRCH": [(60, 3), (40, 5)], "CEDAR": [(20, 6), (80, 70)], "DOGWOOD": [(100, 55)]}
    | {"ELM": [(100, 4)], "FIR": [(100, 6)], "GINKGO": [(100, 5)], "YEW": [(100, 5)]},
    {"ALDER": [(150, 5)], "BIRCH": [(140, 6)], "CEDAR": [(100, 9)], "DOGWOOD": [(100, 7)], "ELM": [(150, 6)]}
    | {"FIR": [(100, 7)], "GINKGO": [(100, 8)], "YEW": [(100, 7)]},
)
OPEN_BIDS = {"DOGWOOD": [(100, 6)], "ELM": [(80, 3), (60, 5)], "FIR": [(120, 4)], "GINKGO": [(100, 7)]}


def _suspend(code: str, day: date, margin: int) -> Default:
    default = agree(Suspend(code, day.isoformat(), margin * MILLION, reason="It missed its morning payment."))
    cases.record_finding(default, "No dealer will quote the whole book, and it is too large to unwind.", actor=FIRST)
    return default


def _bid(round: Round, bids: dict[str, list[tuple[int, int]]]) -> None:
    advance_round(round.pk)
    for seat in round.auction.participants.filter(member__in=bids):
        lines = [
            Line(
                -(-seat.minimum_bid_ppm * size // 100),
                round.mark_cents * (100 + discount) // 100 // 1_000_00 * 1_000_00,
            )
            for size, discount in bids[seat.member_id]
        ]
        bidder = acting_as(Role.BIDDER, f"{seat.member_id.lower()} desk", seat.member_id)
        acknowledge_terms(round.auction, actor=bidder)
        submit_sheet(round.pk, lines, actor=bidder)


def settled_default(day: date) -> None:
    window = timedelta(hours=2)
    with clock.fixed_at(house_time(day, time(9, 30))):
        default = _suspend("ZELKOVA", day, 380)
        auction = lots.add_lot(
            default, "Zelkova's index options", generate_portfolio(520, day, 520 * MILLION), actor=FIRST
        )
        round = lots.open_lot(auction, window=window, accept_warnings=True, actor=FIRST)
        cases.record_flow(default, -45 * MILLION, "Listed options closed out", "firm", actor=FIRST)
    for bids in SETTLED_BIDS:
        round = round.auction.rounds.latest("number")
        with clock.fixed_at(round.opens_at):
            _bid(round, bids)
        with clock.fixed_at(round.closes_at):
            advance_round(round.pk)
            round.refresh_from_db()
            agree(Decide(round.pk, round.recommended_outcome, round.recommended_price_cents, "", round.window_seconds))
    with clock.fixed_at(round.closes_at + window):
        agree(Settle(default.pk))
    with clock.fixed_at(round.closes_at + timedelta(days=10)):
        settling.record_replenishment(default, actor=FIRST)


def open_auction(today: date) -> None:
    auction = lots.draw_lot(_suspend("YEW", today, 180), "Yew's index options", actor=FIRST)
    while valuations.work():
        pass
    _bid(lots.open_lot(auction, window=timedelta(hours=8), accept_warnings=True, actor=FIRST), OPEN_BIDS)
