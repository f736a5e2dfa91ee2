"""What an unattended drill ports and hedges. The same seed makes the same choices.

No amount comes from the member's live positions, because firms read the drill's waterfall.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from random import Random
from typing import NamedTuple

from common.portfolios import Holding, net_asset_value
from contracts.kinds.terms import MAX_CONTRACTS

_POOL_PERCENT = (20, 40)  # the customer margin, against the firm's
_PART_PERCENT = (20, 60)  # one customer's part of it
_HEDGED_PERCENT = (10, 30)  # of the portfolio's size
_UNMARKED_CONTRACTS = (10, 100)
UNMARKED_PRICE = Decimal(1)  # made up, for a series that the model cannot mark


def pick(seed: int, purpose: str, names: Collection[str]) -> str:
    return Random(f"{seed}:{purpose}").choice(sorted(names))


def customer_margin_cents(seed: int, margin_cents: int) -> int:
    return margin_cents * Random(f"{seed}:pool").randint(*_POOL_PERCENT) // 100


def customer_part_cents(seed: int, pool_cents: int) -> int:
    return pool_cents * Random(f"{seed}:part").randint(*_PART_PERCENT) // 100


class Hedge(NamedTuple):
    series: str
    quantity: int  # what the failed member takes: negative is short
    cost_cents: int  # what it pays


def choose_hedge(seed: int, candidates: Sequence[Holding], portfolio_size: int) -> Hedge:
    """Each candidate is one contract, long or short, with the model's mark if it has one.

    `portfolio_size` is contracts times multipliers, ignoring signs.
    """
    best = min(map(_unfitness, candidates))
    fittest = {row.series: row for row in candidates if _unfitness(row) == best}
    row = fittest[pick(seed, "hedge", fittest)]
    random = Random(f"{seed}:hedge size")
    if row.mark is None:
        row = replace(row, mark=UNMARKED_PRICE)
        contracts = random.randint(*_UNMARKED_CONTRACTS)
    else:
        contracts = portfolio_size * random.randint(*_HEDGED_PERCENT) // (100 * row.multiplier)
    quantity = row.quantity * min(max(contracts, 1), MAX_CONTRACTS)
    return Hedge(row.series, quantity, cost_cents=net_asset_value([replace(row, quantity=quantity)]))


def _unfitness(row: Holding) -> tuple[bool, bool, bool]:
    """Best is a put that is bought at the model's mark, since a drill's portfolio is mostly short puts."""
    return row.quantity < 0, row.mark is None, row.type != "put"


def left_of_hedge(hedged: int, *, held_at_first: int, held_now: int) -> int:
    """All are signed quantities of one series. Whatever has been sold since came out of the hedge first."""
    direction = 1 if hedged > 0 else -1
    added = held_now * direction - max(held_at_first * direction, 0)
    return direction * min(max(added, 0), abs(hedged))
