"""A drill's simulated bidders. All of it is part of the caller's transaction."""

from datetime import timedelta

from auctions.models import Participant, Round
from auctions.services import bidding, seats
from common import clock
from common.access import Role, acting_as
from common.money import round_half_away
from defaults import simulation
from defaults.models import Default, Drill
from defaults.services import marking
from risk.models import Valuation


def personas(default: Default) -> dict[str, simulation.Persona]:
    simulated = Participant.objects.filter(auction__lot__default=default, simulated=True)
    return simulation.cast(default.plan.seed, dict(simulated.values_list("member_id", "level_ppm")))


def submit_due_sheets(drill: Drill, round: Round) -> bool:
    """Submit the simulated sheets whose time has come, and say whether that was the last of them."""
    now = clock.now()
    valuation = marking.valuation_of(round.auction)
    halfway = round.opens_at + (round.closes_at - round.opens_at) / 2
    if valuation and valuation.status == "running" and now < halfway:
        return False  # like any bidder, they wait a while for the bid pack

    cast = personas(round.auction.lot.default)
    stake = _at_stake(round, valuation)
    window = timedelta(seconds=round.window_seconds)
    have_bid = set(round.sheets.values_list("member_id", flat=True))
    everyone_is_in = True
    for seat in seats.in_the_running(round.auction):
        member = seat.member_id
        if not seat.simulated or member in have_bid:
            continue
        if now < round.opens_at + simulation.response_time(drill.seed, member, round.number, window):
            everyone_is_in = False
            continue
        lines = simulation.simulated_sheet(
            drill.seed,
            member,
            cast[member],
            round.number,
            seat.minimum_bid_ppm,
            round.mark_cents,
            stake,
        )
        if lines:
            bidder = acting_as(Role.BIDDER, f"simulated {member}", member)
            bidding.acknowledge_terms(round.auction, actor=bidder)
            bidding.submit_sheet(round.pk, lines, actor=bidder)
    return everyone_is_in


def _at_stake(round: Round, valuation: Valuation | None) -> int:
    """What simulated bidders size their discounts by: the lot's risk where it is known, and otherwise its mark."""
    # Not from `figures`, which takes as long as the lot to read, while the round's lock holds back real bids.
    whole = valuation.shortfall_cents if valuation else None
    if whole and (shortfall := round_half_away(whole * marking.share_of_valued(round))):
        return simulation.SHORTFALLS_AT_STAKE * shortfall
    return abs(round.mark_cents)
