"""Which sheets count in a round whose bidding has ended, and what they recommend."""

from auctions.models import Round
from auctions.services import seats
from auctions.services.sealing import open_sheet, sheets_in_force
from common.access import SYSTEM
from common.money import percent_text


def breaches(round: Round) -> dict[str, str]:
    """The total of each participant that bid for less than its minimum."""
    breaches = {}
    for seat in seats.in_the_running(round.auction):
        total_ppm = round.totals_ppm.get(seat.member_id, 0)
        if total_ppm < seat.minimum_bid_ppm:
            breaches[seat.member_id] = percent_text(total_ppm)
    return breaches


def rank(round: Round) -> list[str]:
    """Set the round's totals and recommendation, and return the digests of the sheets behind them."""
    running = {seat.member_id for seat in seats.in_the_running(round.auction)}
    running.difference_update(round.left_out or ())
    round.left_out = sorted(set(round.minimum_bids_ppm or ()) - running)
    sheets = list(sheets_in_force(round).filter(member__in=running))
    contents = [open_sheet(sheet, actor=SYSTEM) for sheet in sheets]
    demand = round.mechanism.demand({content.member: content.lines for content in contents})
    advice = round.mechanism.recommend(demand, round.auction.exact_tolerance_cents, round.share)
    round.totals_ppm = {content.member: content.total_ppm for content in contents}
    round.recommended_outcome = advice.outcome
    round.recommended_price_cents = advice.price_cents
    round.outlier = advice.outlier
    return [sheet.digest for sheet in sheets]
