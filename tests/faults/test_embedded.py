import sqlite3
from contextlib import closing
from datetime import datetime

import pytest
import requests

from tests.faults.house import House
from tests.stack.clients import Browser
from tests.stack.harness import Site
from tests.stack.processes import Janitor, Process, free_port
from tests.support import CLOSEOUT, clean_environment

pytestmark = pytest.mark.faults


class Embedded(Site):
    """`closeout serve` with nothing configured."""

    def __init__(self, folder):
        self.folder = folder
        self.environment = clean_environment(CLOSEOUT_HOME=folder)
        port = free_port()
        command = [*CLOSEOUT, "serve", f"--port={port}"]
        options = {"env": self.environment, "cwd": folder}
        self.web = Process("house", command, Janitor(folder), options, healthy=self._answers, port=port)

    def _answers(self):
        try:
            return Browser(self.url).get("/healthz").ok
        except requests.ConnectionError:
            return False

    def run(self, program, *arguments, **options):
        return super().run(*(CLOSEOUT if program == "closeout" else [program]), *arguments, **options)

    def sql(self, statement, *parameters):
        values = [str(value.replace(tzinfo=None)) if isinstance(value, datetime) else value for value in parameters]
        with closing(sqlite3.connect(self.folder / "closeout.sqlite3", timeout=60, isolation_level=None)) as database:
            return database.execute(statement.replace("%s", "?"), values).fetchall()


@pytest.fixture
def site(tmp_path):
    site = Embedded(tmp_path)
    try:
        site.web.start()
        yield site
        print(site.web.log())
    finally:
        site.web.kill()
        site.web.janitor.finish()


def test_the_embedded_house_killed_across_the_deadline_loses_no_bid_and_the_operator_is_told(site):
    case = House(site).declare()
    case.bid_all()
    with case.rush():
        site.web.kill()
    case.set_deadline()
    site.web.start()
    case.assert_the_operator_is_told_of_the_outage()
    case.finish("Every firm had bid before the outage.")
