"""Foreign business days: those on which a currency's banks are open."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import holidays

from common.days import Days

# An ISO currency code starts with its country's, except the euro's. Where regions differ, the banking centre's counts.
_CENTRES = {"EUR": ("DE", None), "GBP": ("GB", "ENG"), "CHF": ("CH", "ZH"), "CAD": ("CA", "ON"), "AUD": ("AU", "NSW")}


def has_calendar(currency: str) -> bool:
    return len(currency) == 3 and _CENTRES.get(currency, (currency[:2],))[0] in holidays.list_supported_countries()


@cache
def _closed(currency: str, year: int) -> frozenset[date]:
    country, region = _CENTRES.get(currency, (currency[:2], None))
    categories = {"public", "bank"}.intersection(holidays.country_holidays(country).supported_categories)
    if currency == "USD":
        categories.add("government")  # the federal holidays, which banks keep
    return frozenset(holidays.country_holidays(country, region, year, categories=tuple(categories)))


@dataclass(frozen=True)
class BankCalendar(Days):
    currency: str

    def is_open(self, day: date) -> bool:
        return day.weekday() < 5 and day not in _closed(self.currency, day.year)
