"""Checking one member's charges against the totals that every member is given."""

from dataclasses import dataclass
from fractions import Fraction

from common.signing import Json
from defaults.record.format_1.evidence import require_share
from defaults.record.format_1.rules.numbers import ratio_text, read_money
from defaults.record.format_1.rules.waterfall import LAYERS, Survivor
from defaults.record.verdict import require, require_equal

# A member whose share is rounded up to its last cent drops out of `shared`, and so takes up to a cent from the rate
# that the totals show. This allows for a thousand such members.
ROUNDING_CENTS = 1_000


@dataclass(frozen=True)
class Totals:
    margin: int
    nav: int
    waterfall: dict[str, int]
    ceilings: int
    shared: int  # the proportionate charges of the members that had deposit to spare
    sharing_deposits: int  # the deposits of those members
    assessment_caps: int

    @classmethod
    def read(cls, totals: Json) -> "Totals":
        return cls(
            margin=read_money(totals["margin"]),
            nav=read_money(totals["nav"]),
            waterfall={name: read_money(amount) for name, amount in totals["waterfall"].items()},
            ceilings=read_money(totals["ceilings"]),
            shared=read_money(totals["shared"]),
            sharing_deposits=read_money(totals["sharing_deposits"]),
            assessment_caps=read_money(totals["assessment_caps"]),
        )

    def passes(self, layer: str) -> bool:
        """Whether any of the loss reached a later layer."""
        later_layers = LAYERS[LAYERS.index(layer) + 1 :]
        return any(self.waterfall[later] for later in later_layers)


@dataclass(frozen=True)
class Charged:
    total_cents: int
    allows_for_rounding: bool  # the proportionate charge was checked only to within `ROUNDING_CENTS`


def require_possible_totals(totals: Totals) -> None:
    """The layers add up to the loss, none gives more than it holds, and each is used up before the next."""
    waterfall = totals.waterfall
    loss = waterfall["loss"]
    require(sum(waterfall[layer] for layer in LAYERS) == max(loss, 0), "The layers do not add up to the loss.")

    require(totals.ceilings <= abs(totals.nav), "The ceilings of the Priority Charges are above the NAV.")
    require(waterfall["priority_charges"] <= totals.ceilings, "The Priority Charges are above their ceilings.")
    require(totals.shared <= waterfall["proportionate_charges"], "More is shared than the proportionate charges.")
    require(totals.shared <= totals.sharing_deposits, "More is shared than the deposits that share it.")
    require(waterfall["assessments"] <= totals.assessment_caps, "The assessments are above their caps.")
    require(waterfall["returned_to_estate"] >= -loss, "A gain was not returned to the estate.")

    if totals.passes("defaulter_other_assets"):
        require(waterfall["returned_to_estate"] == 0, "Others were charged while the defaulter had resources left.")
    if totals.passes("priority_charges"):
        used_up = waterfall["priority_charges"] == totals.ceilings
        require(used_up, "The loss was shared before the Priority Charges reached their ceilings.")
    if totals.passes("proportionate_charges"):
        require(totals.sharing_deposits == 0, "The loss passed the fund while members had deposit to spare.")
    if totals.passes("assessments"):
        used_up = waterfall["assessments"] == totals.assessment_caps
        require(used_up, "A loss is uncovered though the assessments did not reach their caps.")


def check_charges(charges: Json, survivor: Survivor, totals: Totals) -> Charged:
    priority = read_money(charges["priority"])
    proportionate = read_money(charges["proportionate"])
    assessment = read_money(charges["assessment"])

    ratio = ratio_text(survivor.assessment_ratio(totals.nav))
    require_equal(charges["assessment_ratio"], ratio, "The assessment ratio")
    ceiling = survivor.ceiling(totals.nav)
    require(ceiling <= totals.ceilings, "The ceiling of the Priority Charge is above that of all members together.")
    require_share(
        priority,
        of=totals.waterfall["priority_charges"],
        weight=ceiling,
        among=totals.ceilings,
        what="The Priority Charge",
    )

    spare = survivor.deposit_left - priority - proportionate
    require(spare >= 0, "The charges are above the deposit.")
    if spare == 0:
        _require_deposit_ran_out(proportionate, survivor.deposit, totals)
    else:
        _require_common_rate(proportionate, survivor.deposit, spare, totals)

    cap = survivor.assessable_left
    require(cap <= totals.assessment_caps, "The assessment cap is above that of all members together.")
    require_share(
        assessment,
        of=totals.waterfall["assessments"],
        weight=cap,
        among=totals.assessment_caps,
        what="The assessment",
    )
    return Charged(
        total_cents=priority + proportionate + assessment,
        allows_for_rounding=spare <= ROUNDING_CENTS and totals.sharing_deposits > 0,
    )


def _require_deposit_ran_out(charge: int, deposit: int, totals: Totals) -> None:
    """A member pays all that it has left only if its share at the others' rate would have reached that."""
    paid_by_those_used_up = totals.waterfall["proportionate_charges"] - totals.shared
    require(charge <= paid_by_those_used_up, "The proportionate charge is too large.")
    if totals.sharing_deposits:
        require(charge - 1 <= _share_at_highest_rate(deposit, totals), "The proportionate charge is too large.")


def _require_common_rate(charge: int, deposit: int, spare: int, totals: Totals) -> None:
    require(deposit <= totals.sharing_deposits, "The member had deposit to spare, but is not among those that shared.")
    exact = Fraction(totals.shared * deposit, totals.sharing_deposits)
    # When this deposit is all but used up, others like it may have been rounded up to their last cent.
    highest = _share_at_highest_rate(deposit, totals) if spare <= ROUNDING_CENTS else exact
    follows = exact - 1 < charge < highest + 1 and charge <= totals.shared
    require(follows, "The proportionate charge does not follow from the totals.")


def _share_at_highest_rate(deposit: int, totals: Totals) -> Fraction:
    return Fraction((totals.shared + ROUNDING_CENTS) * deposit, totals.sharing_deposits)
