from decimal import Decimal

import pytest

from common.money import size_words
from defaults.at_marks import Line, UnsoldLot, layers_of, with_flows, worth_at_marks
from defaults.views.case_page.waterfall_bar import layer_sizes, segments
from settlement.snapshot import Reckoning
from settlement.waterfall import LiquidatingAccount, Survivor

SO_FAR = Reckoning.of(
    LiquidatingAccount(firm_flows=-10, margin=100, deposit=1, customer_margin=50),
    {"A": Survivor(deposit=1_000, deposit_left=1_000, assessable_left=2_000)},
)


def line(quantity, mark, *, side="firm", lot=0, multiplier=1):
    return Line(side, lot, quantity, multiplier, None if mark is None else Decimal(mark))


@pytest.mark.parametrize(
    ("cents", "words"),
    [
        (153_000_000_00, "$153.0m"),
        (1_020_049_999_99, "$1,020.0m"),
        (-1_250_000_00, "−$1.3m"),
        (999_999_50, "$1.0m"),
        (12_500_49, "$12,500"),
        (3, "under $1"),
        (0, "$0"),
    ],
)
def test_a_headline_gives_the_size_and_never_cents(cents, words):
    assert size_words(cents) == words


def test_each_side_is_valued_apart_and_rounded_once():
    lines = [line(-1, "0.004"), line(-1, "0.004"), line(3, "2", side="customer", multiplier=100)]
    assert worth_at_marks(lines, []).open_cents == {"firm": -1, "customer": 600_00}


def test_what_has_no_mark_is_counted_and_is_not_worth_zero():
    worth = worth_at_marks([line(-7, None), line(5, None)], [])
    assert (worth.unmarked_positions, worth.unmarked_contracts) == (2, {"firm": 12})
    assert worth.open_cents == {}
    assert not worth.is_known


@pytest.mark.parametrize(
    ("marks", "nav_cents", "is_in_book", "cents", "unmarked"),
    [
        (["1", "2"], -999, True, -30_00, 0),
        (["1", None], -999, True, -999, 0),
        (["1", "2"], -999, False, -999, 0),
        (["1", None], None, False, -10_00, 1),
        ([], -999, False, -999, 0),
    ],
)
def test_a_lot_counts_once_by_its_positions_or_its_nav(marks, nav_cents, is_in_book, cents, unmarked):
    lines = [line(-10, mark, lot=4) for mark in marks]
    worth = worth_at_marks(lines, [UnsoldLot(4, "firm", nav_cents, is_in_book)])
    assert worth.lots_cents == {"firm": cents}
    assert worth.open_cents == {}
    assert worth.unmarked_positions == unmarked


def test_the_customers_surplus_meets_no_loss_of_the_firm_and_their_deficit_passes_on():
    assert with_flows(SO_FAR, [("firm", -200), ("customer", 500)]).result.loss == 210
    assert with_flows(SO_FAR, [("firm", -200), ("customer", -80)]).result.loss == 240


def test_both_bars_share_one_scale_and_the_thinnest_layer_can_be_seen():
    so_far = layers_of(SO_FAR)
    at_marks = layers_of(with_flows(SO_FAR, [("firm", -4_000)]))
    sizes = layer_sizes(so_far, at_marks)
    first = segments(so_far, sizes)
    second = segments(at_marks, sizes)

    assert [(each.x, each.width) for each in first] == [(each.x, each.width) for each in second]
    assert min(each.width for each in first) >= 5
    assert first[-1].x + first[-1].width == pytest.approx(100, abs=0.02)
    assert first[0].filled == pytest.approx(first[0].width / 10, abs=0.01)
    assert not any(each.filled for each in first[1:])
    assert all(each.filled == each.width for each in second)
    assert [each.is_uncovered for each in second] == [False, False, False, False, True]
