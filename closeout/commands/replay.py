"""`closeout replay`"""

import json
import sqlite3
import sys
from argparse import Namespace

from django.core.management import call_command
from django.db import connection

from closeout.commands.terminal import progress, write_file
from closeout.scenarios.nodes import at
from closeout.scenarios.playing import Player
from closeout.scenarios.reading import read_scenario
from common.access import SYSTEM
from common.documents.text import printable, to_text
from common.errors import Invalid
from common.exact_json import json_bytes
from defaults.record.making import house_record


def replay(args: Namespace) -> None:
    scenarios = [(path, read_scenario(path)) for path in args.files]
    if args.record and (len(scenarios) > 1 or not scenarios[0][1].default):
        raise Invalid("--record needs exactly one scenario, with a default in it.")
    call_command("migrate", verbosity=0)
    blank = sqlite3.connect(":memory:")
    connection.connection.backup(blank)
    for number, (path, scenario) in enumerate(scenarios, 1):
        progress(f"Playing {path} ({number} of {len(scenarios)})")
        blank.backup(connection.connection)
        try:
            with at(path):
                player = Player(scenario).play()
        finally:
            progress()
        for text in player.sender.ignored:
            print(printable(f"closeout: {path}: {text} The event counted for nothing."), file=sys.stderr)
        if args.record and player.default:
            write_file(args.record, json_bytes(house_record(player.default, actor=SYSTEM)))
        print(json.dumps(player.result()) if args.json else to_text(player.report()), flush=True)
