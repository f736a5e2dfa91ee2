"""The digest of a posting, as its audit row stores it. It puts the ledger under the audit trail's signatures."""

from collections.abc import Callable, Iterable, Sequence

from common.formats import VERSION_KEY, Format
from common.signing import Json, digest
from settlement.models import Transfer


def _fields_1(entry: Transfer) -> list[object]:
    return [entry.book, entry.at.isoformat(), entry.source, entry.target, entry.amount, entry.currency, entry.memo]


def _digest_1(transfers: Iterable[Transfer]) -> str:
    """Its entries state no decimals. One that does has been changed, and so changes the digest."""
    return digest([_fields_1(entry) if entry.currency_decimals is None else None for entry in transfers])


def _digest_2(transfers: Iterable[Transfer]) -> str:
    return digest([[*_fields_1(entry), entry.currency_decimals] for entry in transfers])


_POSTING: Format[Callable[[Iterable[Transfer]], str]] = Format("A ledger posting", {1: _digest_1, 2: _digest_2})


def write_posting(transfers: Sequence[Transfer]) -> Json:
    """In the version that the entries were stored under."""
    if all(entry.currency_decimals is None for entry in transfers):
        return {"digest": _digest_1(transfers)}
    return {"digest": _digest_2(transfers), VERSION_KEY: 2}


def is_as_posted(transfers: Iterable[Transfer], stored: Json) -> bool:
    return stored.get("digest") == _POSTING.reader_for(stored)(transfers)
