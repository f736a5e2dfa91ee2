"""What would follow: for the house weighing a price, and for a bidder weighing a sheet. Nothing here writes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from auctions.allocation import left_after, round_cash
from auctions.clearing import Clearing, Demand, Outcome
from auctions.mechanisms.mechanism import Mechanism
from auctions.mechanisms.otc_options import OTC_OPTIONS_AUCTION
from auctions.models import Auction, Round
from common.money import WHOLE, round_half_away
from defaults.models import Default
from defaults.services.reckoning import waterfall_inputs
from settlement.inputs import WaterfallInputs
from settlement.waterfall import Waterfall


@dataclass(frozen=True)
class Choice:
    clearing: Clearing
    saves_cents: int | None  # on the part sold, against a full award
    break_even_cents: int | None  # the price for the remainder at which waiting gains nothing
    waterfall: Waterfall


def _full_price(demand: Demand) -> int | None:
    return demand.price_at(WHOLE) if demand.total_ppm >= WHOLE else None


def permitted_prices(demand: Demand, mechanism: Mechanism = OTC_OPTIONS_AUCTION) -> list[int]:
    prices = list(mechanism.partial_prices(demand))
    full_price = _full_price(demand)
    if full_price is not None:
        prices.append(full_price)
    return prices


def choices(round: Round, demand: Demand, prices: Sequence[int]) -> Iterator[Choice]:
    """Supposes that a remainder fetches the same price, other lots their NAV, and that both are won by level."""
    inputs = _with_other_lots_sold(round.auction)
    full_price = _full_price(demand)
    for price in prices:
        outcome = Outcome.FULL if price == full_price else Outcome.PARTIAL
        clearing = round.mechanism.clear(demand, outcome, price)
        won = _won_by_level(inputs, left_after(round.share, clearing.sold_ppm))
        for member in won:
            won[member] += round.share * clearing.awards_ppm.get(member, 0)
        waterfall = inputs.with_flow(price, round.auction.side).with_won(round.auction_id, won).reckon().result

        if full_price is None or outcome is Outcome.FULL:
            yield Choice(clearing, saves_cents=None, break_even_cents=None, waterfall=waterfall)
        else:
            cash = sum(round.mechanism.cash(clearing).values())
            saves = cash - round_cash(full_price, clearing.sold_ppm)
            yield Choice(clearing, saves_cents=saves, break_even_cents=full_price - cash, waterfall=waterfall)


def _with_other_lots_sold(auction: Auction) -> WaterfallInputs:
    default = auction.lot.default
    inputs = waterfall_inputs(default)
    for other in default.unfinished_auctions.exclude(pk=auction.pk).prefetch_related("rounds"):
        proceeds = round_half_away((other.nav_cents or 0) * other.unsold_share)
        inputs = inputs.with_flow(proceeds, other.side)
        if other.opened_at:
            inputs = inputs.with_won(other.pk, _won_by_level(inputs, other.unsold_share))
    return inputs


def _won_by_level(inputs: WaterfallInputs, lot_share: Fraction) -> dict[str, Fraction]:
    return {member: lot_share * survivor.level_ppm for member, survivor in inputs.survivors.items()}


def most_priority_charge(default: Default, member: str) -> int:
    """If the member wins nothing more, and the loss is large enough to reach the Priority Charges."""
    return waterfall_inputs(default).reckon().ceilings.get(member, 0)
