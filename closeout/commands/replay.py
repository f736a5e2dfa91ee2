"""`closeout replay`"""

import json
import sqlite3
import sys
from argparse import Namespace
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection

from closeout.commands.terminal import progress, write_file
from closeout.scenarios.nodes import at
from closeout.scenarios.playing import Player
from closeout.scenarios.reading import Scenario, read_scenario
from common.access import SYSTEM
from common.documents.text import printable, to_text
from common.errors import Invalid
from common.exact_json import json_bytes
from defaults.record.making import house_record


def replay(args: Namespace) -> None:
    # Every file is read before any is played, so that a bad one is refused at once.
    scenarios = [read_scenario(path) for path in args.files]
    if args.record and (len(scenarios) > 1 or not scenarios[0].default):
        raise Invalid("--record needs exactly one scenario, with a default in it.")
    blank = _blank_database()
    for number, (path, scenario) in enumerate(zip(args.files, scenarios, strict=True), start=1):
        progress(f"Playing {path} ({number} of {len(scenarios)})")
        blank.backup(connection.connection)
        player = _play(path, scenario)
        if args.record and player.default:
            record = house_record(player.default, actor=SYSTEM)
            write_file(args.record, json_bytes(record))
        if args.json:
            print(json.dumps(player.result()), flush=True)
        else:
            print(to_text(player.report()), flush=True)


def _blank_database() -> sqlite3.Connection:
    """A copy of the scratch database with its tables and no house, from which each scenario starts."""
    # It has no rows to migrate, and making the tables straight from the models saves seconds.
    settings.MIGRATION_MODULES = {app.label: None for app in apps.get_app_configs()}
    call_command("migrate", run_syncdb=True, verbosity=0)
    blank = sqlite3.connect(":memory:")
    connection.connection.backup(blank)
    return blank


def _play(path: Path, scenario: Scenario) -> Player:
    try:
        with at(path):
            player = Player(scenario).play()
    finally:
        progress()
    for text in player.sender.ignored:
        print(printable(f"closeout: {path}: {text} The event counted for nothing."), file=sys.stderr)
    return player
