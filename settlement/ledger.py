"""Posting to the ledger, and reading it back."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from django.db.models import QuerySet

from common import audit, clock
from common.access import Actor
from common.currencies import CommonUnits, as_stored
from common.drill_safety import refuse_in_drill
from settlement.ledger_format import write_posting
from settlement.models import LIVE, Transfer
from settlement.postings import Movement


def post(book: str, reference: str, movements: Iterable[Movement], *, actor: Actor) -> None:
    """Called inside the transaction of the service whose money this is. Each `reference` is posted once."""
    if book == LIVE:
        refuse_in_drill("the live ledger")
    now = clock.now()
    transfers = [_transfer(movement, book, reference, now) for movement in movements if movement.amount]
    if transfers:
        Transfer.objects.bulk_create(transfers)
        audit.record(actor, "ledger.posted", reference, **write_posting(transfers))


def _transfer(movement: Movement, book: str, reference: str, at: datetime) -> Transfer:
    if movement.amount < 0:
        movement = movement._replace(source=movement.target, target=movement.source, amount=-movement.amount)
    return Transfer(
        book=book,
        reference=reference,
        at=at,
        source=movement.source,
        target=movement.target,
        amount=movement.amount,
        currency=movement.currency,
        memo=movement.memo,
    )


def digest_of(transfers: Iterable[Transfer]) -> str:
    """As a posting of these entries records it. A released name."""
    return write_posting(list(transfers))["digest"]


def balances(transfers: QuerySet[Transfer]) -> dict[tuple[str, str], int]:
    """What each account has received less what it has paid, by account and currency."""
    by_unit: Counter[tuple[str, str, int | None]] = Counter()
    entries = transfers.values_list("source", "target", "amount", "currency", "currency_decimals")
    for source, target, amount, code, places in entries.iterator():
        by_unit[source, code, places] -= amount
        by_unit[target, code, places] += amount

    units = CommonUnits(as_stored(code, places) for _, code, places in by_unit)
    totals: Counter[tuple[str, str]] = Counter()
    for (account, code, places), amount in by_unit.items():
        currency = as_stored(code, places)
        totals[account, units.currency(currency)] += units.amount(amount, currency)
    return dict(sorted(totals.items()))
