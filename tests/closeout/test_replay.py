import json
import subprocess

import pytest

from closeout.scenarios.playing import Player
from closeout.scenarios.reading import read_scenario
from common.errors import Refusal
from common.tables import write_xlsx
from tests.support import CLOSEOUT, EXAMPLES, clean_environment

NAMES = sorted(path.name.removesuffix(".expected.json") for path in EXAMPLES.glob("*.expected.json"))


def assert_matches(expected, actual, place="result"):
    """Whatever is expected must match. The wording of reasons is free."""
    if place.endswith(".refused"):
        assert set(expected) == set(actual), place
    elif isinstance(expected, dict):
        for key, value in expected.items():
            assert_matches(value, actual[key], f"{place}.{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(expected, actual, strict=True)):
            assert_matches(*pair, f"{place}[{index}]")
    else:
        assert expected == actual, place


def expected(name):
    return json.loads((EXAMPLES / f"{name}.expected.json").read_text())


@pytest.fixture
def scenario():
    return json.loads((EXAMPLES / "worked-example.json").read_text())


@pytest.fixture
def play(db, tmp_path):
    def play(scenario):
        (tmp_path / "s.json").write_text(json.dumps(scenario))
        return Player(read_scenario(tmp_path / "s.json")).play().result()

    return play


@pytest.mark.parametrize("name", NAMES)
def test_each_example_gives_its_expected_result(db, name):
    assert_matches(expected(name), Player(read_scenario(EXAMPLES / f"{name}.json")).play().result())


def test_tables_may_be_files_as_people_save_them(play, scenario, tmp_path):
    first = scenario["default"]["auctions"][0]["rounds"][0]
    lines = [
        f"{b['member'].lower()};{b['percent']},0 %;({-int(b['price']):_},00);{b.get('third_party', '')}".replace(
            "_", "."
        )
        for b in first["bids"]
    ]
    (tmp_path / "bids.csv").write_text("\r\n".join(["Round one", "Member;Percent;Price;Third Party", *lines]), "utf-16")
    (tmp_path / "m.xlsx").write_bytes(
        write_xlsx({"M": [list(scenario["margins"][0]), *(list(r.values()) for r in scenario["margins"])]})
    )
    first["bids"] = "bids.csv"
    scenario["margins"] = str(tmp_path / "m.xlsx")
    assert_matches(expected("worked-example"), play(scenario))


def test_there_is_no_waterfall_while_anything_is_unsold(play, scenario):
    scenario["default"]["auctions"][0]["rounds"].pop()
    result = play(scenario)
    assert (result["auctions"][0]["unsold"], result["waterfall"], result["charges"]) == ("10.0000", None, {})


def test_a_sheet_from_a_stranger_or_the_defaulter_is_refused_and_the_round_goes_on(play, scenario):
    round = scenario["default"]["auctions"][0]["rounds"][0]
    round["bids"] += [{"member": code, "percent": 100, "price": 1} for code in ("N", "Z", "Q")]
    round["accept"] = "-530000000"
    played = play(scenario)["auctions"][0]["rounds"][0]
    assert (set(played["refused"]), played["sold"]) == ({"D", "N", "Q", "Z"}, "85.0000")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: s.update(format=2), "format 2"),
        (lambda s: s["default"].update(margn="1"), "'default.margn' is unknown"),
        (lambda s: s["default"].update(margin="1.001"), "default.margin: .*decimals"),
        (lambda s: s["default"].update(member="Q"), "no member Q"),
        (lambda s: s["default"].update(date="2020-06-01"), "May 2020"),
        (lambda s: s.update(margins="absent.csv"), "absent.csv cannot be read"),
        (lambda s: s["margins"].append(s["margins"][0]), "same member, account and date"),
        (lambda s: s["default"]["auctions"][0]["rounds"][0].update(accept="-505000000"), r"rounds\[0\].*at least 80%"),
        (lambda s: s["default"]["auctions"][0]["rounds"][0].update(accept="full"), r"rounds\[1\].*already sold"),
    ],
)
def test_an_error_names_its_cause(play, scenario, change, cause):
    change(scenario)
    with pytest.raises(Refusal, match=f"(?s){cause}"):
        play(scenario)


def closeout(*args, **environment):
    return subprocess.run(
        [*CLOSEOUT, *map(str, args)], env=clean_environment(**environment), capture_output=True, text=True
    )


def test_the_command_prints_a_line_a_file_and_never_touches_the_configured_house(tmp_path):
    files = [EXAMPLES / f"{name}.json" for name in ("two-lots", "two-lots", "nasdaq-2018")]
    run = closeout(
        "replay",
        "--json",
        *files,
        DATABASE_URL="postgres:///none?host=" + str(tmp_path),
        CLOSEOUT_HOME=tmp_path / "home",
    )
    assert (run.returncode, run.stderr, list(tmp_path.iterdir())) == (0, "", [])
    for file, line in zip(files, run.stdout.splitlines(), strict=True):
        assert_matches(expected(file.stem), json.loads(line))


def test_the_report_lets_a_risk_officer_follow_the_outlier_and_the_charges():
    report = " ".join(closeout("replay", EXAMPLES / "worked-example.json").stdout.split())
    for words in (
        "sheet of D was refused",
        "the fence is −$555,000,000.00",
        "The house pays A $270,000,000.00",
        "Closeout's own",
    ):
        assert words in report


def test_bad_input_ends_in_a_message_and_never_a_traceback(tmp_path):
    (tmp_path / "cut.json").write_text('{"format": 1, "members": [')
    run = closeout("replay", tmp_path / "cut.json", "--json")
    assert (run.returncode, run.stdout) == (1, "")
    assert run.stderr.startswith("closeout: ")
    assert "line 1, column 27" in run.stderr


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("customers", {"port_to": "Z"}, "default.customers, line 1.*not an active member"),
        ("customers", {"customer_id": "NOBODY"}, "holds nothing"),
        ("customers", {"margin": "15000000.01"}, "more than the customer margin"),
        ("trades", {"series": "ABSENT"}, "default.trades, line 1.*no series ABSENT"),
        ("trades", {"series": "P5500", "quantity": 1, "side": "customer", "customer_id": "AUK"}, "instruction"),
    ],
)
def test_a_port_or_a_trade_that_the_rules_forbid_is_an_error(play, table, change, message):
    scenario = json.loads((EXAMPLES / "liquidation.json").read_text())
    scenario["default"][table][0] |= change
    with pytest.raises(Refusal, match=message):
        play(scenario)
