"""`closeout value`, and the files that it reads."""

import json
import subprocess
import sys
from datetime import date, timedelta

import pytest

from closeout.cli import _run
from common.errors import Invalid
from risk.chain import read_chain
from risk.figures import expected_shortfall
from risk.moves import two_day_moves
from risk.tables import read_dealer_quotes, read_history
from tests.risk.market import CHAIN, CLOSES, HISTORY
from tests.support import CLOSEOUT, clean_environment, public_data

HEADER = "underlying,type,strike,expiry,style,quantity,mark\n"
LINES = CHAIN.decode().splitlines()


@pytest.fixture
def value(tmp_path, capsys):
    def value(positions, *more, quotes=CHAIN, **files):
        (tmp_path / "positions.csv").write_text(HEADER + positions)
        for name, data in ({"quotes": quotes} | files).items():
            (tmp_path / name).write_bytes(data)
            more += (f"--{name.replace('_', '-')}", str(tmp_path / name))
        _run(["value", str(tmp_path / "positions.csv"), "--json", *more])
        return json.loads(capsys.readouterr().out)

    return value


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    ("kind", "years", "direction"), [("put", 4, 1), ("call", 4, -1), ("put", 1, 0), ("call", 1, 0)]
)
def test_moving_volatility_changes_only_a_long_dated_shortfall(value, real, kind, years, direction):
    files = {"history": HISTORY}
    strike = 5000
    year = 2020
    if real:
        names = {"history": "spx_vix_daily.csv", "quotes": "spx_quotedata_2022-06-10.csv"}
        files = {key: public_data("market", name).read_bytes() for key, name in names.items()}
        strike = 3900
        year = 2022
    result = value(f"SPX,{kind},{strike},{year + years}-06-19,european,-1000,", **files)
    change = float(result["expected_shortfall"]) - float(result["expected_shortfall_static_volatility"])
    assert (change > 0) - (change < 0) == direction
    assert (float(result["valuation_adjustment"]) > 0) == (years == 4)


def test_the_shortfall_is_the_mean_of_the_worst_hundredth():
    assert expected_shortfall([-300.0, -100.0, *[5.0] * 198]) == 200_00
    assert expected_shortfall([1.0] * 100) == 0


def test_a_given_mark_wins_and_the_nav_is_the_sum_of_the_prices(value):
    result = value("SPX,put,5000,2021-03-22,european,-10,123.45\nSPX,put,5000,2021-03-22,american,1000,")
    assert result["prices"][0] == 123.45
    assert float(result["nav"]) == pytest.approx(-1234.5 + 1000 * result["prices"][1], abs=0.005)


def test_dealer_quotes_extend_the_surface(value):
    position = "SPX,put,5000,2025-03-20,european,1,"
    alone = value(position)
    low, high = (
        value(
            position,
            dealer_quotes=f"expiry,strike,implied_volatility\n2025-03-20,4000,{vol}\n2025-03-20,6000,{vol}".encode(),
        )
        for vol in ("0.25", "30%")
    )
    assert (alone["extrapolated"], low["extrapolated"]) == ([True], [False])
    assert high["prices"][0] - low["prices"][0] == pytest.approx(5 * low["greeks"][0]["vega"], rel=0.03)


def test_a_dealer_quote_gives_way_to_the_exchanges_with_a_warning(value):
    last = max(read_chain(CHAIN, name="chain.csv").quotes).day
    position = f"SPX,put,5010,{last},european,1,"
    alone = value(position)
    for expiry, room in ((last - timedelta(days=10), 1e-6), (last, 0.05)):
        joined = value(position, dealer_quotes=f"expiry,strike,iv\n{expiry},5010,0.9".encode())
        assert joined["prices"] == pytest.approx(alone["prices"], rel=room)
        assert "gave way" in joined["warnings"][-1]


def test_a_total_under_dealer_quotes_is_no_quote():
    table = b"expiry,strike,iv\n2025-03-20,4000,0.25\n2025-03-20,5000,0.2\nTotal,9000,0.45"
    assert [quote.volatility for quote in read_dealer_quotes(table, name="table.csv")] == [0.25, 0.2]


@pytest.mark.parametrize(
    ("closes", "cause"),
    [(CLOSES[::3], "not daily"), ([*CLOSES[:-1], CLOSES[-1]._replace(level=CLOSES[-1].level * 10)], "not believable")],
)
def test_a_history_that_would_give_wrong_moves_is_refused(closes, cause):
    with pytest.raises(Invalid, match=cause):
        two_day_moves(closes)


def test_a_position_that_cannot_be_valued_is_never_taken_as_zero(value):
    with pytest.raises(Invalid, match=r"(?s)Position 1 \(NDX.*quotes are for SPX"):
        value("NDX,put,5000,2021-03-22,european,-10,")


def test_old_quotes_are_named_as_stale(value):
    position = "SPX,put,5000,2021-03-22,european,1,"
    assert "stale" in value(position)["warnings"][0]
    assert not value(position, "--as-of", "2020-03-23")["warnings"]
    with pytest.raises(Invalid, match="stale"):
        value(position, "--as-of", "2020-03-24")


def crossed(line):
    cells = line.split(",")
    for bid_and_ask in (slice(2, 4), slice(6, 8)):
        cells[bid_and_ask] = reversed(cells[bid_and_ask])
    return ",".join(cells)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "is empty"),
        (LINES[:3], "is empty"),
        (LINES[:2], "cut off"),
        ([*LINES[:-1], LINES[-1][:40]], "cut off"),
        (LINES[:-50], "cut off"),
        ([*LINES[:3], *map(crossed, LINES[3:])], "crossed"),
        ([LINES[0], LINES[1].replace("2020", "2021"), *LINES[2:]], "stale"),
        ([LINES[0], *LINES[2:]], "does not give its date"),
    ],
)
def test_a_bad_chain_is_refused_with_its_cause(lines, cause):
    with pytest.raises(Invalid, match=cause):
        read_chain("\n".join(lines).encode(), name="chain.csv")


def test_a_chain_that_is_cut_between_lines_above_the_index_is_doubted(value):
    cut = "\n".join(LINES[:-20]).encode()
    assert "may be cut off" in value("SPX,put,5000,2021-03-22,european,1,", quotes=cut)["warnings"][1]
    assert not read_chain(CHAIN, name="chain.csv").doubt


def test_quotes_that_are_far_from_the_index_level_are_stale(value):
    moved = "\n".join([LINES[0].replace("5000", "4000"), *LINES[1:]]).encode()
    with pytest.raises(Invalid, match="stale"):
        value("SPX,put,5000,2021-03-22,european,1,", quotes=moved)


def test_a_few_crossed_quotes_are_dropped_and_counted():
    chain = read_chain("\n".join([*LINES[:-30], crossed(LINES[-30]), *LINES[-29:]]).encode(), name="chain.csv")
    assert chain.dropped["crossed"] == 2


def test_a_chain_saved_on_a_saturday_holds_fridays_quotes():
    assert read_chain(CHAIN.replace(b"March 20", b"March 21"), name="chain.csv").day == date(2020, 3, 20)


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_dealer_quotes, "expiry,strike,iv\n2025-03-20,4000,0.2\n2025-03-20,5000,20", "ambiguous"),
        (read_dealer_quotes, "expiry,strike,iv\n2025-03-20,4000,0", "above zero"),
        (read_history, "date,spx_close,vix_close\n2020-03-20,0,20", "above zero"),
        (read_history, "date,spx_close,vix_close\n", "empty|no rows"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(reader, text, cause):
    with pytest.raises(Invalid, match=cause):
        reader(text.encode(), name="table.csv")


def test_load_market_loads_all_of_its_files_or_none(tmp_path):
    def load(history):
        (tmp_path / "history.csv").write_bytes(history)
        command = [*CLOSEOUT, "load-market", "--json", "--quotes", "chain.csv", "--history", "history.csv"]
        return subprocess.run(command, cwd=tmp_path, env=clean_environment(CLOSEOUT_HOME=tmp_path), capture_output=True)

    (tmp_path / "chain.csv").write_bytes(CHAIN)
    assert b"needs at least 100" in load(b"\n".join(HISTORY.splitlines()[:50])).stderr
    result = json.loads(load(HISTORY).stdout)
    assert (result["snapshot"]["id"], result["history"]["added"]) == (1, 2000)


def test_serving_pages_does_not_load_the_model():
    code = (
        "import sys, django; django.setup(); import closeout.urls, risk.tasks; print({'numpy', "
        "'QuantLib'} & set(sys.modules))"
    )
    environment = clean_environment(DJANGO_SETTINGS_MODULE="closeout.settings", CLOSEOUT_SCRATCH=1)
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip() == "set()"
