"""A drill's made-up portfolio and bidders. The same seed gives the same drill."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from itertools import cycle
from random import Random
from typing import NamedTuple

from auctions.sheets import Line
from common.days import Calendar
from common.money import WHOLE, round_half_away, split
from common.portfolios import Holding
from risk.figures import Mark

INDEX_LEVEL = 5_000
GENERATED_POSITIONS = 24
SHORTFALLS_AT_STAKE = 5  # where the lot has been valued, discounts are taken from this many expected shortfalls

_DAYS_A_MONTH = 30
_SHARES_OF_LIABILITY = 16  # the shorts of a generated portfolio, less its longs
_SHOCKED_PLACES = 4
_MOST_LINES = 3
_LONGEST_RESPONSE = timedelta(seconds=15)


class Persona(StrEnum):
    KEEN = "keen"
    CAUTIOUS = "cautious"
    ABSENT = "absent"
    OUTLIER = "outlier"


class _Habits(NamedTuple):
    """Each is a range, from which a simulated bidder draws."""

    appetite_percent: tuple[int, int]  # how much it bids for, against its minimum
    discount_ppm: tuple[int, int]  # of the book's size


_HABITS = {
    Persona.KEEN: _Habits(appetite_percent=(110, 150), discount_ppm=(5_000, 30_000)),
    Persona.CAUTIOUS: _Habits(appetite_percent=(100, 100), discount_ppm=(25_000, 50_000)),
    Persona.OUTLIER: _Habits(appetite_percent=(100, 100), discount_ppm=(400_000, 800_000)),
}


def generate_options(seed: int, today: date, underlying: str, level: int) -> list[Holding]:
    """One each of some index options. They are short puts, but every fourth is a call and every sixth is long."""
    random = Random(f"{seed}:portfolio")
    options = []
    for number in range(1, GENERATED_POSITIONS + 1):
        months = random.randint(6, 57)
        strike_percent = random.randint(70, 120)
        option = Holding(
            underlying=underlying,
            type="call" if number % 4 == 0 else "put",
            strike=Decimal(strike_percent * level // 100),
            expiry=Calendar().on_or_after(today + timedelta(days=_DAYS_A_MONTH * months)),
            style="european",
            settlement="close",
            multiplier=1,
            quantity=1 if number % 6 == 0 else -1,
            mark=None,
        )
        options.append(option)
    return options


def sized(seed: int, options: Sequence[Holding], liability_cents: int) -> list[Holding]:
    """In quantities that owe about the amount given."""
    random = Random(f"{seed}:sizes")
    holdings = []
    for option in options:
        percent_of_share = random.randint(50, 150)
        worth_cents = liability_cents * percent_of_share // (100 * _SHARES_OF_LIABILITY)
        # A cheap option would otherwise be held in a size that swamps the rest.
        least_price = max(option.strike / 25, Decimal(1))
        price_cents = 100 * max(_or_zero(option.mark), least_price)
        contracts = max(int(worth_cents // price_cents), 1)
        holdings.append(replace(option, quantity=option.quantity * contracts))
    return holdings


def generate_portfolio(seed: int, today: date, liability_cents: int) -> list[Holding]:
    """For a house with no quotes, so the marks are rough."""
    options = generate_options(seed, today, "SPX", INDEX_LEVEL)
    roughly_marked = [replace(option, mark=_rough_mark(option, today)) for option in options]
    return sized(seed, roughly_marked, liability_cents)


def _rough_mark(option: Holding, today: date) -> Decimal:
    """Time value grows with the term, and fades away from the money."""
    above_strike = int(INDEX_LEVEL - option.strike)
    in_the_money_by = above_strike if option.type == "call" else -above_strike
    months = (option.expiry - today).days // _DAYS_A_MONTH
    price_at_the_money = 60 + 14 * months
    intrinsic_value = max(in_the_money_by, 0)
    time_value = price_at_the_money**2 // (price_at_the_money + abs(in_the_money_by))
    return Decimal(intrinsic_value + time_value)


def marked(holdings: Sequence[Holding], prices: Sequence[float | None]) -> list[Holding]:
    """A mark that was given stands."""

    def with_mark(holding: Holding, price: float | None) -> Holding:
        if holding.mark is not None:
            return holding
        return replace(holding, mark=Mark(price).decimal)

    return [with_mark(holding, price) for holding, price in zip(holdings, prices, strict=True)]


def moved(holdings: Sequence[Holding], before: Sequence[float | None], after: Sequence[float | None]) -> list[Holding]:
    """Each mark changes by as much as the model's does, and stays put where the model has none."""
    moved_holdings = []
    for holding, price_before, price_after in zip(holdings, before, after, strict=True):
        model_before = _or_zero(Mark(price_before).decimal)
        model_after = _or_zero(Mark(price_after).decimal)
        mark = _or_zero(holding.mark) + model_after - model_before
        moved_holdings.append(replace(holding, mark=max(mark, Decimal(0))))
    return moved_holdings


def _or_zero(mark: Decimal | None) -> Decimal:
    return mark if mark else Decimal(0)


def shocked(holdings: Sequence[Holding], shock_ppm: int) -> list[Holding]:
    """Every mark moves against the defaulter by the shock: shorts cost more, and longs are worth less."""
    if not shock_ppm:
        return list(holdings)
    return [replace(holding, mark=_shocked_mark(holding, shock_ppm)) for holding in holdings]


def _shocked_mark(holding: Holding, shock_ppm: int) -> Decimal:
    is_short = holding.quantity < 0
    factor_ppm = WHOLE + shock_ppm if is_short else max(WHOLE - shock_ppm, 0)
    mark = Fraction(_or_zero(holding.mark)) * factor_ppm / WHOLE
    return Decimal(round_half_away(mark * 10**_SHOCKED_PLACES)).scaleb(-_SHOCKED_PLACES)


def cast(seed: int, levels_ppm: Mapping[str, int]) -> dict[str, Persona]:
    """About one in ten is an outlier and one in ten absent, from among the smaller firms, so that bids reach 80%."""
    random = Random(f"{seed}:cast")
    by_size = sorted(levels_ppm, key=lambda member: (levels_ppm[member], member))
    smaller_half = by_size[: (len(by_size) + 1) // 2]
    one_in_ten = (len(by_size) + 5) // 10  # to the nearest

    unusual = random.sample(smaller_half, 2 * one_in_ten)
    usual = [member for member in by_size if member not in unusual]
    shuffled = random.sample(usual, len(usual))
    return _in_turn(unusual, Persona.OUTLIER, Persona.ABSENT) | _in_turn(shuffled, Persona.KEEN, Persona.CAUTIOUS)


def _in_turn(members: Sequence[str], *personas: Persona) -> dict[str, Persona]:
    return dict(zip(members, cycle(personas)))


def response_time(seed: int, member: str, round_number: int, window: timedelta) -> timedelta:
    """Soon enough that nobody running a drill waits for a machine."""
    random = Random(f"{seed}:{member}:{round_number}:time")
    longest = min(window / 2, _LONGEST_RESPONSE)
    percent = random.randint(5, 99)
    return longest * percent / 100


def simulated_sheet(
    seed: int,
    member: str,
    persona: Persona,
    round_number: int,
    minimum_ppm: int,
    mark_cents: int,
    size_cents: int,
) -> list[Line]:
    """`size_cents` is what discounts are taken from. In a re-auction the outlier sobers up and the keen bid more."""
    if persona is Persona.ABSENT or not minimum_ppm:
        return []
    if persona is Persona.OUTLIER and round_number > 1:
        persona = Persona.CAUTIOUS
    habits = _HABITS[persona]
    random = Random(f"{seed}:{member}:{round_number}")

    appetite_percent = random.randint(*habits.appetite_percent)
    if persona is Persona.KEEN:
        appetite_percent *= round_number
    total_ppm = min(minimum_ppm * appetite_percent // 100, WHOLE)

    line_count = random.randint(1, _MOST_LINES)
    weights = {line: random.randint(1, 3) for line in range(line_count)}
    shares_ppm = split(total_ppm, weights).values()
    discounts_ppm = sorted(random.randint(*habits.discount_ppm) for _ in shares_ppm)

    lines = []
    for share_ppm, discount_ppm in zip(shares_ppm, discounts_ppm, strict=True):
        price_cents = mark_cents - size_cents * discount_ppm // WHOLE
        whole_dollars = price_cents // 100
        if share_ppm:
            lines.append(Line(share_ppm=share_ppm, price_cents=whole_dollars * 100))
    return lines
