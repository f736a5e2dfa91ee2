from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

from hypothesis import given
from hypothesis import strategies as st

from closeout.sample import market as sample_market
from common import clock
from common.days import Calendar
from common.holdings import Holding
from defaults.disguise import disguised
from defaults.simulation import generate_options
from risk.moves import NO_MOVE
from risk.services import market

TODAY = date(2026, 3, 2)
PUT = Holding(
    underlying="SPX",
    type="put",
    strike=Decimal("3012.37"),
    expiry=date(2027, 12, 17),
    style="european",
    settlement="close",
    multiplier=1,
    quantity=-4000,
    mark=Decimal("81.5"),
    symbol="SPX 271217P03012370",
    series="OTC-1",
)

holdings = st.builds(
    replace,
    st.just(PUT),
    strike=st.decimals(min_value="0.0001", max_value=1_000_000, places=4),
    expiry=st.dates(date(2025, 1, 1), date(2041, 1, 1)),
    quantity=st.integers(-(10**17), 10**17),
)
randoms = st.builds(Random, st.integers())


@given(holdings, randoms)
def test_a_strike_moves_to_a_round_figure_nearby(holding, random):
    [row] = disguised([holding], random, TODAY)
    assert Decimal("0.01") < abs(row.strike / holding.strike - 1) < Decimal("0.16")
    assert len(row.strike.normalize().as_tuple().digits) <= 4


@given(holdings, randoms)
def test_an_expiry_moves_to_another_future_business_day(holding, random):
    [row] = disguised([holding], random, TODAY)
    assert row.expiry != holding.expiry
    assert row.expiry > TODAY
    assert Calendar().is_open(row.expiry)


@given(holdings, randoms)
def test_a_size_moves_and_keeps_its_direction(holding, random):
    [row] = disguised([holding], random, TODAY)
    assert type(row.quantity) is int
    assert row.quantity not in (0, holding.quantity)
    assert (row.quantity < 0) == (holding.quantity < 0)


@given(holdings, randoms)
def test_nothing_names_the_series_or_its_price(holding, random):
    [row] = disguised([holding], random, TODAY)
    assert (row.series, row.symbol, row.mark) == ("", "", None)
    assert (row.underlying, row.type, row.multiplier) == ("SPX", "put", 1)


def test_a_row_with_no_strike_is_given_none():
    [row] = disguised([replace(PUT, strike=Decimal(0))], Random(1), TODAY)
    assert row.strike == 0


def test_equal_rows_move_apart_in_both_directions():
    rows = disguised([PUT] * 200, Random(1), TODAY)
    for figure in ("strike", "expiry", "quantity"):
        moved = {getattr(row, figure) for row in rows}
        assert len(moved) > 50
        assert min(moved) < getattr(PUT, figure) < max(moved)


def test_every_row_is_kept_in_another_order():
    book = [replace(PUT, multiplier=number) for number in range(1, 31)]
    order = [row.multiplier for row in disguised(book, Random(1), TODAY)]
    assert order != sorted(order)
    assert sorted(order) == list(range(1, 31))


def test_the_model_marks_every_disguised_option(house):
    sample_market.keep_fresh()
    today = clock.today()
    snapshot = market.required()
    book = generate_options(7, today, snapshot.underlying, round(snapshot.index))
    prices = market.prices(disguised(book * 10, Random(1), today), snapshot, NO_MOVE)
    assert len(prices) == 10 * len(book)
    assert None not in prices
