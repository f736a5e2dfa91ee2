"""House time and business days."""

from abc import ABC, abstractmethod
from calendar import SATURDAY, monthrange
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
        length = (last - first).days + 1
        every_day = (first + DAY * offset for offset in range(length))
        return filter(self.is_open, every_day)


@dataclass(frozen=True)
class Calendar(Days):
    """The NYSE's days, less any closures that an operator has added."""

    closures: frozenset[date] = frozenset()

    def is_open(self, day: date) -> bool:
        return day.weekday() < SATURDAY and day not in self.closures and day not in _exchange_holidays(day.year)


def add_months(day: date, months: int) -> date:
    """The same day of the month, or the last where that month is shorter."""
    years, months_after_january = divmod(day.month - 1 + months, 12)
    last_day = month_end(date(day.year + years, 1 + months_after_january, 1))
    return last_day.replace(day=min(day.day, last_day.day))


def month_end(day: date) -> date:
    _, length = monthrange(day.year, day.month)
    return day.replace(day=length)


def month_before(day: date) -> date:
    """The first day of the previous calendar month."""
    its_last_day = day.replace(day=1) - DAY
    return its_last_day.replace(day=1)


def house_time(day: date, at: time = time.min) -> datetime:
    return datetime.combine(day, at, HOUSE_ZONE)


def day_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def moment_words(moment: datetime) -> str:
    local = moment.astimezone(HOUSE_ZONE)
    return f"{day_words(local)}, {local:%H:%M:%S %Z}"
