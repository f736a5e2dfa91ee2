"""`closeout cycle`"""

import json
from argparse import Namespace

from closeout.commands.serving import prepare_database
from closeout.commands.terminal import progress
from common import clock
from common.days import day_words
from common.models import Closure
from contracts.cycle import catch_up, missed_payments
from contracts.cycle.exercising import missing_values
from defaults.services.book import keep_up


def cycle(args: Namespace) -> None:
    prepare_database()
    progress("Running the daily cycle")
    ran = catch_up()
    keep_up()
    progress()
    waiting = [f"{w.underlying} {w.settlement} of {w.day}" for w in missing_values(clock.today(), Closure.calendar())]
    missed = sorted(set(missed_payments().values_list("member", flat=True)))
    if args.json:
        print(
            json.dumps({"ran": [day.isoformat() for day in ran], "missing_values": waiting, "missed_payments": missed})
        )
        return
    print(f"Ran the cycle for {', '.join(map(day_words, ran))}." if ran else "The cycle is up to date.")
    for label, found in (("Waiting for values", waiting), ("Missed payments", missed)):
        if found:
            print(f"{label}: {', '.join(found)}.")
