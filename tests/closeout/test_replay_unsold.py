"""A replay that ends with part of a lot unsold, and so with no settlement."""

import json
import subprocess
from dataclasses import dataclass

import pytest

from closeout.scenarios.playing import Player
from closeout.scenarios.reading import read_scenario
from common.access import SYSTEM
from common.documents.text import to_text
from common.exact_json import json_bytes, read_json
from defaults.models import Default
from defaults.record.making import house_record
from defaults.record.verifying import verify
from tests.support import CLOSEOUT, EXAMPLES, clean_environment

NONE = "0.0000"
ALL = "100.0000"


@dataclass
class Ending:
    example: str
    accepts: list[list[str]]  # for each lot, the decision on each round that is played
    won: list[dict[str, str]]
    unsold: list[str]


ENDINGS = {
    "a remainder is left": Ending(
        example="worked-example",
        accepts=[["recommended"]],
        won=[{"A": "50.0000", "B": "35.0000", "C": "5.0000", "D": NONE}],
        unsold=["10.0000"],
    ),
    "the second round fails": Ending(
        example="worked-example",
        accepts=[["recommended", "none"]],
        won=[{"A": "50.0000", "B": "35.0000", "C": "5.0000", "D": NONE}],
        unsold=["10.0000"],
    ),
    "the only round fails": Ending(
        example="worked-example",
        accepts=[["none"]],
        won=[dict.fromkeys("ABCD", NONE)],
        unsold=[ALL],
    ),
    "no round is played": Ending(
        example="worked-example",
        accepts=[[]],
        won=[dict.fromkeys("ABCD", NONE)],
        unsold=[ALL],
    ),
    "the first of two lots fails": Ending(
        example="two-lots",
        accepts=[["none"], ["recommended"]],
        won=[dict.fromkeys("ABC", NONE), {"A": "50.0000", "B": "50.0000", "C": NONE}],
        unsold=[ALL, NONE],
    ),
    "the second of two lots fails": Ending(
        example="two-lots",
        accepts=[["recommended"], ["none"]],
        won=[{"A": "70.0000", "B": "20.0000", "C": "10.0000"}, dict.fromkeys("ABC", NONE)],
        unsold=[NONE, ALL],
    ),
}


def write_scenario(ending, folder):
    scenario = json.loads((EXAMPLES / f"{ending.example}.json").read_text())
    for auction, accepts in zip(scenario["default"]["auctions"], ending.accepts, strict=True):
        rounds = zip(auction["rounds"], accepts, strict=False)
        auction["rounds"] = [round | {"accept": accept} for round, accept in rounds]
    path = folder / "scenario.json"
    path.write_text(json.dumps(scenario))
    return path


@pytest.mark.parametrize("ending", ENDINGS.values(), ids=ENDINGS)
def test_the_result_the_report_and_the_record_list_every_participant(db, tmp_path, ending):
    player = Player(read_scenario(write_scenario(ending, tmp_path))).play()
    participants = ending.won[0].keys()

    result = player.result()
    assert result["participants"].keys() == participants
    assert [auction["won"] for auction in result["auctions"]] == ending.won
    assert [auction["unsold"] for auction in result["auctions"]] == ending.unsold
    assert result["waterfall"] is None
    assert result["charges"] == {}

    report = player.report()
    (levels,) = [section for section in report.sections if section.title == "Who must bid"]
    assert len(levels.table.rows) == len(participants)
    assert "There is no waterfall until everything is sold" in to_text(report)

    record = read_json(json_bytes(house_record(player.default, actor=SYSTEM)), "The record")
    assert record["body"]["margins"].keys() == participants
    assert [auction["won"] for auction in record["body"]["result"]["auctions"]] == ending.won
    assert verify(record).title.startswith("Record of the default of Z")


def test_a_lot_that_fails_and_then_expires_is_withdrawn_so_the_default_settles_with_no_priority_charge(db, tmp_path):
    ending = Ending(example="otc-book", accepts=[["none"]], won=[], unsold=[])
    player = Player(read_scenario(write_scenario(ending, tmp_path))).play()
    result = player.result()
    [auction] = result["auctions"]
    assert (auction["unsold"], [round["outcome"] for round in auction["rounds"]]) == (NONE, ["failed"])
    assert {charge["assessment_ratio"] for charge in result["charges"].values()} == {"0.000000"}
    assert (result["liquidation"]["open_positions"], result["default_payments"]) == (0, {})


@pytest.mark.parametrize("accepts", [["none"], ["recommended", "recommended"]], ids=["unsold", "settled"])
def test_the_players_default_is_the_row_as_it_is_stored(db, tmp_path, accepts):
    ending = Ending(example="worked-example", accepts=[accepts], won=[], unsold=[])
    player = Player(read_scenario(write_scenario(ending, tmp_path))).play()
    stored = Default.objects.values().get()
    assert {name: getattr(player.default, name) for name in stored} == stored


def test_the_command_reports_an_unsold_remainder_and_saves_a_record_that_verifies(tmp_path):
    def closeout(*args):
        run = subprocess.run([*CLOSEOUT, *args], env=clean_environment(), capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        return run.stdout

    scenario = write_scenario(ENDINGS["a remainder is left"], tmp_path)
    record = tmp_path / "record.json"
    assert "10% of the portfolio is unsold." in closeout("replay", scenario, "--record", record)
    assert json.loads(closeout("verify", record, "--json"))["verified"] is True
