"""One way to lock. A lock lasts until the transaction ends, and waits no longer than `lock_timeout`."""

from datetime import timedelta
from hashlib import blake2b

from django.conf import settings
from django.db import connection

from common import sql

_LIMIT_IDLING = "set_config('idle_in_transaction_session_timeout', %s, true)"


def lock(name: str, *, shared: bool = False, then: str = "", idle_limit: timedelta | None = None) -> None:
    """Shared holders run side by side; an exclusive one waits for them, and holds back later ones.

    `then` is a second, exclusive lock, and `idle_limit` is for `limit_idling`. All go in one round trip.
    """
    if not connection.in_atomic_block:
        raise RuntimeError("A lock outside a transaction would be released at once.")
    if connection.vendor != "postgresql":
        return  # SQLite's IMMEDIATE transactions already run one at a time.
    columns = []
    parameters: list[object] = []
    if then:
        columns.append("pg_advisory_xact_lock(%s::bigint)")
        parameters.append(_key(then))
    if idle_limit and _limits_idling():
        columns.append(_LIMIT_IDLING)
        parameters.append(_seconds(idle_limit))
    # Advisory, not FOR SHARE: row sharers may overtake a waiting close for as long as bids keep coming.
    first = "pg_advisory_xact_lock_shared(%s::bigint)" if shared else "pg_advisory_xact_lock(%s::bigint)"
    sql.run(f"SELECT {', '.join(columns)} FROM {first}", *parameters, _key(name))


def limit_idling(limit: timedelta) -> None:
    """PostgreSQL ends this transaction if it sends nothing for so long, which frees a frozen process's locks."""
    if connection.vendor == "postgresql" and _limits_idling():
        sql.run(f"SELECT {_LIMIT_IDLING}", _seconds(limit))


def _limits_idling() -> bool:
    return not settings.SCRATCH  # a test is one long transaction, and shares its database with nobody


def _seconds(limit: timedelta) -> str:
    return f"{limit.total_seconds()}s"


def _key(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), signed=True)


def lock_house(*, shared: bool = False) -> None:
    """Held by whatever changes members' standing, the book or the fund. Bids never wait for it.

    A reader shares it where its queries must all see one state.
    """
    lock("house", shared=shared)
