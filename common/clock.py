"""The one clock. Every host reads the database's, so that all agree on a deadline."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime

from django.db import connection

from common.days import HOUSE_ZONE

_fixed: ContextVar[datetime | None] = ContextVar("fixed_time", default=None)


def now() -> datetime:
    if fixed := _fixed.get():
        return fixed
    if connection.vendor != "postgresql":
        return datetime.now(UTC)
    with connection.cursor() as cursor:
        # now() would be the start of the transaction, from before any wait for a lock.
        cursor.execute("SELECT clock_timestamp()")
        return cursor.fetchone()[0]


def today() -> date:
    return now().astimezone(HOUSE_ZONE).date()


@contextmanager
def fixed_at(moment: datetime) -> Iterator[None]:
    """For replays, the sample house and tests. No page, route or task sets the clock."""
    token = _fixed.set(moment.astimezone(UTC))
    try:
        yield
    finally:
        _fixed.reset(token)
