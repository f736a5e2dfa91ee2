"""Credit default options and baskets (SR-OCC-2007-06)."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from fractions import Fraction
from typing import Any

from common.days import HOUSE_ZONE, Calendar, day_words, house_time
from common.errors import Conflict
from common.money import WHOLE, money_words
from common.portfolios import Holding
from contracts.kinds.outcomes import Exercise
from contracts.kinds.terms import MAX_PRICE, Kind, one_of, positive

EXPIRY_TIME = time(22, 59)

# In business days.
_TRADING_ENDS_TO_EXPIRY = 4
_EXERCISE_TO_SETTLEMENT = 3
# The By-Law's second business day, not Rule 1507's day of exercise: it agrees with the settlement date.
_SINGLE_PAYOUT_TO_EXPIRY = 2


@dataclass(frozen=True)
class Credit(Kind):
    kind = "credit"
    label = "Credit default"
    listed = ("entities", "payout", "last_trading_day", "multiplier")

    underlying = ""
    exercised_by_credit_event = True
    fixed_margin_label = "Fixed margin on credit default options"

    entities: Mapping[str, int]  # cents a contract, for those that have not paid
    last_trading_day: date
    expiry: date = date.max  # the scheduled one, until an exercise brings it forward
    payout: str = "single"
    multiplier: int = 100  # of the premium
    confirmed: tuple[str, ...] = ()

    @classmethod
    def with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        # One name pays once, whatever its lister calls it.
        if len(given.get("entities", ())) == 1 and given.get("payout") == "multiple":
            return given | {"payout": "single"}
        return given

    def __str__(self) -> str:
        names = ", ".join(f"{name} {money_words(cents)}" for name, cents in sorted(self.entities.items()))
        return f"{self.payout.capitalize()} payout on {names or 'no entity'}; expires {day_words(self.expiry)}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("payout", self.payout, "single", "multiple")
        yield from positive("multiplier", self.multiplier)
        if not self.entities:
            yield "There must be at least one reference entity."
        for name, cents in self.entities.items():
            yield from positive(f"amount in cents for {name}", cents, most=100 * MAX_PRICE)

    def scheduled_expiry(self, calendar: Calendar) -> date:
        return calendar.add(self.last_trading_day, _TRADING_ENDS_TO_EXPIRY)

    def as_listed(self, calendar: Calendar) -> "Credit":
        return replace(self, expiry=self.scheduled_expiry(calendar))

    @property
    def premium_multiplier(self) -> int:
        return self.multiplier

    @property
    def trading_ends_on(self) -> date:
        return min(self.last_trading_day, self.expiry)

    @property
    def exercised_in_full(self) -> bool:
        return self.payout == "single" and bool(self.confirmed)

    @property
    def unpaid_entities(self) -> Mapping[str, int]:
        return self.entities

    @property
    def confirmed_entities(self) -> Collection[str]:
        return self.confirmed

    def can_pay(self, entity: str) -> bool:
        """No entity pays twice, and a single payout pays for the first only."""
        return entity in self.entities and entity not in self.confirmed and not self.exercised_in_full

    def confirm(self, entity: str, received: datetime, deadline: time, calendar: Calendar) -> Exercise | None:
        """The exercise that a confirmation causes, or None where it comes after expiry."""
        scheduled = self.scheduled_expiry(calendar)
        if received >= house_time(scheduled, EXPIRY_TIME):
            return None

        terms = replace(self, confirmed=(*self.confirmed, entity))
        last_deadline = house_time(calendar.add(self.last_trading_day, -1), deadline)
        if received >= last_deadline:
            return Exercise(day=scheduled, settles_on=calendar.add(scheduled, 1), terms=terms)

        day = received.astimezone(HOUSE_ZONE).date()
        if not calendar.is_open(day) or received >= house_time(day, deadline):
            day = calendar.add(day, 1)
        if self.payout == "single":
            terms = replace(terms, expiry=calendar.add(day, _SINGLE_PAYOUT_TO_EXPIRY))
        elif set(self.entities) <= set(terms.confirmed):
            terms = replace(terms, expiry=day)
        return Exercise(day=day, settles_on=calendar.add(day, _EXERCISE_TO_SETTLEMENT), terms=terms)

    def after_paying(self, entity: str) -> "Credit":
        if self.payout == "single":
            return replace(self, entities={})
        return replace(self, entities={name: cents for name, cents in self.entities.items() if name != entity})

    def before_coming_exercises(self, calendar: Calendar) -> "Credit":
        paid = tuple(name for name in self.confirmed if name not in self.entities)
        return replace(self, expiry=self.scheduled_expiry(calendar), confirmed=paid)

    def with_entities(self, entities: Mapping[str, int], today: date) -> "Credit":
        """A confirmed entity keeps its amount. With no entity left, the option expires at once."""
        about_to_pay = {name: cents for name, cents in self.entities.items() if name in self.confirmed}
        too_late = [name for name in entities if name in self.confirmed and entities[name] != about_to_pay.get(name)]
        if too_late:
            raise Conflict(f"A credit event of {', '.join(too_late)} is already confirmed.", code="too_late")
        if not entities and not about_to_pay:
            return replace(self, entities={}, expiry=min(today, self.expiry))
        return replace(self, entities={**entities, **about_to_pay})

    def margin_cents(self, basket_margin_ppm: int) -> int:
        """On one short contract."""
        if self.payout == "single":
            return max(self.entities.values(), default=0)
        return math.ceil(Fraction(sum(self.entities.values()) * basket_margin_ppm, WHOLE))

    @classmethod
    def fixed_margin(cls, positions: Iterable[tuple[Any, int]], basket_margin_ppm: int, *, segregated: bool) -> int:
        return account_margin(positions, basket_margin_ppm, segregated=segregated)

    def as_holding(self, series_name: str, quantity: int) -> Holding:
        return replace(
            super().as_holding(series_name, quantity),
            underlying=" + ".join(sorted(self.entities)),
            style="american",
        )


def account_margin(positions: Iterable[tuple[Credit, int]], basket_margin_ppm: int, *, segregated: bool) -> int:
    """Longs have no value, except that unsegregated ones offset shorts of the same class."""
    margin_by_class: Counter[object] = Counter()
    for terms, quantity in positions:
        if quantity < 0 or not segregated:
            option_class = (terms.payout, frozenset(terms.entities))
            margin_by_class[option_class] -= quantity * terms.margin_cents(basket_margin_ppm)
    return sum(max(margin, 0) for margin in margin_by_class.values())
