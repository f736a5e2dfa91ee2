"""A drill's made-up portfolio and bidders. The same seed gives the same drill."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from itertools import cycle
from random import Random

from auctions.sheets import Line
from common.days import Calendar
from common.money import WHOLE, round_half_away, split
from common.portfolios import Holding
from risk.figures import Mark

INDEX_LEVEL = 5_000
GENERATED_POSITIONS = 24
SHORTFALLS_AT_STAKE = 5  # where the lot has been valued, discounts are taken from this many expected shortfalls


class Persona(StrEnum):
    KEEN = "keen"
    CAUTIOUS = "cautious"
    ABSENT = "absent"
    OUTLIER = "outlier"


# For each persona: its bid as a percentage of its minimum, and its discount in parts per million of the book's size.
_APPETITE = {Persona.KEEN: (110, 150), Persona.CAUTIOUS: (100, 100), Persona.OUTLIER: (100, 100)}
_DISCOUNT = {Persona.KEEN: (5_000, 30_000), Persona.CAUTIOUS: (25_000, 50_000), Persona.OUTLIER: (400_000, 800_000)}


def generate_options(seed: int, today: date, underlying: str, level: int) -> list[Holding]:
    """One each of some index options: mostly short puts, with a few calls and a few longs."""
    random, options = Random(f"{seed}:portfolio"), []
    for number in range(GENERATED_POSITIONS):
        months, strike = random.randrange(6, 58), Decimal(random.randrange(70, 121) * level // 100)
        kind, sign = "call" if number % 4 == 3 else "put", 1 if number % 6 == 5 else -1
        expiry = Calendar().on_or_after(today + timedelta(days=30 * months))
        options.append(Holding(underlying, kind, strike, expiry, "european", "close", 1, sign, None))
    return options


def sized(seed: int, options: Sequence[Holding], liability_cents: int) -> list[Holding]:
    """In quantities that owe about the amount given."""
    random = Random(f"{seed}:sizes")

    def quantity(option: Holding) -> int:
        worth = liability_cents * random.randrange(50, 151) // (100 * 16)
        # A cheap option would otherwise be held in a size that swamps the rest.
        return max(int(worth // (100 * max(option.mark or 0, option.strike / 25, 1))), 1)

    return [replace(option, quantity=option.quantity * quantity(option)) for option in options]


def generate_portfolio(seed: int, today: date, liability_cents: int) -> list[Holding]:
    """For a house with no quotes, so the marks are rough."""

    def roughly_marked(option: Holding) -> Holding:
        inside = int(INDEX_LEVEL - option.strike) * (1 if option.type == "call" else -1)
        at_the_money = 60 + 14 * ((option.expiry - today).days // 30)
        return replace(option, mark=Decimal(max(inside, 0) + at_the_money**2 // (at_the_money + abs(inside))))

    return sized(seed, list(map(roughly_marked, generate_options(seed, today, "SPX", INDEX_LEVEL))), liability_cents)


def marked(holdings: Sequence[Holding], prices: Sequence[float | None]) -> list[Holding]:
    """A mark that was given stands."""
    pairs = zip(holdings, prices, strict=True)
    return [replace(holding, mark=Mark(price).decimal) if holding.mark is None else holding for holding, price in pairs]


def moved(holdings: Sequence[Holding], before: Sequence[float | None], after: Sequence[float | None]) -> list[Holding]:
    """Each mark changes by as much as the model's does, and stays put where the model has none."""

    def mark(holding: Holding, was: float | None, now: float | None) -> Decimal:
        return max((holding.mark or 0) + (Mark(now).decimal or 0) - (Mark(was).decimal or Decimal(0)), Decimal(0))

    return [replace(each[0], mark=mark(*each)) for each in zip(holdings, before, after, strict=True)]


def shocked(holdings: Sequence[Holding], shock_ppm: int) -> list[Holding]:
    """Every mark moves against the defaulter by the shock: shorts cost more, and longs are worth less."""

    def mark(holding: Holding) -> Decimal:
        factor = WHOLE + shock_ppm if holding.quantity < 0 else max(WHOLE - shock_ppm, 0)
        return Decimal(round_half_away(Fraction(holding.mark or 0) * factor / 100)).scaleb(-4)

    return [replace(holding, mark=mark(holding)) if shock_ppm else holding for holding in holdings]


def cast(seed: int, levels_ppm: Mapping[str, int]) -> dict[str, Persona]:
    """About one in ten is an outlier and one in ten absent, from among the smaller firms, so that bids reach 80%."""
    random, by_size = Random(f"{seed}:cast"), sorted(levels_ppm, key=lambda member: (levels_ppm[member], member))
    smaller, odd = by_size[: (len(by_size) + 1) // 2], (len(by_size) + 5) // 10
    unusual = dict(zip(random.sample(smaller, 2 * odd), cycle((Persona.OUTLIER, Persona.ABSENT))))
    usual = [member for member in by_size if member not in unusual]
    return unusual | dict(zip(random.sample(usual, len(usual)), cycle((Persona.KEEN, Persona.CAUTIOUS))))


def response_time(seed: int, member: str, round_number: int, window: timedelta) -> timedelta:
    """Soon enough that nobody running a drill waits for a machine."""
    return (
        min(window / 2, timedelta(seconds=15)) * Random(f"{seed}:{member}:{round_number}:time").randrange(5, 100) / 100
    )


def simulated_sheet(
    seed: int, member: str, persona: Persona, round_number: int, minimum_ppm: int, mark_cents: int, size_cents: int
) -> list[Line]:
    """`size_cents` is what discounts are taken from. In a re-auction the outlier sobers up and the keen bid more."""
    if persona is Persona.ABSENT or not minimum_ppm:
        return []
    if persona is Persona.OUTLIER and round_number > 1:
        persona = Persona.CAUTIOUS
    random = Random(f"{seed}:{member}:{round_number}")
    appetite = random.randint(*_APPETITE[persona]) * (round_number if persona is Persona.KEEN else 1)
    shares = split(
        min(minimum_ppm * appetite // 100, WHOLE), {n: random.randint(1, 3) for n in range(random.randint(1, 3))}
    )
    discounts = sorted(random.randint(*_DISCOUNT[persona]) for _ in shares)
    prices = ((mark_cents - size_cents * discount // WHOLE) // 100 * 100 for discount in discounts)
    return [Line(share, price) for share, price in zip(shares.values(), prices, strict=True) if share]
