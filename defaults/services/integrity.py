"""Checking that what is stored is what was written: the audit trail, the ledger, the sheets and each case."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from auctions.models import Round, Sheet
from auctions.services.sealing import is_intact, sheets_in_force
from common.checkpoints import trail_faults
from common.formats import UnknownFormat
from common.models import AuditEvent
from defaults.models import Default
from defaults.services import laws
from settlement.ledger_format import is_as_posted
from settlement.models import Transfer


def faults(expected_head: str = "") -> Iterator[str]:
    yield from trail_faults(expected_head)
    yield from _posting_faults()
    yield from _liquidation_faults()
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


def _liquidation_faults() -> Iterator[str]:
    for default in Default.objects.select_related("member"):
        yield from laws.contract_faults(default)
        yield from laws.money_faults(default)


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
            for sheet in sheets_in_force(round).exclude(member__in=round.left_out or ()):
                if sheet.digest not in listed or sheet.member_id not in round.totals_ppm:
                    yield f"{round}: the acknowledged sheet of {sheet.member_id} was not counted."
        except UnknownFormat as refusal:
            yield f"{round} cannot be checked. {refusal}"
