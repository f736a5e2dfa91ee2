"""Who bears the loss. Every amount is in cents, and each layer is used up before the next is touched."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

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

    def totals(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in TOTALS}


def assessment_cap(deposit: int, cap_ppm: int) -> int:
    return deposit * cap_ppm // WHOLE


def allocate_loss(account: LiquidatingAccount, survivors: Mapping[str, Survivor]) -> Waterfall:
    # Customers' property never pays the firm's debts: only a deficit passes on.
    customer_balance = account.customer_margin + account.customer_flows
    customer_deficit = max(-customer_balance, 0)
    customer_loss = max(-account.customer_flows, 0)
    loss = customer_deficit - account.firm_flows
    gain = max(-loss, 0)
    remaining = max(loss, 0)

    def draw(available: int) -> int:
        nonlocal remaining
        taken = min(remaining, available)
        remaining -= taken
        return taken

    # Layers 1 to 3: the defaulter's own.
    margin = draw(account.margin)
    deposit = draw(account.deposit)
    other_assets = draw(account.other_assets)
    unused = (account.margin - margin) + (account.deposit - deposit) + (account.other_assets - other_assets)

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
        returned_to_estate=unused + gain,
        customer_margin=min(customer_loss, account.customer_margin),
        returned_for_customers=max(customer_balance, 0),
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
