"""Who is assigned an exercise, and what each side receives. Each currency adds up to zero."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from common.money import round_half_away, split


class Owner(NamedTuple):
    """Whose a position is, whether or not it is set aside for a lot."""

    member: str
    account: str
    customer_id: str


class Holder(NamedTuple):
    """Sorts as ties are broken: by member, account, then customer ID."""

    member: str
    account: str
    customer_id: str = ""
    lot: int = 0  # the auction that the position is set aside for, if any

    @property
    def owner(self) -> Owner:
        return Owner(self.member, self.account, self.customer_id)


def assign(exercised: Mapping[Holder, int], positions: Mapping[Holder, int]) -> dict[Holder, int]:
    """The contracts assigned to each short. Where every long is exercised, that is every short in full."""
    shorts = {holder: -quantity for holder, quantity in positions.items() if quantity < 0}
    total = sum(exercised.values())
    if total == sum(shorts.values()):
        return shorts
    return {holder: contracts for holder, contracts in split(total, shorts).items() if contracts}


def amounts(contracts: Mapping[Holder, int], per_contract: Fraction) -> dict[Holder, int]:
    """Where a contract's amount is finer than the minor unit, the total is rounded once, so both sides agree."""
    if per_contract.denominator == 1:
        return {holder: count * per_contract.numerator for holder, count in contracts.items()}
    total = round_half_away(per_contract * sum(contracts.values()))
    return split(total, contracts)
