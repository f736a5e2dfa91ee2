from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auctions.allocation import round_cash, split_cash, split_positions
from auctions.clearing import Bid, Demand, Outcome, clear, recommend
from auctions.participation import obligations
from auctions.sheets import Line, check_sheet, price_warnings
from common.errors import Invalid
from common.money import WHOLE

bids = st.lists(st.builds(Bid, st.integers(-8, 8), st.integers(1, 400_000), st.sampled_from("ABCD")), max_size=14)


def demand(*lines):
    return Demand(Bid(price, percent * 10_000, member) for member, percent, price in lines)


def follow(bids, tolerance=Fraction(3)):
    advice = recommend(Demand(bids), tolerance, Fraction(1))
    return advice, clear(Demand(bids), advice.outcome, advice.price_cents)


def test_minimum_bids_add_up_to_115_percent_and_none_is_over_100():
    assert [o.minimum_bid_ppm for o in obligations({"A": 1, "B": 1, "C": 1}).values()] == [383_334, 383_333, 383_333]
    assert [o.minimum_bid_ppm for o in obligations({"A": 9, "B": 1, "C": 0}).values()] == [WHOLE, 115_000, 0]


@given(bids, st.randoms(use_true_random=False))
def test_the_order_of_bids_changes_nothing(bids, random):
    assert follow(random.sample(bids, len(bids))) == follow(bids)


@given(bids, st.randoms(use_true_random=False))
def test_splitting_a_line_changes_nothing(bids, random):
    cuts = [(bid, random.randint(0, bid.share_ppm)) for bid in bids]
    pieces = [bid._replace(share_ppm=share) for bid, cut in cuts for share in (cut, bid.share_ppm - cut) if share]
    assert follow(pieces) == follow(bids)


@given(bids)
def test_a_winner_gets_all_that_it_bid_above_the_price_and_nothing_below(bids):
    _, clearing = follow(bids)
    assert (clearing.sold_ppm == WHOLE) == (clearing.outcome is Outcome.FULL)
    assert clearing.sold_ppm >= 800_000 or sum(bid.share_ppm for bid in bids) < 800_000
    for member in "ABCD" if clearing.sold_ppm else "":
        own = [bid for bid in bids if bid.member == member]
        above = sum(bid.share_ppm for bid in own if bid.price_cents > clearing.price_cents)
        at = sum(bid.share_ppm for bid in own if bid.price_cents == clearing.price_cents)
        assert above <= clearing.awards_ppm.get(member, 0) <= above + at


@given(bids, st.integers(-(10**14), 10**14), st.lists(st.integers(-(10**7), 10**7), max_size=6))
def test_cents_and_contracts_are_conserved(bids, price, quantities):
    _, clearing = follow(bids)
    won, unsold = split_positions(quantities, clearing.awards_ppm)
    assert [sum(parts) for parts in zip(unsold, *won.values(), strict=True)] == quantities
    assert sum(split_cash(price, clearing.awards_ppm).values()) == round_cash(price, clearing.sold_ppm)


def test_the_unsold_share_comes_last_in_ties():
    assert split_positions([5, -5], {"ZZ": 900_000}) == ({"ZZ": [5, -5]}, [0, 0])


@pytest.mark.parametrize(("last_price", "outcome", "price"), [(-110, "full", -110), (-111, "partial", -100)])
def test_a_clearing_bid_on_the_fence_is_no_outlier(last_price, outcome, price):
    advice = recommend(demand(("A", 80, -100), ("B", 30, last_price)), Fraction(100), Fraction(1, 10))
    assert (advice.outcome, advice.price_cents, advice.outlier) == (outcome, price, outcome == "partial")


def test_bidding_very_high_does_not_widen_the_tolerance():
    assert recommend(demand(("A", 1, 10**9), ("B", 85, -100), ("C", 30, -200)), Fraction(10), Fraction(1)).outlier


def test_bids_between_80_and_100_percent_give_a_partial_award_with_no_outlier():
    advice = recommend(demand(("A", 80, -100), ("B", 5, -105), ("C", 5, -500)), Fraction(10), Fraction(1))
    assert (advice.outcome, advice.price_cents, advice.outlier) == ("partial", -105, False)


def test_bids_under_80_percent_fail():
    assert recommend(Demand([Bid(5, 799_999, "A")]), Fraction(0), Fraction(1)).outcome is Outcome.FAILED


@pytest.mark.parametrize(
    ("price", "cause"), [(-100, "at least 80%"), (-120, "under 100%"), (-111, "were bid"), (None, "were bid")]
)
def test_a_partial_award_needs_a_bid_price_that_sells_80_to_under_100_percent(price, cause):
    with pytest.raises(Invalid, match=cause):
        clear(demand(("A", 79, -100), ("B", 11, -110), ("C", 10, -120)), Outcome.PARTIAL, price)


def test_a_sheet_is_refused_whole_naming_the_gap():
    check_sheet([Line(115_000, 1)], 115_000, declared_short=False)
    with pytest.raises(Invalid, match=r"0\.0001% under"):
        check_sheet([Line(114_999, 1)], 115_000, declared_short=False)
    with pytest.raises(Invalid, match=r"0\.0001% more"):
        check_sheet([Line(WHOLE, 1), Line(1, 1)], 115_000, declared_short=True)


def test_a_wrong_sign_or_a_far_price_draws_a_warning():
    warnings = price_warnings([Line(1, price) for price in (-125, -126, 100, -75, -74)], -100)
    assert [warning.line for warning in warnings] == [2, 3, 5]
    assert "opposite sign" in warnings[1].message
