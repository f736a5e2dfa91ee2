"""A visit to a frozen house over its API: reading everything, and then finishing what was left half done.

`make freeze` records the visit with the release's answers. A test makes the same visit to the upgraded house.
"""

import re
from datetime import UTC, datetime, timedelta

from django.db import transaction
from django.test import Client

from auctions.services import rounds
from common import checkpoints, clock
from defaults.services.book import keep_up
from risk.services import valuations
from tests.release.openapi import openapi_document

NOW = datetime(2024, 6, 11, 15, tzinfo=UTC)
PASSWORD = "a throw-away password"
_LAST_ID = "{last}"  # in a path: the ID in the answer before


class Visitor:
    """Takes steps, and keeps each with its answer."""

    def __init__(self, keys):
        self.keys = keys
        self.steps = []
        self._last_id = None
        self._client = Client(SERVER_NAME="localhost")

    def take(self, step):
        """`compared` says whether the answer must be the same on every visit: a new nonce, for one, is not."""
        with clock.fixed_at(NOW + timedelta(hours=step["hours"])):
            if step["method"] == "SWEEP":
                status, answer = _sweep()
            elif step.get("undone"):
                with transaction.atomic():
                    status, answer = self._request(step)
                    transaction.set_rollback(True)
            else:
                status, answer = self._request(step)
        self.steps.append(step | {"status": status, "answer": answer if step["compared"] else None})
        return answer

    def _request(self, step):
        headers = {"Authorization": f"Bearer {self.keys[step['who']]}", **step.get("headers", {})}
        path = "/api/v1/" + step["path"].replace(_LAST_ID, str(self._last_id))
        body = {} if step["method"] == "GET" else {"data": step.get("body") or {}, "content_type": "application/json"}
        response = getattr(self._client, step["method"].lower())(path, headers=headers, **body)
        answer = response.json() if response.content else None
        self._last_id = (answer or {}).get("id")
        return response.status_code, answer

    def read(self, path, who="admin", hours=0):
        return self.take({"method": "GET", "path": path, "who": who, "hours": hours, "compared": True})

    def rows(self, path, **options):
        return self.read(f"{path}?page_size=1000", **options)["results"]

    def send(self, path, body=None, **options):
        step = {"method": "POST", "path": path, "body": body, "who": "admin", "hours": 0, "compared": False}
        answer = self.take(step | options)
        assert self.steps[-1]["status"] < 300, (path, answer)
        return answer

    def agree(self, path, body=None, *, hours):
        self.send(path, body, hours=hours)
        self.send(f"approvals/{_LAST_ID}/approval/", who="second", hours=hours)

    def sweep(self, hours):
        self.take({"method": "SWEEP", "path": "", "hours": hours, "compared": False})

    def retry(self, default_id):
        flow = {"amount": "-1000.00", "memo": "Sent twice"}
        self.send(f"defaults/{default_id}/flows/", flow, headers={"Idempotency-Key": "once"}, compared=True)


def _sweep():
    """What beat would start."""
    for round_id in rounds.due_rounds():
        rounds.advance_round(round_id)
    keep_up()
    while valuations.work():
        pass
    checkpoints.add_checkpoint()
    return None, None


def _live_defaults(visitor):
    return {each["member"]: each["id"] for each in visitor.rows("defaults/") if not each["drill"]}


def documents(keys):
    """What people keep outside the house."""
    visitor = Visitor(keys)
    record = f"defaults/{_live_defaults(visitor)['Z']}/record/"
    sheet = visitor.rows("sheets/", who="a")[-1]
    return {
        "house-record": visitor.read(record),
        "member-record": visitor.read(record, who="c"),
        "receipt": visitor.read(f"sheets/{sheet['id']}/", who="a"),
    }


def make_visit(keys):
    visitor = Visitor(keys)
    for who in ("admin", "b"):
        _read_everything(visitor, who)
    _finish(visitor)
    return visitor.steps


def _read_everything(visitor, who):
    """Every route that reads, for every row that its list holds."""
    for template, operations in openapi_document()["paths"].items():
        if "get" not in operations:
            continue
        path = template.removeprefix("/api/v1/")
        argument = re.search(r"\{(\w+)\}", path)
        if not argument:
            visitor.read(f"{path}?page_size=1000", who)
            continue
        listed = Visitor(visitor.keys).read(path[: argument.start()] + "?page_size=1000", who)
        for row in listed.get("results", ()):
            visitor.read(path.replace(argument[0], str(row.get("id") or row["member"])), who)


def _finish(visitor):
    defaults = _live_defaults(visitor)
    visitor.retry(defaults["Y"])
    pending = {each["action"]: each["id"] for each in visitor.rows("approvals/") if each["state"] == "pending"}
    for approval in pending.values():
        visitor.send(f"approvals/{approval}/approval/", undone=True)

    # The open round is finished, with sheets from before the upgrade and after.
    (round,) = (each["id"] for each in visitor.rows("rounds/") if each["state"] == "open")
    (draft,) = (each["id"] for each in visitor.rows("auctions/") if each["status"] == "draft")
    visitor.send(f"approvals/{pending['decide']}/approval/")
    held = visitor.read(f"rounds/{round}/held-sheet/", who="b-2")
    visitor.send(f"rounds/{round}/held-sheet/{held['id']}/release/", who="b-2")
    visitor.send(f"rounds/{round}/sheets/", {"lines": [{"percent": "30", "price": "-103000000.00"}]}, who="c")
    visitor.sweep(hours=4)
    visitor.agree(f"rounds/{round}/decision/", {"outcome": "full"}, hours=4)
    visitor.send(f"auctions/{draft}/", method="DELETE", hours=4)

    # The old default is restated twice, and the other is settled on what that leaves.
    visitor.send(f"approvals/{pending['restate']}/approval/", hours=4)
    visitor.agree(f"defaults/{defaults['Z']}/restatements/", {"amount": "-200000000.00", "memo": "A claim"}, hours=4)
    visitor.agree(f"defaults/{defaults['Y']}/settlement/", hours=4)
    visitor.rows("awards/", hours=4)
    for member in "ZY":
        visitor.read(f"defaults/{defaults[member]}/waterfall/", hours=4)
        visitor.rows(f"defaults/{defaults[member]}/charges/", hours=4)

    # What was owed is paid, and what was still to fall due does.
    visitor.send("values/", {"underlying": "XYZ", "value": "101", "date": "2024-06-14"}, hours=80)
    later = 24 * 14
    visitor.sweep(hours=later)
    unpaid = [each["id"] for each in visitor.rows("payments/", hours=later) if each["state"] == "due"]
    visitor.send("payments/paid/", {"payments": unpaid}, hours=later)
    for path in ("payments/", "positions/", "series/", "valuations/"):
        visitor.rows(path, hours=later)
    visitor.sweep(hours=later)
