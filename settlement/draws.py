"""What defaults take from the resources that they share: the house's contribution, the fund and assessments."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Self

from settlement.waterfall import Survivor, Waterfall, assessment_cap


@dataclass
class Draw:
    """In cents. `fund` and `assessed` are by member."""

    house: int = 0
    fund: Counter[str] = field(default_factory=Counter)
    assessed: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, result: Waterfall) -> Self:
        return cls(
            house=result.house_contribution,
            fund=Counter({member: charge.from_deposit for member, charge in result.charges.items()}),
            assessed=Counter({member: charge.assessment for member, charge in result.charges.items()}),
        )

    def plus(self, other: "Draw") -> Self:
        return type(self)(
            house=self.house + other.house,
            fund=self.fund + other.fund,
            assessed=self.assessed + other.assessed,
        )

    def less(self, repaid: "Draw") -> Self:
        """Never below zero: a Counter's subtraction drops what is not positive."""
        return type(self)(
            house=max(self.house - repaid.house, 0),
            fund=self.fund - repaid.fund,
            assessed=self.assessed - repaid.assessed,
        )

    @property
    def is_nothing(self) -> bool:
        return not (self.house or any(self.fund.values()) or any(self.assessed.values()))

    def survivor(self, member: str, deposit: int, cap_ppm: int) -> Survivor:
        """What the member has left after this draw."""
        return Survivor(
            deposit=deposit,
            deposit_left=max(deposit - self.fund[member], 0),
            assessable_left=max(assessment_cap(deposit, cap_ppm) - self.assessed[member], 0),
        )


def replenish(taken: Draw, *, repaid_before: Draw, active: Collection[str], by_the_house: bool = True) -> Draw:
    """What has been made good once `active` members replenish a default's draw. One that has failed cannot pay in."""
    house = taken.house if by_the_house else repaid_before.house
    repaid = Draw(house=house, fund=Counter(repaid_before.fund), assessed=Counter(repaid_before.assessed))
    for member in taken.fund:
        if member in active:
            repaid.fund[member] = taken.fund[member]
            repaid.assessed[member] = taken.assessed[member]
    return repaid


def overpaid(*, before: Draw, after: Draw, repaid: Draw) -> Draw:
    """The part of a restatement's refund that had already been made good. The rest only lowers what is drawn."""
    return repaid.less(after).less(repaid.less(before))
