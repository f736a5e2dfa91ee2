"""One way to lock. A lock lasts until the transaction ends, and waits no longer than `lock_timeout`."""

from hashlib import blake2b

from django.db import connection

from common import sql


def lock(name: str, *, shared: bool = False) -> None:
    """Shared holders run side by side; an exclusive one waits for them, and holds back later ones."""
    if not connection.in_atomic_block:
        raise RuntimeError("A lock outside a transaction would be released at once.")
    if connection.vendor != "postgresql":
        return  # SQLite's IMMEDIATE transactions already run one at a time.
    # Advisory, not FOR SHARE: row sharers may overtake a waiting close for as long as bids keep coming.
    function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    key = int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), signed=True)
    sql.run(f"SELECT {function}(%s::bigint)", key)


def lock_house() -> None:
    """Held by whatever changes members' standing, the book or the fund. Bids never wait for it."""
    lock("house")
