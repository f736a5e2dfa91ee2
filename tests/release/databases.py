"""A scratch house on either database, which can be dumped as SQL and restored."""

import json
import secrets
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import psycopg

from tests.support import ROOT, clean_environment


class ScratchHouse:
    """Runs the code in `tree` in other processes, with a release's throw-away keys."""

    def __init__(self, folder, keys, tree=ROOT):
        self.folder = folder
        self.tree = tree
        self.environment = clean_environment(CLOSEOUT_HOME=folder, PYTHONPATH=tree)
        self._use_keys(keys)

    def run(self, module, *arguments):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, cwd=self.tree, capture_output=True, text=True)
        assert done.returncode == 0, f"{module} failed:\n{done.stdout}{done.stderr}"
        return done.stdout


class SqliteHouse(ScratchHouse):
    name = "sqlite"

    def _use_keys(self, keys):
        (self.folder / "secrets.json").write_text(json.dumps(keys))

    def dump(self):
        with closing(sqlite3.connect(self.folder / "closeout.sqlite3")) as database:
            return "\n".join(database.iterdump())

    def restore(self, dump):
        with closing(sqlite3.connect(self.folder / "closeout.sqlite3")) as database:
            database.executescript(dump)


class PostgresHouse(ScratchHouse):
    name = "postgresql"

    def __init__(self, url, *arguments, **options):
        self.url = url
        super().__init__(*arguments, **options)

    def _use_keys(self, keys):
        # Nothing takes tasks from this broker: a visit runs the sweeps itself.
        self.environment |= keys | {"DATABASE_URL": self.url, "REDIS_URL": "memory://localhost/"}

    def dump(self):
        command = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", self.url]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
        # Without what only psql, or only a newer server, would understand.
        not_portable = ("\\restrict", "\\unrestrict", "SET transaction_timeout")
        return "\n".join(line for line in lines if not line.startswith(not_portable))

    def restore(self, dump):
        with psycopg.connect(self.url) as database:
            database.execute(dump)


@contextmanager
def scratch_database(server_url):
    """The address of a new, empty database on that server."""
    name = f"closeout_release_{secrets.token_hex(6)}"
    server = urlsplit(server_url)
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
        try:
            yield f"{server.scheme}://{server.netloc}/{name}?{server.query}".removesuffix("?")
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
