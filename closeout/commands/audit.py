"""`closeout audit`"""

import json
from argparse import Namespace

from django.db import connection, transaction

from closeout.commands.serving import prepare_database
from closeout.commands.terminal import progress
from common import checkpoints
from common.errors import Invalid, Problem
from common.models import AuditEvent
from defaults.services.integrity import faults
from settlement.models import Transfer


def audit(args: Namespace) -> None:
    prepare_database()
    progress("Checking the audit trail, the ledger and the sheets")
    # One snapshot that blocks nobody, so that it can run during an auction.
    if connection.vendor == "sqlite":
        connection.transaction_mode = "DEFERRED"  # type: ignore[attr-defined]
    with transaction.atomic():
        if connection.vendor == "postgresql":
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        found, head = list(faults(args.head)), checkpoints.head()
        rows, entries = AuditEvent.objects.count(), Transfer.objects.count()
    progress()
    if args.json:
        print(
            json.dumps({"ok": not found, "faults": found, "head": head, "audit_rows": rows, "ledger_entries": entries})
        )
    if found:
        raise Invalid(f"The check found {len(found):,} faults.", problems=map(Problem, found[:100]))
    if not args.json:
        print(f"{rows:,} audit rows, {entries:,} ledger entries and every sheet are as they were written.")
        print(f"The last checkpoint is {head or 'yet to be made'}. Keep it elsewhere, and pass it as --head next time.")
