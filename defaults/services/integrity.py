"""Checking that what is stored is what was written: the audit trail, the ledger and the sheets."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from django.db.models import Q

from auctions.models import Round, Sheet
from auctions.services.sealing import is_intact, sheets_in_force
from common.checkpoints import trail_faults
from common.formats import UnknownFormat
from common.models import AuditEvent
from defaults.models import Default
from members.models import Side
from settlement.ledger import balances
from settlement.ledger_format import is_as_posted
from settlement.models import Transfer
from settlement.postings import liquidating_account


def faults(expected_head: str = "") -> Iterator[str]:
    yield from trail_faults(expected_head)
    yield from _posting_faults()
    yield from _account_faults()
    yield from _sheet_faults()
    yield from _counting_faults()


def _posting_faults() -> Iterator[str]:
    posted = dict(AuditEvent.objects.filter(action="ledger.posted").values_list("subject", "detail"))
    ledger = Transfer.objects.order_by("reference", "id").iterator()
    for reference, transfers in groupby(ledger, key=attrgetter("reference")):
        try:
            if not is_as_posted(transfers, posted.pop(reference, {})):
                yield f"The ledger entries of {reference} are not those that were posted."
        except UnknownFormat as refusal:
            yield f"The ledger entries of {reference} cannot be checked. {refusal}"
    for reference in posted:
        yield f"The ledger entries of {reference} are missing."


def _account_faults() -> Iterator[str]:
    """A liquidating account holds its flows until it is settled, and nothing afterwards."""
    for default in Default.objects.all():
        for side in Side:
            account = liquidating_account(default.member_id, side)
            entries = Transfer.objects.filter(Q(source=account) | Q(target=account), book=default.ledger_book)
            held = balances(entries).get((account, "USD"), 0)
            flows = default.flows.filter(side=side).values_list("amount_cents", flat=True)
            due = 0 if default.settled_at else sum(flows)
            if held != due:
                yield f"{default}: the ledger account {account} does not agree with its flows and settlement."


def _sheet_faults() -> Iterator[str]:
    recorded = AuditEvent.objects.filter(action="sheet.submitted").values_list("detail", flat=True)
    acknowledged = {detail["digest"] for detail in recorded.iterator()}
    for sheet in Sheet.objects.select_related("round").iterator():
        try:
            digest = sheet.digest
        except UnknownFormat as refusal:
            yield f"Sheet {sheet.pk} cannot be checked. {refusal}"
            continue
        if not is_intact(sheet) or digest not in acknowledged:
            yield f"Sheet {sheet.pk} is not the one that was acknowledged, or one of its keys is missing."
        acknowledged.discard(digest)
    for digest in sorted(acknowledged):
        yield f"The acknowledged sheet {digest} is missing."


def _counting_faults() -> Iterator[str]:
    for round in Round.objects.exclude(closed_at=None).select_related("auction"):
        try:
            listed = round.counted_digests
            for sheet in sheets_in_force(round).filter(member__suspended_on=None):
                if sheet.digest not in listed or sheet.member_id not in round.totals_ppm:
                    yield f"{round}: the acknowledged sheet of {sheet.member_id} was not counted."
        except UnknownFormat as refusal:
            yield f"{round} cannot be checked. {refusal}"
