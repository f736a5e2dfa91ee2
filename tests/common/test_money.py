from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import Invalid
from common.money import cash_words, money_text, parse_money, parse_percent, round_half_away, split

weights = st.dictionaries(st.sampled_from("ABCDEFG"), st.integers(0, 10**15), min_size=1).filter(
    lambda w: any(w.values())
)


@given(st.integers(-(10**17), 10**17), weights)
def test_parts_add_up_and_are_each_within_a_unit_of_exact(total, weights):
    parts = split(total, weights)
    assert sum(parts.values()) == total
    assert all(abs(parts[p] - Fraction(total * weights[p], sum(weights.values()))) < 1 for p in weights)


@given(st.integers(0, 10**6), weights)
def test_a_negative_total_is_split_by_size_whatever_the_order(total, weights):
    assert split(-total, dict(reversed(weights.items()))) == {p: -part for p, part in split(total, weights).items()}


def test_ties_go_to_the_lower_code_point():
    assert split(2, {"a": 1, "B": 1, "10": 1, "9": 1}) == {"a": 0, "B": 0, "10": 1, "9": 1}


@pytest.mark.parametrize(("value", "rounded"), [("0.5", 1), ("-0.5", -1), ("2.5", 3), ("-2.4999", -2), ("0", 0)])
def test_halves_round_away_from_zero(value, rounded):
    assert round_half_away(Decimal(value)) == rounded


@given(st.integers(-(10**17) + 1, 10**17 - 1))
def test_money_survives_a_round_trip_beyond_what_a_float_holds(cents):
    assert parse_money(money_text(cents)) == cents


@pytest.mark.parametrize(
    ("parse", "text"),
    [(parse_money, "1.005"), (parse_percent, "12.50001"), (parse_money, "1e3"), (parse_money, "9" * 16)],
)
def test_finer_digits_and_odd_numbers_are_refused_never_rounded(parse, text):
    with pytest.raises(Invalid):
        parse(text)


def test_direction_is_in_words():
    assert cash_words(-153_000_000_00) == "The house pays you $153,000,000.00"
    assert cash_words(5) == "You pay the house $0.05"
    assert cash_words(100, "A") == "A pays the house $1.00"
