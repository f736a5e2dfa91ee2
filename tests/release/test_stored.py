"""What users stored with a release opens whole."""

import json
import os
from decimal import Decimal

import pytest

from common.signing import digest, is_signed
from defaults.record.verifying import verify
from defaults.services.actions import ACTIONS
from tests.release.databases import PostgresHouse, SqliteHouse, scratch_database
from tests.release.frozen import Release, releases

each_release = pytest.mark.parametrize("release", releases(), ids=str)


def differences(released, now, place):
    """An answer may gain fields. Everything that the release said must stand."""
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            yield from differences(value, now.get(key, "absent"), f"{place}.{key}")
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for index, value in enumerate(released):
            yield from differences(value, now[index], f"{place}[{index}]")
    elif released != now:
        yield f"{place} was {str(released)[:200]}, and is {str(now)[:200]}"


def corrected(step, cash_of_defaults):
    """A step's answer without the results that a later release has corrected."""
    answer = step.get("answer")
    if step["path"].endswith("/readiness/"):
        # Minimum bids now rise to cover the lot, and a lot that was never checked against the book draws a warning.
        checks = [check for check in answer.get("results", ()) if check["key"] not in ("cover", "link")]
        return step | {"answer": checks}
    if step["path"].startswith("payments/?") and step["hours"]:
        # Awards and assessments now fall due, so they add payments and are netted into others.
        return step | {"answer": _premiums_and_exercises(answer["results"], cash_of_defaults)}
    return step


def _premiums_and_exercises(payments, cash_of_defaults):
    found = {}
    for payment in payments:
        account = " ".join(payment[name] for name in ("day", "member", "account", "currency"))
        amount = Decimal(payment["amount"]) - Decimal(cash_of_defaults.get(account, 0))
        if amount:
            found[account] = [amount, payment["state"]]
    return sorted(found.items())


@pytest.fixture
def frozen_house(release, tmp_path):
    """The release's house, restored on the database that the tests are running on."""
    keys = release.json("release.json")["throw_away_keys"]
    if server_url := os.environ.get("DATABASE_URL"):
        with scratch_database(server_url) as url:
            yield PostgresHouse(url, tmp_path, keys)
    else:
        yield SqliteHouse(tmp_path, keys)


@each_release
@pytest.mark.django_db
@pytest.mark.slow
def test_an_upgraded_house_gives_the_same_answers_and_finishes_its_work(release, frozen_house):
    kept = Release(release.folder / frozen_house.name)
    frozen_house.restore(kept.text("house.sql.gz"))
    frozen_house.run("closeout", "migrate")

    visit = json.loads(frozen_house.run("tests.release.revisiting", kept.folder))

    faults = []
    for released, now in zip(kept.json("visit.json.gz"), visit["steps"], strict=True):
        place = f"{released['method']} {released['path']} by {released.get('who')}"
        faults += differences(corrected(released, {}), corrected(now, visit["cash_of_defaults"]), place)
    assert faults == []
    for statuses in visit["pages"].values():
        assert len(statuses) > 20
        assert {address: status for address, status in statuses.items() if status >= 500} == {}
    assert [verify(record).title.count("default of") for record in visit["records"]] == [1] * 6

    assert visit["due_before_any_change"] == 0

    head = kept.json("house-record.json")["body"]["audit_head"]
    assert json.loads(frozen_house.run("closeout", "audit", "--json", "--head", head))["faults"] == []


@each_release
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_released_record_verifies(release, database):
    titles = [verify(release.json(f"{database}/{kind}-record.json")).title for kind in ("house", "member")]
    assert titles == ["Record of the default of Z on 2024-06-04", "Record for C of the default of Z on 2024-06-04"]


@each_release
def test_a_released_receipt_still_proves_its_sheet(release):
    kept = release.json("sqlite/receipt.json")
    keys = release.json("sqlite/house-record.json")["body"]["public_keys"]
    assert is_signed(kept["receipt"], "receipt", keys)
    assert digest(kept["sheet"]) == kept["receipt"]["body"]["digest"]


def test_the_first_release_left_a_proposal_of_every_kind_that_it_had():
    steps = releases()[0].json("sqlite/visit.json.gz")
    approvals = next(step for step in steps if step["path"].startswith("approvals/?"))["answer"]["results"]
    pending = {each["action"] for each in approvals if each["state"] == "pending"}
    assert pending == {"suspend", "substitute_month", "mark", "decide", "settle", "restate"}
    assert pending <= set(ACTIONS)
