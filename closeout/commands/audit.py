"""`closeout audit`"""

import json
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

from closeout.commands.serving import prepare_database
from closeout.commands.terminal import progress
from common import checkpoints
from common.errors import Invalid, Problem
from common.models import AuditEvent
from defaults.services.integrity import faults
from settlement.models import Transfer

_MOST_FAULTS_SHOWN = 100


def audit(args: Namespace) -> None:
    prepare_database()
    progress("Checking the audit trail, the ledger and the sheets")
    with _one_snapshot():
        found = list(faults(args.head))
        head = checkpoints.head()
        audit_rows = AuditEvent.objects.count()
        ledger_entries = Transfer.objects.count()
    progress()
    if args.json:
        result = {
            "ok": not found,
            "faults": found,
            "head": head,
            "audit_rows": audit_rows,
            "ledger_entries": ledger_entries,
        }
        print(json.dumps(result))
    if found:
        problems = [Problem(fault) for fault in found[:_MOST_FAULTS_SHOWN]]
        raise Invalid(f"The check found {len(found):,} faults.", problems=problems)
    if not args.json:
        print(f"{audit_rows:,} audit rows, {ledger_entries:,} ledger entries and every sheet are as they were written.")
        print(f"The last checkpoint is {head or 'yet to be made'}. Keep it elsewhere, and pass it as --head next time.")


@contextmanager
def _one_snapshot() -> Iterator[None]:
    """It blocks nobody, so that the check can run during an auction."""
    if connection.vendor == "sqlite":
        connection.transaction_mode = "DEFERRED"  # type: ignore[attr-defined]
    with transaction.atomic():
        if connection.vendor == "postgresql":
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield
