"""House time and business days."""

from abc import ABC, abstractmethod
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays

HOUSE_ZONE = ZoneInfo("America/Chicago")
DAY = timedelta(days=1)


@cache
def _exchange_holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.financial_holidays("NYSE", years=year))


class Days(ABC):
    """Arithmetic on the days that are open."""

    @abstractmethod
    def is_open(self, day: date) -> bool: ...

    def on_or_after(self, day: date) -> date:
        while not self.is_open(day):
            day += DAY
        return day

    def add(self, day: date, count: int) -> date:
        """The business day that is `count` after `day`, or before it if negative."""
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_open(day):
                day += step
        return day

    def between(self, first: date, last: date) -> Iterator[date]:
        """Business days from `first` to `last`, both included."""
        return filter(self.is_open, (first + DAY * offset for offset in range((last - first).days + 1)))


@dataclass(frozen=True)
class Calendar(Days):
    """The NYSE's days, less any closures that an operator has added."""

    closures: frozenset[date] = frozenset()

    def is_open(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.closures and day not in _exchange_holidays(day.year)


def add_months(day: date, months: int) -> date:
    """The same day of the month, or the last where that month is shorter."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def month_before(day: date) -> date:
    """The first day of the previous calendar month."""
    return (day.replace(day=1) - DAY).replace(day=1)


def house_time(day: date, at: time = time.min) -> datetime:
    return datetime.combine(day, at, HOUSE_ZONE)


def day_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def moment_words(moment: datetime) -> str:
    local = moment.astimezone(HOUSE_ZONE)
    return f"{day_words(local)}, {local:%H:%M:%S %Z}"
