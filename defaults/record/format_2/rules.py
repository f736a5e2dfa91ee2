"""The rules that format 2 adds, frozen. Money is whole cents, and a share is whole parts per million (ppm)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from defaults.record.format_1.rules import auction, waterfall
from defaults.record.format_1.rules.numbers import round_half_away
from defaults.record.format_1.rules.waterfall import Account, Allocation, LotWon, Survivor

_OWN_LAYERS = ("defaulter_margin", "defaulter_deposit", "defaulter_other_assets")


def minimum_bids(levels_ppm: Mapping[str, int]) -> dict[str, int]:
    """Of those who can bid in a round. When one drops out, the others' rise, so that the lot is still covered."""
    if any(levels_ppm.values()):
        return auction.minimum_bids(levels_ppm)
    return dict(levels_ppm)


def size_of(quantities: Sequence[int], multipliers: Sequence[int]) -> int:
    return sum(abs(quantity) * multiplier for quantity, multiplier in zip(quantities, multipliers, strict=True))


def less_what_was_carried(lot: LotWon, share: Fraction, credited_ppm: int) -> LotWon:
    """A `share` of the lot joined another auction, and counts only there. So does the member's credit for it."""
    if share == 1:
        return LotWon(nav=0, won_ppm=Fraction(0))
    return LotWon(round_half_away(lot.nav * (1 - share)), (lot.won_ppm - share * credited_ppm) / (1 - share))


@dataclass(frozen=True)
class KeptApart:
    """What meets no loss: the proceeds of segregated longs, and what was paid out of a closed case."""

    segregated_proceeds: int
    paid_to_estate: int
    paid_for_customers: int


def allocate(account: Account, apart: KeptApart, survivors: Mapping[str, Survivor]) -> Allocation:
    """The waterfall of format 1, on what is left. The account's customer flows leave out segregated proceeds."""
    # What went to the estate came from the last layers first, and then from a gain.
    from_gain = apart.paid_to_estate
    left = {}
    for resource in ("other_assets", "deposit", "margin"):
        taken = min(from_gain, getattr(account, resource))
        left[resource] = getattr(account, resource) - taken
        from_gain -= taken
    what_is_left = replace(
        account,
        firm_flows=account.firm_flows - from_gain,
        customer_flows=account.customer_flows - apart.paid_for_customers,
        **left,
    )
    allocation = waterfall.allocate(what_is_left, survivors)

    totals = dict(allocation.totals)
    if totals["loss"] <= 0:
        totals["loss"] -= from_gain  # it is still a gain, though part of it has been paid out
    totals["returned_to_estate"] += apart.paid_to_estate
    totals["returned_for_customers"] += apart.paid_for_customers + apart.segregated_proceeds
    customer_margin_held = max(account.customer_margin - apart.paid_for_customers, 0)
    totals["customer_margin"] = min(max(-account.customer_flows, 0), customer_margin_held)
    return replace(allocation, totals=totals)


def borne_by_others(totals: Mapping[str, int]) -> int:
    """The part of the loss that the defaulter's own resources do not meet."""
    return max(totals["loss"], 0) - sum(totals[layer] for layer in _OWN_LAYERS)
