"""Credit default options and baskets (SR-OCC-2007-06)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any, NamedTuple

from common.days import HOUSE_ZONE, Calendar, day_words, house_time
from common.money import WHOLE, money_words
from contracts.kinds.terms import MAX_PRICE, Kind, one_of, positive

EXPIRY_TIME = time(22, 59)


class Exercise(NamedTuple):
    day: date
    settles_on: date
    terms: "Credit"


@dataclass(frozen=True)
class Credit(Kind):
    kind, label = "credit", "Credit default"
    listed = ("entities", "payout", "last_trading_day", "multiplier")

    entities: Mapping[str, int]  # cents a contract, for those that have not paid
    last_trading_day: date
    expiry: date = date.max  # the scheduled one, until an exercise brings it forward
    payout: str = "single"
    multiplier: int = 100  # of the premium
    confirmed: tuple[str, ...] = ()
    underlying = ""

    @classmethod
    def with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        # One name pays once, whatever its lister calls it.
        return (
            given | {"payout": "single"}
            if len(given.get("entities", ())) == 1 and given.get("payout") == "multiple"
            else given
        )

    def __str__(self) -> str:
        names = ", ".join(f"{name} {money_words(cents)}" for name, cents in sorted(self.entities.items()))
        return f"{self.payout.capitalize()} payout on {names or 'no entity'}; expires {day_words(self.expiry)}"

    def faults(self, calendar: Calendar) -> Iterator[str]:
        yield from one_of("payout", self.payout, "single", "multiple")
        yield from positive("multiplier", self.multiplier)
        if not self.entities:
            yield "There must be at least one reference entity."
        for name, cents in self.entities.items():
            yield from positive(f"amount in cents for {name}", cents, 100 * MAX_PRICE)

    def scheduled_expiry(self, calendar: Calendar) -> date:
        return calendar.add(self.last_trading_day, 4)

    def can_pay(self, entity: str) -> bool:
        """No entity pays twice, and a single payout pays for the first only."""
        return (
            entity in self.entities
            and entity not in self.confirmed
            and not (self.payout == "single" and self.confirmed)
        )

    def confirm(self, entity: str, received: datetime, deadline: time, calendar: Calendar) -> Exercise | None:
        """The exercise that a confirmation causes, or None where it comes after expiry."""
        scheduled, day = self.scheduled_expiry(calendar), received.astimezone(HOUSE_ZONE).date()
        confirmed = replace(self, confirmed=(*self.confirmed, entity))
        if received >= house_time(scheduled, EXPIRY_TIME):
            return None
        if received >= house_time(calendar.add(self.last_trading_day, -1), deadline):
            return Exercise(scheduled, calendar.add(scheduled, 1), confirmed)
        if not calendar.is_open(day) or received >= house_time(day, deadline):
            day = calendar.add(day, 1)
        if self.payout == "single":
            # The By-Law's second business day, not Rule 1507's day of exercise: it agrees with the settlement date.
            confirmed = replace(confirmed, expiry=calendar.add(day, 2))
        elif set(self.entities) <= set(confirmed.confirmed):
            confirmed = replace(confirmed, expiry=day)
        return Exercise(day, calendar.add(day, 3), confirmed)

    def after_paying(self, entity: str) -> "Credit":
        left = (
            {} if self.payout == "single" else {name: cents for name, cents in self.entities.items() if name != entity}
        )
        return replace(self, entities=left)

    def margin_cents(self, basket_margin_ppm: int) -> int:
        """On one short contract."""
        if self.payout == "single":
            return max(self.entities.values(), default=0)
        return -(-sum(self.entities.values()) * basket_margin_ppm // WHOLE)


def account_margin(positions: Iterable[tuple[Credit, int]], basket_margin_ppm: int, *, segregated: bool) -> int:
    """Longs have no value, except that unsegregated ones offset shorts of the same class."""
    by_class: Counter[object] = Counter()
    for terms, quantity in positions:
        if quantity < 0 or not segregated:
            by_class[terms.payout, frozenset(terms.entities)] -= quantity * terms.margin_cents(basket_margin_ppm)
    return sum(max(margin, 0) for margin in by_class.values())
