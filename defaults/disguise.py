"""A live member's positions, changed so that other firms can rehearse on them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from common.days import DAY, Calendar
from common.holdings import Holding

STRIKE_DIGITS = 3
LEAST_STRIKE_MOVE = Decimal("0.02")
MOST_STRIKE_MOVE = Decimal("0.15")
MOST_EXPIRY_MOVE = timedelta(days=60)
# Half to double would leave a size of one or two with too few places to go.
LEAST_SIZE_RANGE = 10


def disguised(holdings: Sequence[Holding], random: Random, today: date) -> list[Holding]:
    """Each figure is drawn on its own, so that a firm that knows one true row learns nothing of another."""
    rows = [
        replace(
            holding,
            strike=_moved_strike(holding.strike, random),
            expiry=_moved_expiry(holding.expiry, random, today),
            quantity=_moved_quantity(holding.quantity, random),
            mark=None,
            symbol="",
            series="",
        )
        for holding in holdings
    ]
    random.shuffle(rows)
    return rows


def _moved_strike(strike: Decimal, random: Random) -> Decimal:
    """Round, because a negotiated strike's last digits would identify its trade."""
    if strike <= 0:
        return strike
    step = Decimal(10) ** (strike.adjusted() + 1 - STRIKE_DIGITS)
    direction = random.choice((-1, 1))
    nearest = round(strike * (1 + direction * LEAST_STRIKE_MOVE) / step)
    farthest = round(strike * (1 + direction * MOST_STRIKE_MOVE) / step)
    return step * random.randint(min(nearest, farthest), max(nearest, farthest))


def _moved_expiry(expiry: date, random: Random, today: date) -> date:
    first = max(expiry - MOST_EXPIRY_MOVE, today + DAY)
    last = max(expiry, today) + MOST_EXPIRY_MOVE
    others = [day for day in Calendar().between(first, last) if day != expiry]
    return random.choice(others)


def _moved_quantity(quantity: int, random: Random) -> int:
    """From half to double, and still long or short."""
    size = abs(quantity)
    least = max(size // 2, 1)
    most = max(size * 2, least + LEAST_SIZE_RANGE)
    moved = size
    while moved == size:
        moved = random.randint(least, most)
    return -moved if quantity < 0 else moved
