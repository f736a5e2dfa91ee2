import json

import psycopg
import pytest

from closeout.environment import new_secrets
from tests.stack.clients import Api
from tests.stack.processes import wait_for

pytestmark = pytest.mark.faults


def test_a_restored_backup_passes_the_checks_with_the_old_keys_and_after_rotating_them(case, house, stack):
    case.bid_all()
    case.close()
    case.finish()
    wait_for(lambda: stack.sql("SELECT 1 FROM common_checkpoint"), "a checkpoint")
    before = house.audit()
    record = house.read(f"{case.path}/record/")
    ((key, public_key),) = house.read("signing-keys/")["public_keys"].items()

    live = stack.environment["DATABASE_URL"]
    restored = {"DATABASE_URL": f"{live.rpartition('/')[0]}/restored"}
    stack.run("pg_dump", "--format=custom", "--file=backup", live)
    stack.sql("CREATE DATABASE restored")
    stack.run("pg_restore", "--exit-on-error", "--no-owner", f"--dbname={restored['DATABASE_URL']}", "backup")

    def verify(record, *arguments):
        (stack.folder / "record.json").write_text(json.dumps(record))
        return json.loads(stack.run("closeout", "verify", "--json", "record.json", *arguments))

    def record_from(env):
        return Api(stack.add("web", "--processes=1", env=env).url, house.keys["one"]).read(f"{case.path}/record/")

    after = house.audit("--head", before["head"], env=restored)
    assert (after["audit_rows"], after["ledger_entries"]) == (before["audit_rows"], before["ledger_entries"])
    original = verify(record, "--key", key)
    assert original["verified"]
    assert verify(record_from(restored), "--key", key) == original
    with psycopg.connect(restored["DATABASE_URL"]) as connection, pytest.raises(psycopg.Error, match="append-only"):
        connection.execute("DELETE FROM settlement_transfer")

    new = new_secrets()
    with pytest.raises(RuntimeError, match="key is missing"):
        house.audit(env=restored | new)
    rotated = restored | {
        "CLOSEOUT_SEALING_KEYS": f"{new['CLOSEOUT_SEALING_KEYS']},{stack.environment['CLOSEOUT_SEALING_KEYS']}",
        "CLOSEOUT_SIGNING_KEYS": new["CLOSEOUT_SIGNING_KEYS"],
        "CLOSEOUT_RETIRED_PUBLIC_KEYS": public_key,
    }
    house.audit("--head", before["head"], env=rotated)
    assert verify(record_from(rotated))["verified"]
