"""The rules by which a failed member's contracts leave its book. Quantities are signed: negative is short."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from common.money import split
from contracts.assignment import Holder

Contracts = Mapping[Holder, int]  # of one series


class Stake(NamedTuple):
    """A position, with the part of it that is a customer's segregated long, and so outside the house's lien."""

    quantity: int
    segregated: int

    def closed_by(self, change: int) -> int:
        """The part of a change that brings the position toward zero."""
        if change * self.quantity >= 0:
            return 0
        return change if abs(change) <= abs(self.quantity) else -self.quantity

    def segregated_among(self, contracts: int, *, first: bool = False) -> int:
        """How many of the contracts that leave are segregated ones. Unless `first`, those go last."""
        if first:
            return min(contracts, self.segregated)
        under_lien = abs(self.quantity) - self.segregated
        return max(contracts - under_lien, 0)


NO_STAKE = Stake(quantity=0, segregated=0)


def _sizes_with_sign_of(quantity: int, held: Contracts) -> dict[Holder, int]:
    return {holder: abs(contracts) for holder, contracts in held.items() if contracts * quantity > 0}


def free_for(quantity: int, held: Contracts) -> int:
    """How many contracts of that sign are held."""
    return sum(_sizes_with_sign_of(quantity, held).values())


def take(quantity: int, held: Contracts) -> dict[Holder, int]:
    """A quantity, split over the positions of its sign."""
    parts = split(quantity, _sizes_with_sign_of(quantity, held))
    return {holder: part for holder, part in parts.items() if part}


def offsetting(held: Contracts) -> dict[Holder, int]:
    """The longs and shorts that cancel each other."""
    pairs = min(free_for(1, held), free_for(-1, held))
    return take(pairs, held) | take(-pairs, held)


def given_up(parts: Contracts) -> dict[Holder, int]:
    return {holder: -quantity for holder, quantity in parts.items()}


def relabelled(parts: Contracts, *, lot: int) -> dict[Holder, int]:
    """The changes that put these contracts in a lot, or with lot 0 back among the free ones."""
    return given_up(parts) | {holder._replace(lot=lot): quantity for holder, quantity in parts.items()}


def sale(held: Contracts, won: Mapping[str, int]) -> dict[Holder, int]:
    """The changes by which members take contracts into their firm accounts. What is left keeps its owners."""
    bought = {Holder(member, "firm"): quantity for member, quantity in won.items()}
    return given_up(take(sum(won.values()), held)) | bought


def margin_that_goes(reported: int, *, owed: int, pool_left: int) -> int:
    """With a ported customer: its part of the pool, less what it owes for amounts that stay with the default."""
    return min(max(reported - owed, 0), pool_left)


class LotChange(NamedTuple):
    quantity: int
    is_split: bool  # and otherwise an exercise, an assignment or an expiry


class Shrinking(NamedTuple):
    """A lot's net position in one series, in today's contracts."""

    was: Fraction
    now: int


def shrinking(held: int, changes: Sequence[LotChange]) -> Shrinking:
    """Undoes the changes, from the last. A split keeps a position's value, so it only changes the unit."""
    was = Fraction(held)
    unit = Fraction(1)  # today's contracts for each one of that time
    then = held
    for change in reversed(changes):
        before = then - change.quantity
        if not change.is_split:
            was -= change.quantity * unit
        elif before and then:
            unit *= Fraction(then, before)
        then = before
    return Shrinking(was=was, now=held)


class Candidate(NamedTuple):
    """A position that a lot could take."""

    id: int
    series_id: int
    quantity: int
    segregated: int

    @property
    def under_lien(self) -> int:
        """A customer's segregated long is outside the house's lien."""
        return self.quantity - self.segregated


def for_sale(candidates: Sequence[Candidate]) -> dict[int, int]:
    """The quantity to sell of each position, by its ID. A lot is sold net, so a series that nets to zero stays out."""
    net_by_series: Counter[int] = Counter()
    for candidate in candidates:
        net_by_series[candidate.series_id] += candidate.under_lien
    return {each.id: each.under_lien for each in candidates if each.under_lien and net_by_series[each.series_id]}
