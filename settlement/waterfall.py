"""Who bears the loss. Every amount is in cents, and each layer is used up before the next is touched."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from common.money import WHOLE, split
from settlement.priority import Shortfall, shortfall

LAYERS = {
    "defaulter_margin": "The defaulter's margin",
    "defaulter_deposit": "The defaulter's fund deposit",
    "defaulter_other_assets": "The defaulter's other assets",
    "house_contribution": "The house's contribution",
    "priority_charges": "Priority Charges",
    "proportionate_charges": "Proportionate charges",
    "assessments": "Assessments",
    "uncovered": "Uncovered",
}
TOTALS = ("loss", *LAYERS, "returned_to_estate", "customer_margin", "returned_for_customers")


class OwnResources(NamedTuple):
    margin: int
    deposit: int
    other_assets: int
    gain_paid_out: int


@dataclass(frozen=True)
class LiquidatingAccount:
    """A default's flows, and the resources that come before the survivors'. A flow is positive when it is received."""

    firm_flows: int
    customer_flows: int = 0
    margin: int = 0
    customer_margin: int = 0
    deposit: int = 0
    other_assets: int = 0
    house_contribution: int = 0
    nav: int = 0  # the signed sum over the auctions
    segregated_proceeds: int = 0  # their owners', and so not among the customer flows
    # What was paid out of a closed case, and is no longer a resource.
    paid_to_estate: int = 0
    paid_for_customers: int = 0

    @property
    def customer_balance(self) -> int:
        return self.customer_margin + self.customer_flows - self.paid_for_customers

    @property
    def customer_deficit(self) -> int:
        return max(-self.customer_balance, 0)

    @property
    def own_resources(self) -> "OwnResources":
        """What was paid to the estate came from the last layers first, and then from a gain."""
        from_other_assets = min(self.paid_to_estate, self.other_assets)
        from_deposit = min(self.paid_to_estate - from_other_assets, self.deposit)
        from_margin = min(self.paid_to_estate - from_other_assets - from_deposit, self.margin)
        return OwnResources(
            margin=self.margin - from_margin,
            deposit=self.deposit - from_deposit,
            other_assets=self.other_assets - from_other_assets,
            gain_paid_out=self.paid_to_estate - from_other_assets - from_deposit - from_margin,
        )

    def with_flow(self, amount_cents: int, side: str) -> "LiquidatingAccount":
        if side == "customer":
            return replace(self, customer_flows=self.customer_flows + amount_cents)
        return replace(self, firm_flows=self.firm_flows + amount_cents)


Liquidation = LiquidatingAccount  # its released name


@dataclass(frozen=True)
class Survivor:
    """`deposit` is as it stood at the default. The two `_left` figures allow for what other defaults took."""

    deposit: int
    deposit_left: int
    assessable_left: int
    level_ppm: int = 0
    won_ppm: Fraction = Fraction(0)


@dataclass(frozen=True)
class Charge:
    shortfall: Shortfall
    priority: int
    proportionate: int
    assessment: int

    @property
    def from_deposit(self) -> int:
        return self.priority + self.proportionate

    @property
    def total(self) -> int:
        return self.priority + self.proportionate + self.assessment


@dataclass(frozen=True)
class Waterfall:
    loss: int
    defaulter_margin: int
    defaulter_deposit: int
    defaulter_other_assets: int
    house_contribution: int
    priority_charges: int
    proportionate_charges: int
    assessments: int
    uncovered: int
    returned_to_estate: int
    customer_margin: int
    returned_for_customers: int
    charges: Mapping[str, Charge]

    @property
    def borne_by_others(self) -> int:
        """The part of the loss that the defaulter's own resources do not meet."""
        own = self.defaulter_margin + self.defaulter_deposit + self.defaulter_other_assets
        return max(self.loss, 0) - own

    def totals(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in TOTALS}


def assessment_cap(deposit: int, cap_ppm: int) -> int:
    return deposit * cap_ppm // WHOLE


def allocate_loss(account: LiquidatingAccount, survivors: Mapping[str, Survivor]) -> Waterfall:
    # Customers' property never pays the firm's debts: only a deficit passes on.
    loss = account.customer_deficit - account.firm_flows
    own = account.own_resources
    remaining = max(loss + own.gain_paid_out, 0)
    if remaining:
        loss = remaining  # a gain that has been paid out no longer offsets it
    gain = max(-loss - own.gain_paid_out, 0)

    def draw(available: int) -> int:
        nonlocal remaining
        taken = min(remaining, available)
        remaining -= taken
        return taken

    # Layers 1 to 3: the defaulter's own.
    margin = draw(own.margin)
    deposit = draw(own.deposit)
    other_assets = draw(own.other_assets)
    unused = (own.margin - margin) + (own.deposit - deposit) + (own.other_assets - other_assets)

    # Layer 4.
    house_contribution = draw(account.house_contribution)

    # Layer 5: those who won less than their level.
    shortfalls = {}
    ceilings = {}
    for member, survivor in survivors.items():
        shortfalls[member] = shortfall(survivor.level_ppm, survivor.won_ppm, account.nav, survivor.deposit)
        ceilings[member] = min(shortfalls[member].ceiling_cents, survivor.deposit_left)
    priority = split(draw(sum(ceilings.values())), ceilings)

    # Layer 6: every survivor, those just charged included.
    deposits = {member: survivor.deposit for member, survivor in survivors.items()}
    deposits_left = {member: survivor.deposit_left - priority[member] for member, survivor in survivors.items()}
    proportionate = _capped_split(draw(sum(deposits_left.values())), weights=deposits, caps=deposits_left)

    # Layer 7.
    assessable = {member: survivor.assessable_left for member, survivor in survivors.items()}
    assessments = split(draw(sum(assessable.values())), assessable)

    customer_loss = max(-account.customer_flows, 0)
    customer_margin_held = max(account.customer_margin - account.paid_for_customers, 0)
    customers_surplus = max(account.customer_balance, 0) + account.paid_for_customers
    return Waterfall(
        loss=loss,
        defaulter_margin=margin,
        defaulter_deposit=deposit,
        defaulter_other_assets=other_assets,
        house_contribution=house_contribution,
        priority_charges=sum(priority.values()),
        proportionate_charges=sum(proportionate.values()),
        assessments=sum(assessments.values()),
        uncovered=remaining,
        returned_to_estate=unused + gain + account.paid_to_estate,
        customer_margin=min(customer_loss, customer_margin_held),
        returned_for_customers=customers_surplus + account.segregated_proceeds,
        charges={
            member: Charge(shortfalls[member], priority[member], proportionate[member], assessments[member])
            for member in sorted(survivors)
        },
    )


def _capped_split(total: int, *, weights: Mapping[str, int], caps: Mapping[str, int]) -> dict[str, int]:
    """Members whose exact share reaches their cap pay it and drop out; the others split the rest."""
    paid: dict[str, int] = {}
    sharing = dict(weights)
    while True:
        whole = sum(sharing.values())
        capped = [member for member, weight in sharing.items() if total * weight >= caps[member] * whole]
        if not capped:
            return paid | split(total, sharing)
        for member in capped:
            paid[member] = caps[member]
            total -= caps[member]
            del sharing[member]
