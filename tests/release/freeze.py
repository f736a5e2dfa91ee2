"""`make freeze COMMIT=...` makes the next release's fixtures, by running that commit's own code.

It needs git, pg_dump, and a PostgreSQL server in DATABASE_URL.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from closeout.environment import new_secrets
from tests.release.databases import PostgresHouse, SqliteHouse, scratch_database
from tests.release.frozen import FOLDER, Release, releases
from tests.support import ROOT


def freeze(revision, server_url):
    commit = _git("rev-parse", "--verify", f"{revision}^{{commit}}").decode().strip()
    for release in releases():
        if release.json("release.json")["commit"] == commit:
            sys.exit(f"{revision} is frozen already, as {release}.")

    with TemporaryDirectory() as scratch, scratch_database(server_url) as database_url:
        tree = _check_out(commit, Path(scratch, "code"))
        release = Release(Path(scratch, "release"))
        keys = new_secrets()
        release.save("release.json", json.dumps({"commit": commit, "throw_away_keys": keys}, indent=2) + "\n")
        embedded = SqliteHouse(Path(scratch), keys, tree)
        for house in (embedded, PostgresHouse(database_url, Path(scratch), keys, tree)):
            house.run("closeout", "migrate")
            house.run("tests.release.making", "house", release.folder / house.name)
            release.save(f"{house.name}/house.sql.gz", house.dump())
            house.run("tests.release.making", "visit", release.folder / house.name)
        embedded.run("tests.release.making", "interfaces", release.folder)
        return shutil.move(release.folder, FOLDER / str(len(releases()) + 1))


def _git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout


def _check_out(commit, folder):
    """That commit's code, with today's way of making fixtures."""
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=_git("archive", commit), check=True)
    shutil.copytree(FOLDER.parent, folder / "tests" / "release", dirs_exist_ok=True)
    return folder


if __name__ == "__main__":
    if len(sys.argv) != 2 or not os.environ.get("DATABASE_URL"):
        sys.exit("Usage: DATABASE_URL=postgres://... make freeze COMMIT=<the released commit>")
    print(f"Wrote {freeze(sys.argv[1], os.environ['DATABASE_URL'])}. Commit it.")
