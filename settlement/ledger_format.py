"""The digest of a posting, as its audit row stores it. It puts the ledger under the audit trail's signatures."""

from collections.abc import Callable, Iterable

from common.formats import Format
from common.signing import Json, digest
from settlement.models import Transfer


def digest_1(transfers: Iterable[Transfer]) -> str:
    return digest(
        [
            [entry.book, entry.at.isoformat(), entry.source, entry.target, entry.amount, entry.currency, entry.memo]
            for entry in transfers
        ]
    )


_POSTING: Format[Callable[[Iterable[Transfer]], str]] = Format("A ledger posting", {1: digest_1})


def write_posting(transfers: Iterable[Transfer]) -> Json:
    return {"digest": digest_1(transfers)}


def is_as_posted(transfers: Iterable[Transfer], stored: Json) -> bool:
    return stored.get("digest") == _POSTING.reader_for(stored)(transfers)
