"""One way to lock. A lock lasts until the transaction ends, and waits no longer than `lock_timeout`."""

from hashlib import blake2b

from django.db import connection

from common import sql


def lock(name: str, *, shared: bool = False, then: str = "") -> None:
    """Shared holders run side by side; an exclusive one waits for them, and holds back later ones.

    `then` is a second, exclusive lock, taken in the same round trip.
    """
    if not connection.in_atomic_block:
        raise RuntimeError("A lock outside a transaction would be released at once.")
    if connection.vendor != "postgresql":
        return  # SQLite's IMMEDIATE transactions already run one at a time.
    # Advisory, not FOR SHARE: row sharers may overtake a waiting close for as long as bids keep coming.
    first = "pg_advisory_xact_lock_shared(%s::bigint)" if shared else "pg_advisory_xact_lock(%s::bigint)"
    if then:
        sql.run(f"SELECT pg_advisory_xact_lock(%s::bigint) FROM {first}", _key(then), _key(name))
    else:
        sql.run(f"SELECT {first}", _key(name))


def _key(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), signed=True)


def lock_house() -> None:
    """Held by whatever changes members' standing, the book or the fund. Bids never wait for it."""
    lock("house")
