"""A waterfall's inputs and result as JSON, so that a settlement reads the same whatever later changes."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from fractions import Fraction

from common.money import money_text, ratio_text
from common.signing import Json
from settlement.priority import Shortfall
from settlement.waterfall import Charge, Liquidation, Survivor, Waterfall, allocate_loss


@dataclass(frozen=True)
class Reckoning:
    account: Liquidation
    survivors: Mapping[str, Survivor]
    result: Waterfall

    @classmethod
    def of(cls, account: Liquidation, survivors: Mapping[str, Survivor]) -> "Reckoning":
        return cls(account, survivors, allocate_loss(account, survivors))

    @property
    def ceilings(self) -> dict[str, int]:
        """The most that each member could be charged first."""
        charges = self.result.charges
        return {code: min(charges[code].shortfall.ceiling_cents, s.deposit_left) for code, s in self.survivors.items()}

    @property
    def sharing(self) -> list[str]:
        """The members whose deposits the proportionate charge did not use up."""
        charges = self.result.charges
        return [m for m, s in self.survivors.items() if charges[m].priority + charges[m].proportionate < s.deposit_left]

    def to_json(self) -> Json:
        return asdict(self, dict_factory=lambda items: {k: str(v) if isinstance(v, Fraction) else v for k, v in items})

    @classmethod
    def from_json(cls, data: Json) -> "Reckoning":
        def exact(values: Json) -> Json:
            return {key: Fraction(value) if isinstance(value, str) else value for key, value in values.items()}

        survivors = {code: Survivor(**exact(values)) for code, values in sorted(data["survivors"].items())}
        charges = {
            code: Charge(**values | {"shortfall": Shortfall(**exact(values["shortfall"]))})
            for code, values in sorted(data["result"]["charges"].items())
        }
        return cls(Liquidation(**data["account"]), survivors, Waterfall(**data["result"] | {"charges": charges}))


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
