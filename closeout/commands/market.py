"""`closeout load-market`"""

import json
from argparse import Namespace

from django.db import transaction

from closeout.commands.serving import prepare_database
from closeout.commands.terminal import read_file
from common.access import SYSTEM
from common.errors import Invalid
from common.signing import Json
from risk.api import SnapshotSerializer
from risk.services import market
from risk.tables import read_dealer_quotes, read_history


def load_market(args: Namespace) -> None:
    if not (args.quotes or args.dealer_quotes or args.history):
        raise Invalid("Give at least one of --quotes, --dealer-quotes and --history.")
    prepare_database()
    conventions = {"decimal_mark": args.decimal_mark, "date_order": args.date_order}
    snapshot = None
    result: Json = {}
    sentences = []
    with transaction.atomic():
        if args.quotes:
            snapshot = market.load_quotes(read_file(args.quotes), name=str(args.quotes), actor=SYSTEM)
        if args.dealer_quotes:
            quotes = read_dealer_quotes(read_file(args.dealer_quotes), name=str(args.dealer_quotes), **conventions)
            snapshot = market.load_dealer_quotes(quotes, snapshot, actor=SYSTEM)
        if snapshot:
            result["snapshot"] = SnapshotSerializer(snapshot).data
            sentences += market.snapshot_words(snapshot)
        if args.history:
            closes = read_history(read_file(args.history), name=str(args.history), **conventions)
            changes = market.load_history(closes, actor=SYSTEM)
            result["history"] = {"added": changes.added, "corrected": changes.corrected, "unchanged": changes.unchanged}
            sentences.append(
                f"Days of history: {changes.added:,} added, {changes.corrected:,} corrected, "
                f"{changes.unchanged:,} unchanged."
            )
    if args.json:
        print(json.dumps(result))
    else:
        print("\n".join(sentences))
