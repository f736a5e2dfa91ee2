"""Foreign business days: those on which a currency's banks are open."""

from calendar import MONDAY
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

import holidays

from common.days import DAY, Calendar, Days


class _Centre(NamedTuple):
    country: str
    region: str | None = None


# Where a country's regions differ, the banking centre's holidays count.
_CENTRES = {
    "EUR": _Centre("DE"),
    "GBP": _Centre("GB", "ENG"),
    "CHF": _Centre("CH", "ZH"),
    "CAD": _Centre("CA", "ON"),
    "AUD": _Centre("AU", "NSW"),
}


def _centre_of(currency: str) -> _Centre:
    """An ISO currency code starts with its country's, except the euro's."""
    return _CENTRES.get(currency, _Centre(country=currency[:2]))


def has_calendar(currency: str) -> bool:
    return len(currency) == 3 and _centre_of(currency).country in holidays.list_supported_countries()


@cache
def _closed(currency: str, year: int) -> frozenset[date]:
    country, region = _centre_of(currency)
    categories = {"public", "bank"}.intersection(holidays.country_holidays(country).supported_categories)
    if currency == "USD":
        categories.add("government")  # the federal holidays, which banks keep
    return frozenset(holidays.country_holidays(country, region, year, categories=tuple(categories)))


@dataclass(frozen=True)
class BankCalendar(Days):
    currency: str

    def is_open(self, day: date) -> bool:
        return day.weekday() < 5 and day not in _closed(self.currency, day.year)


def _only_the_fed_is_closed(day: date) -> bool:
    """The Federal Reserve keeps a Sunday holiday on the Monday, and a Saturday one not at all."""
    is_monday = day.weekday() == MONDAY
    is_columbus_day = is_monday and day.month == 10 and 8 <= day.day <= 14
    veterans_day = date(day.year, 11, 11)
    return is_columbus_day or day == veterans_day or (is_monday and day == veterans_day + DAY)


def dollar_day(day: date, calendar: Calendar) -> date:
    """The business day on which dollars that are due on `day` move."""
    return calendar.add(day, 1) if _only_the_fed_is_closed(day) else day
