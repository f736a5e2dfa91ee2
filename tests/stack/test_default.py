import json

import pytest

from tests.stack.clients import Api
from tests.stack.example import SCENARIO, by_member, part, sheet_of
from tests.stack.processes import wait_for
from tests.support import EXAMPLES

pytestmark = pytest.mark.stack

EXPECTED = json.loads((EXAMPLES / "worked-example.expected.json").read_text())
WINDOW = 10  # seconds, for four requests that take a fraction of one


def wait_for_state(stack, round, state):
    # Asked of the database, so that no request can be what moves the round on.
    found = "SELECT 1 FROM auctions_round WHERE id = %s AND state = %s"
    wait_for(lambda: stack.sql(found, round, state), f"round {round} to be {state}")


def bid(bidders, round, bids):
    """Send each member's sheet, and return the codes of the refusals."""
    refused = {}
    for member, api in bidders.items():
        response = api.http.post(f"rounds/{round}/sheets/", json=sheet_of(member, bids))
        if response.status_code != 201:
            refused[member] = response.json()["code"]
    return refused


def test_a_whole_default_runs_on_separate_processes_and_each_deadline_closes_its_round(stack):
    script = SCENARIO["default"]
    (lot,) = script["auctions"]
    (outcome,) = EXPECTED["auctions"]
    officers = stack.add_people(one="administrator", two="operator")
    one = Api(stack.url, officers["one"])
    two = Api(stack.url, officers["two"])

    def agree(path, body=None):
        proposal = one.send(path, body, expect=202)
        return two.send(f"approvals/{proposal['id']}/approval/")

    one.call("put", "policy/", SCENARIO["policy"])
    one.send("members/", {"members": SCENARIO["members"]})
    one.send("margins/", {"margins": SCENARIO["margins"]})
    keys = stack.add_people(**{member: ("bidder", member) for member in EXPECTED["participants"]})
    bidders = {member: Api(stack.url, key) for member, key in keys.items()}

    declared = agree("defaults/", part(script, ["member", "date", "margin", "other_assets"]))
    case = f"defaults/{declared['default']}"
    one.send(f"{case}/flows/", *script["other_flows"])
    one.call("put", f"{case}/finding/", {"text": "No other close-out is feasible."})
    auction = f"auctions/{one.send(f'{case}/auctions/', part(lot, ['name', 'positions']))['id']}"
    one.send(f"{auction}/rounds/", {"window_seconds": WINDOW, "accept_warnings": True})

    for played, expected in zip(lot["rounds"], outcome["rounds"], strict=True):
        round = one.read(f"{auction}/")["rounds"][-1]["id"]
        wait_for_state(stack, round, "open")
        assert bid(bidders, round, played["bids"]) == dict.fromkeys(expected["refused"], "under_minimum")
        wait_for_state(stack, round, "closed")
        assert bid(bidders, round, lot["rounds"][1]["bids"]) == dict.fromkeys(bidders, "too_late")

        advice = one.read(f"rounds/{round}/recommendation/")
        assert advice["outlier"] == expected["outlier"]
        agree(f"rounds/{round}/decision/", part(advice, ["outcome", "price"]))
        result = part(expected, ["outcome", "price", "sold"])
        assert part(one.read(f"rounds/{round}/"), result) == result
        assert by_member(one.read(f"awards/?round={round}"), expected["awards"]) == expected["awards"]

    agree(f"{case}/settlement/")
    assert part(one.read(f"{case}/waterfall/"), EXPECTED["waterfall"]) == EXPECTED["waterfall"]
    assert by_member(one.read(f"{case}/charges/"), EXPECTED["charges"]) == EXPECTED["charges"]
    assert stack.sql("SELECT actor FROM common_auditevent WHERE action = 'round.closed'") == [("Closeout",)] * 2
    assert [name for name, process in stack.processes.items() if "Traceback" in process.log()] == []
