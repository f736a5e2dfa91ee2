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
    days_run = catch_up()
    keep_up()
    progress()
    missing = missing_values(clock.today(), Closure.calendar())
    awaited_values = [f"{value.underlying} {value.settlement} of {value.day}" for value in missing]
    late_members = sorted(set(missed_payments().values_list("member", flat=True)))
    if args.json:
        result = {
            "ran": [day.isoformat() for day in days_run],
            "missing_values": awaited_values,
            "missed_payments": late_members,
        }
        print(json.dumps(result))
        return
    if days_run:
        print(f"Ran the cycle for {', '.join(day_words(day) for day in days_run)}.")
    else:
        print("The cycle is up to date.")
    if awaited_values:
        print(f"Waiting for values: {', '.join(awaited_values)}.")
    if late_members:
        print(f"Missed payments: {', '.join(late_members)}.")
