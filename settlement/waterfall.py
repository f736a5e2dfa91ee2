"""Who bears the loss. Every amount is in cents, and each layer is used up before the next is touched."""

from collections.abc import Mapping
from dataclasses import dataclass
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
class Liquidation:
    """The liquidating account. Flows are positive when the account receives."""

    firm_flows: int
    customer_flows: int = 0
    margin: int = 0
    customer_margin: int = 0
    deposit: int = 0
    other_assets: int = 0
    house_contribution: int = 0
    nav: int = 0  # the signed sum over the auctions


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


def allocate_loss(account: Liquidation, survivors: Mapping[str, Survivor]) -> Waterfall:
    # Customers' property never pays the firm's debts: only a deficit passes on.
    customer_balance = account.customer_margin + account.customer_flows
    loss = max(-customer_balance, 0) - account.firm_flows
    remaining = max(loss, 0)

    def draw(available: int) -> int:
        nonlocal remaining
        taken = min(remaining, available)
        remaining -= taken
        return taken

    # Layers 1 to 4.
    own = (account.margin, account.deposit, account.other_assets)
    margin, deposit, other_assets = map(draw, own)
    house = draw(account.house_contribution)

    # Layer 5: those who won less than their level.
    shortfalls = {code: shortfall(s.level_ppm, s.won_ppm, account.nav, s.deposit) for code, s in survivors.items()}
    ceilings = {code: min(shortfalls[code].ceiling_cents, s.deposit_left) for code, s in survivors.items()}
    priority = split(draw(sum(ceilings.values())), ceilings)

    # Layer 6: every survivor, those just charged included.
    left = {code: s.deposit_left - priority[code] for code, s in survivors.items()}
    proportionate = _capped_split(draw(sum(left.values())), {code: s.deposit for code, s in survivors.items()}, left)

    # Layer 7.
    caps = {code: s.assessable_left for code, s in survivors.items()}
    assessments = split(draw(sum(caps.values())), caps)

    return Waterfall(
        loss=loss,
        defaulter_margin=margin,
        defaulter_deposit=deposit,
        defaulter_other_assets=other_assets,
        house_contribution=house,
        priority_charges=sum(priority.values()),
        proportionate_charges=sum(proportionate.values()),
        assessments=sum(assessments.values()),
        uncovered=remaining,
        returned_to_estate=sum(own) - margin - deposit - other_assets + max(-loss, 0),
        customer_margin=min(max(-account.customer_flows, 0), account.customer_margin),
        returned_for_customers=max(customer_balance, 0),
        charges={
            code: Charge(shortfalls[code], priority[code], proportionate[code], assessments[code])
            for code in sorted(survivors)
        },
    )


def _capped_split(total: int, weights: Mapping[str, int], caps: Mapping[str, int]) -> dict[str, int]:
    """Members whose exact share reaches their cap pay it and drop out; the others split the rest."""
    paid: dict[str, int] = {}
    sharing = dict(weights)
    while True:
        whole = sum(sharing.values())
        spent = [code for code, weight in sharing.items() if total * weight >= caps[code] * whole]
        if not spent:
            return paid | split(total, sharing)
        for code in spent:
            paid[code] = caps[code]
            total -= caps[code]
            del sharing[code]
