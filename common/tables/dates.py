"""Dates and times as people spell them."""

import re
from datetime import date, datetime, time

from common.days import HOUSE_ZONE
from common.errors import Invalid

_MONTH_NAMES = "january february march april may june july august september october november december".split()
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:t|,? )(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2})(?P<fraction>[.,][0-9]{1,9})?)? ?"
    r"(?P<half>am|pm)? ?"
    r"(?P<offset>z|utc|gmt|[+-][0-9]{2}(?::?[0-5][0-9])?)?$"
)
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
# As in 2020-03-20, 20200320, 20-Mar-20 and March 20th, 2020.
_CERTAIN = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>[0-9]{4})[-/. ](?P<month>[0-9]{1,2}|[a-z]+)[-/. ](?P<day>[0-9]{1,2})",
        r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        rf"{_DAY}[-/. ]*(?P<month>[a-z]+)[-/., ]*{_YEAR}",
        rf"(?P<month>[a-z]+)[-/. ]+{_DAY}[-/., ]+{_YEAR}",
    )
]
_EITHER_ORDER = re.compile(
    rf"(?P<first>[0-9]{{1,2}})(?P<separator>[-/.]) ?(?P<second>[0-9]{{1,2}})(?P=separator) ?{_YEAR}"
)
_NOT_A_DATE = "This is not a date such as 2020-03-20."

_NOON = time(12)
_DECEMBER = 12
_FIRST_YEAR = 1950
_LAST_YEAR = 2199
_FIRST_AMBIGUOUS_SHORT_YEAR = 69
_LONGEST_TEXT = 100


def read_date(value: str | date, order: str | None) -> date:
    day, clock = _take_apart(value, order)
    if clock and clock.replace(tzinfo=None) != time.min:
        raise Invalid("This has a time of day. Give the date alone.")
    return day


def read_moment(value: str | date, order: str | None) -> datetime:
    day, clock = _take_apart(value, order)
    if clock is None:
        return datetime.combine(day, _NOON, HOUSE_ZONE)
    if clock.tzinfo is None:
        raise Invalid("A time needs its offset, as in 2020-03-20T15:30:00-05:00.")
    return datetime.combine(day, clock)


def order_shown(text: str) -> str | None:
    """The order of day and month that `text` proves, if it does."""
    match = _EITHER_ORDER.fullmatch(_TIME.sub("", _tidy(text)))
    if not match:
        return None
    first_is_a_day = int(match["first"]) > _DECEMBER
    second_is_a_day = int(match["second"]) > _DECEMBER
    if first_is_a_day == second_is_a_day:
        return None
    return "dmy" if first_is_a_day else "mdy"


def _tidy(text: str) -> str:
    """In lower case, with single spaces and no day of the week."""
    words = text[:_LONGEST_TEXT].lower().split()
    return _WEEKDAY.sub("", " ".join(words))


def _take_apart(value: str | date, order: str | None) -> tuple[date, time | None]:
    """The day, and the time of day if one is given."""
    if isinstance(value, date):
        return _day(value.year, value.month, value.day), _time_held(value)
    text = _tidy(value)
    clock = _TIME.search(text)
    if not clock:
        return _spelled_day(text, order), None
    return _spelled_day(text[: clock.start()], order), _spelled_time(clock)


def _time_held(value: date) -> time | None:
    if not isinstance(value, datetime):
        return None
    if value.tzinfo is None and value.time() == time.min:  # a workbook keeps a plain date as midnight
        return None
    return value.timetz()


def _spelled_day(text: str, order: str | None) -> date:
    for pattern in _CERTAIN:
        if match := pattern.fullmatch(text):
            month = _month(match["month"])
            return _day(_year(match["year"]), month, int(match["day"]))
    match = _EITHER_ORDER.fullmatch(text)
    if not match:
        raise Invalid(_NOT_A_DATE)
    if match["separator"] == "-" and len(match["year"]) == 2:
        raise Invalid("This is ambiguous: the year may come first or last. Write it in full, as in 2020-03-20.")
    first = int(match["first"])
    second = int(match["second"])
    if _order_of(match, column_order=order) == "dmy":
        return _day(_year(match["year"]), month=second, day=first)
    return _day(_year(match["year"]), month=first, day=second)


def _order_of(match: re.Match[str], *, column_order: str | None) -> str:
    shown = order_shown(match.string)
    if column_order:
        if shown and shown != column_order:
            leader = "day" if column_order == "dmy" else "month"
            raise Invalid(f"The {leader} comes first in this column. Write 2020-03-20.")
        return column_order
    if shown:
        return shown
    if match["separator"] == ".":  # those who write dates with points put the day first
        return "dmy"
    first = int(match["first"])
    if first == int(match["second"]) or first > _DECEMBER:  # the same date either way, or no date at all
        return "dmy"
    raise Invalid(
        "This is ambiguous: the day or the month may come first. "
        "Write dates as 2020-03-20 or 20-Mar-2020, or state the date order."
    )


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTH_NAMES, start=1):
        if text in (name, name[:3], name[:4]):
            return number
    raise Invalid(_NOT_A_DATE)


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) > 2:
        return year
    if year >= _FIRST_AMBIGUOUS_SHORT_YEAR:
        raise Invalid("The century is ambiguous. Write the year in full.")
    return 2000 + year


def _day(year: int, month: int, day: int) -> date:
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        raise Invalid(f"The year must be from {_FIRST_YEAR} to {_LAST_YEAR}.")
    try:
        return date(year, month, day)
    except ValueError:
        raise Invalid("There is no such date.") from None


def _spelled_time(match: re.Match[str]) -> time:
    hour = int(match["hour"])
    if match["half"] == "am" and hour == 12:
        hour = 0
    elif match["half"] == "pm" and hour < 12:
        hour += 12
    second = match["second"] or "00"
    fraction = match["fraction"] or ""
    offset = match["offset"] or ""
    if offset.isalpha():
        offset = "Z"
    try:
        return time.fromisoformat(f"{hour:02}:{match['minute']}:{second}{fraction}{offset}")
    except ValueError:
        raise Invalid("There is no such time.") from None
