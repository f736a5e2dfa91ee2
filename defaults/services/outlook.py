"""What would follow: for the house weighing a price, and for a bidder weighing a sheet. Nothing here writes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from auctions.allocation import left_after, round_cash
from auctions.clearing import Clearing, Demand, Outcome, clear
from auctions.models import Round
from common.money import WHOLE, round_half_away
from defaults.models import Default
from defaults.services.settling import standing_of
from settlement.waterfall import Waterfall


@dataclass(frozen=True)
class Choice:
    clearing: Clearing
    saves_cents: int | None  # on the part sold, against a full award
    break_even_cents: int | None  # the price for the remainder at which waiting gains nothing
    waterfall: Waterfall


def permitted_prices(demand: Demand) -> list[int]:
    return [*demand.partial_prices(), *([demand.price_at(WHOLE)] if demand.total_ppm >= WHOLE else [])]


def choices(round: Round, demand: Demand, prices: Sequence[int]) -> Iterator[Choice]:
    """Supposes that a remainder fetches the same price, other lots their NAV, and that both are won by level."""
    default, side = round.auction.lot.default, round.auction.side
    standing = standing_of(default)
    levels = {member: Fraction(survivor.level_ppm) for member, survivor in standing.survivors.items()}
    for other in default.auctions.filter(sold_at=None).exclude(pk=round.auction_id).prefetch_related("rounds"):
        standing = standing.with_flow(round_half_away((other.nav_cents or 0) * other.unsold_share), other.side)
        if other.opened_at:
            standing = standing.with_won(other.pk, {m: level * other.unsold_share for m, level in levels.items()})

    full_price = demand.price_at(WHOLE) if demand.total_ppm >= WHOLE else None
    for price in prices:
        clearing = clear(demand, Outcome.FULL if price == full_price else Outcome.PARTIAL, price)
        left = left_after(round.share, clearing.sold_ppm)
        won = {m: round.share * clearing.awards_ppm.get(m, 0) + left * level for m, level in levels.items()}
        waterfall = standing.with_flow(price, side).with_won(round.auction_id, won).reckon().result
        if full_price is None or price == full_price:
            yield Choice(clearing, None, None, waterfall)
        else:
            cash = round_cash(price, clearing.sold_ppm)
            yield Choice(clearing, cash - round_cash(full_price, clearing.sold_ppm), full_price - cash, waterfall)


def most_priority_charge(default: Default, member: str) -> int:
    """If the member wins nothing more, and the loss is large enough to reach the Priority Charges."""
    return standing_of(default).reckon().ceilings.get(member, 0)
