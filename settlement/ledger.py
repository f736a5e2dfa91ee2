"""Posting to the ledger, and reading it back."""

from collections import Counter
from collections.abc import Iterable

from django.db.models import QuerySet

from common import audit, clock
from common.access import Actor
from common.signing import digest
from settlement.models import Transfer
from settlement.postings import Movement


def post(book: str, reference: str, movements: Iterable[Movement], *, actor: Actor) -> None:
    """Called inside the transaction of the service whose money this is. Each `reference` is posted once."""
    now = clock.now()
    transfers = Transfer.objects.bulk_create(
        Transfer(
            book=book,
            reference=reference,
            at=now,
            source=source if amount > 0 else target,
            target=target if amount > 0 else source,
            amount=abs(amount),
            currency=currency,
            memo=memo,
        )
        for source, target, amount, memo, currency in movements
        if amount
    )
    if transfers:
        # The digest puts the ledger under the audit trail's signatures.
        audit.record(actor, "ledger.posted", reference, digest=digest_of(transfers))


def digest_of(transfers: Iterable[Transfer]) -> str:
    return digest([[t.book, t.at.isoformat(), t.source, t.target, t.amount, t.currency, t.memo] for t in transfers])


def balances(transfers: QuerySet[Transfer]) -> dict[tuple[str, str], int]:
    """What each account has received less what it has paid, by account and currency."""
    totals: Counter[tuple[str, str]] = Counter()
    for source, target, amount, currency in transfers.values_list("source", "target", "amount", "currency").iterator():
        totals[source, currency] -= amount
        totals[target, currency] += amount
    return dict(sorted(totals.items()))
