"""A waterfall with the inputs that it came from, so that a settlement reads the same whatever later changes."""

from collections.abc import Mapping
from dataclasses import dataclass

from common.money import money_text, ratio_text
from common.signing import Json
from settlement.figures_format import read_figures, write_figures
from settlement.waterfall import Charge, LiquidatingAccount, Survivor, Waterfall, allocate_loss


@dataclass(frozen=True)
class Reckoning:
    account: LiquidatingAccount
    survivors: Mapping[str, Survivor]
    result: Waterfall

    @classmethod
    def of(cls, account: LiquidatingAccount, survivors: Mapping[str, Survivor]) -> "Reckoning":
        return cls(account, survivors, allocate_loss(account, survivors))

    @property
    def ceilings(self) -> dict[str, int]:
        """The most that each member could be charged first."""
        return {
            member: min(self.result.charges[member].shortfall.ceiling_cents, survivor.deposit_left)
            for member, survivor in self.survivors.items()
        }

    @property
    def sharing(self) -> list[str]:
        """The members whose deposits the proportionate charge did not use up."""
        return [
            member
            for member, survivor in self.survivors.items()
            if self.result.charges[member].from_deposit < survivor.deposit_left
        ]

    def to_json(self) -> Json:
        return write_figures(self.account, self.survivors, self.result)

    @classmethod
    def from_json(cls, data: Json) -> "Reckoning":
        return cls(*read_figures(data))


def totals_json(result: Waterfall) -> Json:
    """As a scenario's result writes them, as does `charge_json`."""
    return {name: money_text(amount) for name, amount in result.totals().items()}


def charge_json(charge: Charge) -> Json:
    return {
        "assessment_ratio": ratio_text(charge.shortfall.ratio),
        "priority": money_text(charge.priority),
        "proportionate": money_text(charge.proportionate),
        "assessment": money_text(charge.assessment),
    }
