"""Dates and times as people spell them."""

import re
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from common.errors import Invalid

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: n for n, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, len(name))}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:t|,? )([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})([.,][0-9]{1,9})?)? ?(am|pm)? ?"
    r"(z|utc|gmt|[+-][0-9]{2}(?::?[0-5][0-9])?)?$"
)
_DAY, _YEAR = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<year>[0-9]{4}|[0-9]{2})"
_CERTAIN = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>[0-9]{4})[-/. ](?P<month>[0-9]{1,2}|[a-z]+)[-/. ](?P<day>[0-9]{1,2})",
        r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        rf"{_DAY}[-/. ]*(?P<month>[a-z]+)[-/., ]*{_YEAR}",
        rf"(?P<month>[a-z]+)[-/. ]+{_DAY}[-/., ]+{_YEAR}",
    )
]
_EITHER_ORDER = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_NOT_A_DATE = "This is not a date such as 2020-03-20."


def read_date(value: str | date, order: str | None) -> date:
    day, clock = _take_apart(value, order)
    if clock and clock.replace(tzinfo=None) != time.min:
        raise Invalid("This has a time of day. Give the date alone.")
    return day


def read_moment(value: str | date, order: str | None) -> datetime:
    day, clock = _take_apart(value, order)
    if clock is None:
        return datetime.combine(day, time(12), ZoneInfo("America/Chicago"))
    if clock.tzinfo is None:
        raise Invalid("A time needs its offset, as in 2020-03-20T15:30:00-05:00.")
    return datetime.combine(day, clock)


def order_shown(text: str) -> str | None:
    """The order of day and month that `text` proves, if it does."""
    match = _EITHER_ORDER.fullmatch(_TIME.sub("", _tidy(text)))
    if not match or (int(match[1]) > 12) == (int(match[3]) > 12):
        return None
    return "dmy" if int(match[1]) > 12 else "mdy"


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(text[:100].lower().split()))


def _take_apart(value: str | date, order: str | None) -> tuple[date, time | None]:
    if isinstance(value, datetime):  # a workbook keeps a plain date as midnight
        is_plain = value.tzinfo is None and value.time() == time.min
        return _day(value.year, value.month, value.day), None if is_plain else value.timetz()
    if isinstance(value, date):
        return _day(value.year, value.month, value.day), None
    text = _tidy(value)
    clock = _TIME.search(text)
    return (_spelled_day(text[: clock.start()], order), _clock(clock)) if clock else (_spelled_day(text, order), None)


def _spelled_day(text: str, order: str | None) -> date:
    for pattern in _CERTAIN:
        if match := pattern.fullmatch(text):
            month = int(match["month"]) if match["month"].isdigit() else _MONTHS.get(match["month"])
            if month is None:
                raise Invalid(_NOT_A_DATE)
            return _day(_year(match["year"]), month, int(match["day"]))
    match = _EITHER_ORDER.fullmatch(text)
    if not match:
        raise Invalid(_NOT_A_DATE)
    first, separator, second, year = int(match[1]), match[2], int(match[3]), match[4]
    if separator == "-" and len(year) == 2:
        raise Invalid("This is ambiguous: the year may come first or last. Write it in full, as in 2020-03-20.")
    shown = order_shown(text)
    if order and shown and shown != order:
        raise Invalid(f"The {'day' if order == 'dmy' else 'month'} comes first in this column. Write 2020-03-20.")
    # Those who write dates with points put the day first.
    order = order or shown or ("dmy" if separator == "." or first == second or first > 12 else None)
    if not order:
        raise Invalid(
            "This is ambiguous: the day or the month may come first. "
            "Write dates as 2020-03-20 or 20-Mar-2020, or state the date order."
        )
    return _day(_year(year), *((second, first) if order == "dmy" else (first, second)))


def _year(digits: str) -> int:
    if len(digits) == 2 and int(digits) >= 69:
        raise Invalid("The century is ambiguous. Write the year in full.")
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _day(year: int, month: int, day: int) -> date:
    if not 1950 <= year < 2200:
        raise Invalid("The year must be from 1950 to 2199.")
    try:
        return date(year, month, day)
    except ValueError:
        raise Invalid("There is no such date.") from None


def _clock(match: re.Match[str]) -> time:
    hours, minutes, seconds, fraction, half, offset = match.groups("")
    hour = int(hours)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "pm" else 0)
    try:
        return time.fromisoformat(
            f"{hour:02}:{minutes}:{seconds or '00'}{fraction}{'Z' if offset.isalpha() else offset}"
        )
    except ValueError:
        raise Invalid("There is no such time.") from None
