"""Keeping a drill away from the live house.

While a drill is writing, the database connection refuses every table that is not listed here, the ledger refuses its
live book, and every notice is marked as a drill's. `common.writes` turns this on.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db import connection

# Each row of these belongs to one default, one auction or one ledger book, or says that it is a drill's.
_OPEN_APPS = ("defaults_", "auctions_")
_OPEN_TABLES = {
    "common_auditevent",
    "common_delivery",
    "common_notice",
    "contracts_journalentry",
    "risk_piece",
    "risk_valuation",
    "settlement_transfer",
}
_WRITTEN_TABLE = re.compile(r'\s*(?:INSERT(?: OR \w+)? INTO|UPDATE|DELETE FROM)\s+"?(\w+)', re.IGNORECASE)

_in_drill = ContextVar("in_drill", default=False)


class DrillTouchedLiveHouse(RuntimeError):
    """A fault in the code, never in a user's input. The whole write is rolled back."""


def in_drill() -> bool:
    return _in_drill.get()


@contextmanager
def for_a_drill() -> Iterator[None]:
    with _marked(drill=True), connection.execute_wrapper(_checked):
        yield


@contextmanager
def for_the_live_house() -> Iterator[None]:
    """For work that is due whoever happens to set it off: the daily cycle."""
    with _marked(drill=False):
        yield


@contextmanager
def _marked(*, drill: bool) -> Iterator[None]:
    token = _in_drill.set(drill)
    try:
        yield
    finally:
        _in_drill.reset(token)


def refuse_in_drill(what: str) -> None:
    if in_drill():
        raise DrillTouchedLiveHouse(f"A drill must not change {what}.")


def check_table(table: str) -> None:
    if table not in _OPEN_TABLES and not table.startswith(_OPEN_APPS):
        refuse_in_drill(f"the table {table}")


def check_statement(statement: str) -> None:
    if in_drill() and (written := _WRITTEN_TABLE.match(statement)):
        check_table(written[1])


def _checked(execute: Callable[..., Any], statement: str, *rest: object) -> Any:
    check_statement(statement)
    return execute(statement, *rest)
