"""The one clock. Every host reads the database's, so that all agree on a deadline."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime
from typing import Any

from django.db import connection

from common import sql
from common.days import HOUSE_ZONE

# Not now(), which is the start of the transaction, from before any wait for a lock.
_CLOCK = "clock_timestamp()"
_fixed: ContextVar[datetime | None] = ContextVar("fixed_time", default=None)


def now() -> datetime:
    return _fixed.get() or (sql.run(f"SELECT {_CLOCK}")[0] if connection.vendor == "postgresql" else datetime.now(UTC))


def now_with(columns: str, *parameters: object) -> tuple[datetime, Any]:
    """The time, and the first row of `SELECT columns`, in one round trip."""
    row = sql.run(f"SELECT {_CLOCK if connection.vendor == 'postgresql' else 'NULL'}, {columns}", *parameters)
    return (_fixed.get() or row[0] or now(), row[1:]) if row else (now(), None)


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
