import json

import pytest

from closeout.scenarios.playing import Player
from closeout.scenarios.reading import read_scenario
from common.errors import Refusal
from tests.contracts.test_fpml import DOCUMENT

PUT = {"series": "S", "kind": "otc_index", "underlying": "SPX", "type": "put", "strike": 5000, "expiry": "2024-06-21"}
HIGH = PUT | {"series": "H", "kind": "fixed_return", "underlying": "XYZ", "type": "finish_high", "strike": 100}
CREDIT = {"series": "C", "kind": "credit", "entities": {"ACME": 10}, "payout": "single"}
CREDIT |= {"last_trading_day": "2024-06-14"}
VALUE = {"at": "2024-06-21", "kind": "final_value", "underlying": "SPX", "value": 4990}
EXERCISE = {"at": "2024-06-21", "kind": "exercise", "member": "A", "account": "firm", "series": "S", "quantity": 1}


@pytest.fixture
def play(db, tmp_path):
    def play(*events, **more):
        (tmp_path / "trade.xml").write_text(DOCUMENT)
        held = [("A", 10), ("B", -10)]
        scenario = {
            "format": 1,
            "members": [{"member": code, "deposit": 1000} for code in "AB"],
            "series": [PUT, HIGH, CREDIT],
            "positions": [{"member": m, "account": "firm", "series": s, "quantity": n} for s in "SHC" for m, n in held],
            "events": events,
        }
        (tmp_path / "s.json").write_text(json.dumps(scenario | more))
        return Player(read_scenario(tmp_path / "s.json")).play().result()

    return play


def collected(result):
    return {row["date"]: row["amount"] for row in result["settlements"] if row["member"] == "A"}


@pytest.mark.parametrize(
    "event",
    [
        VALUE | {"value": 1},
        VALUE | {"underlying": "WHO"},
        {"at": "2024-06-21T22:59:00-05:00", "kind": "credit_event", "entity": "ACME"},
        {"at": "2024-06-21", "kind": "credit_event", "entity": "WHO"},
        {"at": "2024-06-21", "kind": "split", "underlying": "WHO", "ratio": "2:1"},
    ],
)
def test_an_event_that_is_late_unknown_or_a_second_value_counts_for_nothing(play, event):
    result = play(VALUE, event)
    assert (collected(result), len(result["ignored"])) == ({"2024-06-24": "100.00"}, 1)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (EXERCISE | {"quantity": 11}, "not 11"),
        (EXERCISE | {"quantity": 0}, "not 0"),
        (EXERCISE | {"at": "2024-06-20"}, "only at its expiry"),
        (EXERCISE | {"at": "2024-06-24"}, "expired"),
        (EXERCISE | {"member": "Q"}, "Q has 0"),
        ({"at": "2024-06-20", "kind": "cash_dividend", "underlying": "XYZ", "amount": 1}, "market price"),
    ],
)
def test_a_refused_exercise_or_a_dividend_that_cannot_be_judged_is_an_error(play, event, cause):
    with pytest.raises(Refusal, match=cause):
        play(VALUE, event)


def test_an_exercise_with_no_customer_id_takes_the_accounts_longs_in_order(play):
    longs = [{"member": "A", "account": "customer", "customer_id": name, "quantity": 4} for name in "XYZ"]
    held = [row | {"series": "S"} for row in (*longs, {"member": "B", "account": "firm", "quantity": -12})]
    early = {"at": "2024-06-20"}
    events = [EXERCISE | early | {"account": "customer", "quantity": 6}, VALUE | early]
    assert collected(play(*events, series=[PUT | {"style": "american"}], positions=held)) == {"2024-06-21": "60.00"}


def test_a_replay_runs_on_to_the_last_settlement_that_its_events_cause(play):
    result = play(
        {"at": "2024-06-10", "kind": "trade", "trade_id": "T", "file": "trade.xml"},
        {"at": "2024-06-14", "kind": "credit_event", "entity": "acme"},
    )
    assert result["trades"] == {"T": {"status": "accepted", "reasons": []}}
    assert collected(result) == {"2024-06-12": "-25000000.10", "2024-06-24": "100.00"}


@pytest.mark.parametrize(("date", "loss"), [("2024-06-24", "100.00"), ("2024-06-25", "0.00")])
def test_what_settles_from_the_default_date_on_enters_the_loss(play, date, loss):
    assert play(VALUE, default={"member": "B", "date": date, "margin": 0})["waterfall"]["loss"] == loss
