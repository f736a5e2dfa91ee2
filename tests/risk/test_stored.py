"""Version 1 of what valuations and snapshots store. The literals here never change."""

import json
from collections import namedtuple
from dataclasses import field, make_dataclass
from datetime import date

import pytest

from common.access import SYSTEM
from common.errors import Conflict
from risk import stored
from risk.chain import ExpirySummary
from risk.figures import EXPOSURES, GREEKS, INDEX_MOVES, VOLATILITY_MOVES, Figures, Mark, Part, Widths
from risk.models import Piece, Valuation
from risk.moves import Move
from risk.services import valuations
from risk.tables import DealerQuote
from tests.risk.market import load_market, option

MARKS_V1 = (
    '[{"price": 412.25, "extrapolated": true, '
    '"greeks": {"delta": -0.4, "gamma": 0.0003, "vega": 23.5, "theta": -0.25, "rho": -36.0}, '
    '"grid": [510.5, -3.0], "unvalued": ""}, '
    '{"price": null, "extrapolated": false, "greeks": {}, "grid": [], "unvalued": "It expired."}]'
)
FIGURES_V1 = (
    '{"marks": ' + MARKS_V1 + ', "shortfall_cents": 900, "static_shortfall_cents": 700, '
    '"exposures_cents": [-100, 200, 300], "adjustment_cents": 550}'
)
PART_V1 = (
    '{"marks": ' + MARKS_V1 + ', "static_profits": [-7.0, 2.5], "moving_profits": [-9.0, 3.5], '
    '"exposures": [-1.0, 2.0, 3.0]}'
)

MARKS = [
    Mark(
        price=412.25,
        extrapolated=True,
        greeks={"delta": -0.4, "gamma": 0.0003, "vega": 23.5, "theta": -0.25, "rho": -36.0},
        grid=[510.5, -3.0],
    ),
    Mark(unvalued="It expired."),
]
FIGURES = Figures(
    marks=MARKS,
    shortfall_cents=900,
    static_shortfall_cents=700,
    exposures_cents=[-100, 200, 300],
    adjustment_cents=550,
)
PART = Part(marks=MARKS, static_profits=[-7.0, 2.5], moving_profits=[-9.0, 3.5], exposures=[-1.0, 2.0, 3.0])

# By column: its JSON, and what that means.
VERSION_1 = {
    "figures": (FIGURES_V1, FIGURES),
    "part": (PART_V1, PART),
    "shock": ("[0.8, 2.5]", Move(level=0.8, volatility=2.5)),
    "moves": ("[[1, 1], [0.97, 1.2]]", [Move(), Move(level=0.97, volatility=1.2)]),
    "widths": ("[2.0, 3.0, 0.25]", Widths(three_year=2.0, five_year=3.0, skew=0.25)),
    "dealer_rows": (
        '[["2025-03-20", 5000.0, 0.21]]',
        [DealerQuote(expiry=date(2025, 3, 20), strike=5000.0, volatility=0.21)],
    ),
    "expiries": (
        '[["2022-12-16", "open", 120, "3921.40", "0.98712", "25.31"]]',
        [
            ExpirySummary(
                day="2022-12-16",
                settlement="open",
                strikes=120,
                forward="3921.40",
                discount="0.98712",
                volatility="25.31",
            )
        ],
    ),
    "dropped": ('{"empty": 7, "crossed": 2, "expired": 0}', {"empty": 7, "crossed": 2, "expired": 0}),
}

every_column = pytest.mark.parametrize("column", VERSION_1)


def read(column, data):
    return getattr(stored, f"read_{column}")(data)


def written(column, value):
    return json.dumps(getattr(stored, f"write_{column}")(value))


@every_column
def test_version_1_is_read_whole(column):
    text, meaning = VERSION_1[column]
    assert read(column, json.loads(text)) == meaning


@every_column
def test_version_1_is_written_byte_for_byte(column):
    text, meaning = VERSION_1[column]
    assert written(column, meaning) == text


@every_column
def test_an_unknown_version_is_refused(column):
    with pytest.raises(Conflict, match="has format 2"):
        read(column, {"format": 2})


@every_column
def test_a_new_field_on_a_working_type_changes_nothing_that_is_stored(column, monkeypatch):
    for kind in (Mark, Part, Figures):
        grown = make_dataclass(kind.__name__, [("added", int, field(default=0))], bases=(kind,), frozen=True)
        monkeypatch.setattr(stored, kind.__name__, grown)
    for kind in (Move, Widths, DealerQuote, ExpirySummary):
        grown = namedtuple(kind.__name__, [*kind._fields, "added"], defaults=[0])
        monkeypatch.setattr(stored, kind.__name__, grown)
    text, _ = VERSION_1[column]
    assert written(column, read(column, json.loads(text))) == text


def test_figures_that_version_1_stores_by_place_keep_their_places():
    assert INDEX_MOVES == (-20, -10, -5, 0, 5, 10, 20)
    assert VOLATILITY_MOVES == (-5, 0, 5, 10)
    assert EXPOSURES == ("Three-year level", "Five-year level", "Skew")
    assert GREEKS == ("delta", "gamma", "vega", "theta", "rho")


def test_from_json_and_to_json_use_the_stored_format():
    assert Figures.from_json(json.loads(FIGURES_V1)) == FIGURES
    assert Part.from_json(json.loads(PART_V1)) == PART
    assert json.dumps(FIGURES.to_json()) == FIGURES_V1


def test_a_valuation_left_half_done_in_version_1_is_finished(house, monkeypatch):
    monkeypatch.setattr("risk.figures.PART_COST", 2)
    load_market()
    holdings = [option(), option(), option(underlying="NDX")]
    started = valuations.start("Book", holdings, actor=SYSTEM)
    Valuation.objects.update(moves=[[0.97, 1.2], [1.01, 0.9]], widths=[1.0, 1.5, 0.5], shock=[0.8, 2.5])
    Piece.objects.filter(number=0).update(result=json.loads(PART_V1))

    house.value()

    valuation = Valuation.objects.get(pk=started.pk)
    assert valuation.shock_move == Move(level=0.8, volatility=2.5)
    assert valuation.result["marks"].pop()["unvalued"] == "The quotes are for SPX index options."
    assert valuation.result == json.loads(FIGURES_V1)


def test_a_running_valuation_with_an_unknown_version_fails_and_says_why(house):
    load_market()
    started = valuations.start("Put", [option()], actor=SYSTEM)
    Valuation.objects.update(moves={"format": 2})

    house.value()

    assert "has format 2" in Valuation.objects.get(pk=started.pk).failure
