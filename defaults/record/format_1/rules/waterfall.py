"""The Priority Charge, and who bears the loss."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from defaults.record.format_1.rules.numbers import WHOLE, split

# In the order in which they are used.
LAYERS = (
    "defaulter_margin",
    "defaulter_deposit",
    "defaulter_other_assets",
    "house_contribution",
    "priority_charges",
    "proportionate_charges",
    "assessments",
    "uncovered",
)
_GAP_THAT_IS_ROUNDING_PPM = 1


class LotWon(NamedTuple):
    nav: int
    won_ppm: Fraction


@dataclass(frozen=True)
class Account:
    """The liquidating account. Flows are positive when it receives."""

    firm_flows: int
    customer_flows: int
    margin: int
    customer_margin: int
    deposit: int
    other_assets: int
    house_contribution: int
    nav: int  # the signed sum over the lots


@dataclass(frozen=True)
class Survivor:
    deposit: int
    deposit_left: int
    assessable_left: int
    level_ppm: int
    won_ppm: Fraction

    def exposure(self, nav: int) -> int:
        gap_ppm = self.level_ppm - self.won_ppm
        if gap_ppm <= _GAP_THAT_IS_ROUNDING_PPM:
            return 0
        return math.floor(gap_ppm * abs(nav) / WHOLE)

    def assessment_ratio(self, nav: int) -> Fraction:
        if self.deposit == 0:
            return Fraction(0)
        return Fraction(self.exposure(nav), self.deposit)

    def ceiling(self, nav: int) -> int:
        """The most that its Priority Charge can be."""
        return min(self.exposure(nav), self.deposit, self.deposit_left)


@dataclass(frozen=True)
class Allocation:
    """The totals under the names that a record gives them, and then each survivor's charges."""

    totals: dict[str, int]
    priority: dict[str, int]
    proportionate: dict[str, int]
    assessment: dict[str, int]


def won_overall(lots: Sequence[LotWon]) -> Fraction:
    """The average over the lots, weighted by the size of each one's NAV."""
    all_sizes = sum(abs(lot.nav) for lot in lots)
    won_ppm = Fraction(0)
    for lot in lots:
        if lot.nav != 0:
            won_ppm += lot.won_ppm * Fraction(abs(lot.nav), all_sizes)
    return won_ppm


def allocate(account: Account, survivors: Mapping[str, Survivor]) -> Allocation:
    # Customers' property never pays the firm's debts: only their deficit passes on.
    customer_balance = account.customer_margin + account.customer_flows
    customer_deficit = max(-customer_balance, 0)
    loss = customer_deficit - account.firm_flows

    ceilings = {member: survivor.ceiling(account.nav) for member, survivor in survivors.items()}
    caps = {member: survivor.assessable_left for member, survivor in survivors.items()}
    fund = sum(survivor.deposit_left for survivor in survivors.values())
    layers = _use_in_order(
        max(loss, 0),
        available={
            "defaulter_margin": account.margin,
            "defaulter_deposit": account.deposit,
            "defaulter_other_assets": account.other_assets,
            "house_contribution": account.house_contribution,
            "priority_charges": sum(ceilings.values()),
            "proportionate_charges": fund - sum(ceilings.values()),
            "assessments": sum(caps.values()),
        },
    )

    own_resources = account.margin + account.deposit + account.other_assets
    customer_costs = max(-account.customer_flows, 0)
    priority = split(layers["priority_charges"], ceilings)
    return Allocation(
        totals={
            "loss": loss,
            **layers,
            "returned_to_estate": max(own_resources - loss, 0),
            "customer_margin": min(customer_costs, account.customer_margin),
            "returned_for_customers": max(customer_balance, 0),
        },
        priority=priority,
        proportionate=_proportionate_charges(layers["proportionate_charges"], survivors, priority),
        assessment=split(layers["assessments"], caps),
    )


def _use_in_order(loss: int, *, available: Mapping[str, int]) -> dict[str, int]:
    used = {}
    for layer, amount in available.items():
        used[layer] = min(loss, amount)
        loss -= used[layer]
    used["uncovered"] = loss
    return used


def _proportionate_charges(
    amount: int, survivors: Mapping[str, Survivor], priority: Mapping[str, int]
) -> dict[str, int]:
    """By deposits. Members whose exact share reaches what they have left pay that and drop out, and this repeats."""
    left = {member: survivor.deposit_left - priority[member] for member, survivor in survivors.items()}
    deposits = {member: survivor.deposit for member, survivor in survivors.items()}
    charges: dict[str, int] = {}
    while True:
        to_share = amount - sum(charges.values())
        all_deposits = sum(deposits.values())
        used_up = [member for member in deposits if to_share * deposits[member] >= left[member] * all_deposits]
        if not used_up:
            return charges | split(to_share, deposits)
        for member in used_up:
            charges[member] = left[member]
            del deposits[member]
