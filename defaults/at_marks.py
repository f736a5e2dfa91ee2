"""What the rest of a default would bring or cost at its marks. The house would receive a positive amount."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from common.money import to_minor
from settlement.snapshot import Reckoning


class Line(NamedTuple):
    """A position of the book, or a lot's row that is apart from it. A segregated long is no part of its quantity."""

    side: str
    lot: int  # 0 while it is open
    quantity: int
    multiplier: int
    mark: Decimal | None

    @property
    def dollars(self) -> Fraction | None:
        if self.mark is None:
            return None
        return self.quantity * self.multiplier * Fraction(self.mark)


class UnsoldLot(NamedTuple):
    id: int
    side: str
    nav_cents: int | None  # of the part that is unsold
    is_in_book: bool


@dataclass
class Worth:
    """By side. What has no mark is counted, and is in no amount."""

    open_cents: dict[str, int] = field(default_factory=dict)
    lots_cents: dict[str, int] = field(default_factory=dict)
    lots_at_nav: list[int] = field(default_factory=list)
    marked_positions: int = 0
    unmarked_positions: int = 0
    unmarked_contracts: dict[str, int] = field(default_factory=dict)

    @property
    def is_known(self) -> bool:
        """With no mark at all, a figure would only pass the positions off as worthless."""
        return bool(self.marked_positions or self.lots_at_nav or not self.unmarked_positions)


def worth_at_marks(lines: Iterable[Line], lots: Sequence[UnsoldLot]) -> Worth:
    """A lot counts once: at its NAV if it is apart from the book or lacks a mark, and otherwise by its positions."""
    by_lot = defaultdict(list)
    for line in lines:
        if line.quantity:
            by_lot[line.lot].append(line)
    worth = Worth()
    _add_lines(worth, by_lot[0], to=worth.open_cents)
    for lot in lots:
        has_every_mark = all(line.mark is not None for line in by_lot[lot.id])
        if lot.nav_cents is None or (lot.is_in_book and has_every_mark):
            _add_lines(worth, by_lot[lot.id], to=worth.lots_cents)
        else:
            worth.lots_cents[lot.side] = worth.lots_cents.get(lot.side, 0) + lot.nav_cents
            worth.lots_at_nav.append(lot.id)
    return worth


def _add_lines(worth: Worth, lines: Iterable[Line], *, to: dict[str, int]) -> None:
    by_side: dict[str, Fraction] = defaultdict(Fraction)
    for line in lines:
        dollars = line.dollars
        if dollars is None:
            worth.unmarked_positions += 1
            worth.unmarked_contracts[line.side] = worth.unmarked_contracts.get(line.side, 0) + abs(line.quantity)
        else:
            worth.marked_positions += 1
            by_side[line.side] += dollars
    for side, dollars in by_side.items():
        to[side] = to.get(side, 0) + to_minor(dollars)


def with_flows(so_far: Reckoning, flows: Iterable[tuple[str, int]]) -> Reckoning:
    """The waterfall after more flows, each given as its side and its cents."""
    flows = [(side, cents) for side, cents in flows if cents]
    if not flows:
        return so_far
    account = so_far.account
    for side, cents in flows:
        account = account.with_flow(cents, side)
    return Reckoning.of(account, so_far.survivors)


class Layer(NamedTuple):
    name: str
    available_cents: int | None  # what is uncovered has no limit
    used_cents: int


def layers_of(reckoning: Reckoning) -> list[Layer]:
    """Priority and proportionate charges are one layer here, since how they divide waits on who wins the lots."""
    own = reckoning.account.own_resources
    result = reckoning.result
    deposits = sum(survivor.deposit_left for survivor in reckoning.survivors.values())
    assessable = sum(survivor.assessable_left for survivor in reckoning.survivors.values())
    return [
        Layer("The defaulter's margin", own.margin, result.defaulter_margin),
        Layer("The defaulter's fund deposit", own.deposit, result.defaulter_deposit),
        Layer("The defaulter's other assets", own.other_assets, result.defaulter_other_assets),
        Layer("The house's contribution", reckoning.account.house_contribution, result.house_contribution),
        Layer("The survivors' deposits", deposits, result.priority_charges + result.proportionate_charges),
        Layer("Assessments", assessable, result.assessments),
        Layer("Uncovered", None, result.uncovered),
    ]
