"""The book's rules, with no database."""

from datetime import date
from decimal import Decimal

from contracts.assignment import Holder
from contracts.exercise import Instructed, covered_by, exercised_at_expiry
from contracts.kinds.outcomes import Exercised
from contracts.liquidation import Candidate, LotChange, Stake, for_sale, offsetting, sale, shrinking
from contracts.netting import CashAccount, Gross, Net, left_to_fix, net_by_account
from contracts.requirements import ForeignPayment, daily_average, shares_of_fund, unsettled_amounts

DAY = date(2024, 6, 21)
A = Holder("A", "firm")
B = Holder("B", "firm")
C = Holder("C", "firm")
YEN = CashAccount("A", "firm", "JPY")


def test_a_notice_covers_free_contracts_before_those_in_a_lot_and_no_more_than_are_held():
    in_lot = A._replace(lot=7)
    positions = {in_lot: 5, A: 3, B: -8}
    assert covered_by([Instructed(A.owner, 4, DAY, abandon=False)], positions) == {A: 3, in_lot: 1}
    assert covered_by([Instructed(A.owner, 99, DAY, abandon=False)], positions) == {A: 3, in_lot: 5}


def test_expiry_exercises_all_but_what_is_held_back_or_only_what_has_a_notice():
    positions = {A: 10, B: 5, C: -15}
    pending = [Instructed(A.owner, 4, DAY, abandon=False), Instructed(B.owner, 5, DAY, abandon=True)]
    assert exercised_at_expiry(Exercised.AUTOMATICALLY, positions, pending) == {A: 10}
    assert exercised_at_expiry(Exercised.ON_NOTICE, positions, pending) == {A: 4}
    assert exercised_at_expiry(Exercised.NONE, positions, pending) == {}


def test_pooled_amounts_net_in_the_firm_account_and_keep_their_customers_part():
    amounts = [
        Gross("A", "firm", "JPY", pooled=True, amount=-100),
        Gross("A", "customer", "JPY", pooled=True, amount=30),
        Gross("A", "customer", "JPY", pooled=False, amount=5),
    ]
    assert net_by_account(amounts) == {YEN: Net(-70, 30), YEN._replace(account="customer"): Net(5, 5)}


def test_an_early_debit_is_not_fixed_twice_and_is_returned_if_nothing_falls_due():
    early = [(YEN, Net(-70, 30))]
    assert left_to_fix({YEN: Net(-70, 30)}, early) == {}
    assert left_to_fix({}, early) == {YEN: Net(70, -30)}


def test_an_early_debit_is_margined_once_and_only_until_it_is_paid():
    coming = [Gross("A", "firm", "JPY", pooled=True, amount=-100)]
    unpaid = ForeignPayment(YEN, day=date(2024, 6, 24), amount=-100, outstanding=-100)
    assert unsettled_amounts(coming, [unpaid], today=DAY) == {YEN: -100}
    assert unsettled_amounts(coming, [unpaid._replace(outstanding=0)], today=DAY) == {YEN: 0}


def test_the_fund_is_shared_by_open_interest_and_by_nobody_when_nothing_is_open():
    assert shares_of_fund(100, {"A": 3, "B": 1}) == {"A": 75, "B": 25}
    assert shares_of_fund(100, {"A": 0, "B": 0}) == {"A": 0, "B": 0}
    assert daily_average(2_500, business_days=20) == Decimal("1.25")


def test_a_lot_takes_neither_segregated_longs_nor_a_series_that_nets_to_zero():
    candidates = [
        Candidate(id=1, series_id=1, quantity=10, segregated=6),
        Candidate(id=2, series_id=1, quantity=3, segregated=3),
        Candidate(id=3, series_id=2, quantity=5, segregated=0),
        Candidate(id=4, series_id=2, quantity=-5, segregated=0),
    ]
    assert for_sale(candidates) == {1: 4}


def test_winners_take_their_contracts_and_the_rest_of_the_lot_keeps_its_owners():
    x = Holder("Z", "customer", "X", lot=7)
    y = Holder("Z", "customer", "Y", lot=7)
    assert sale({x: -30, y: -10}, won={"A": -6, "B": -2}) == {x: 6, y: 2, A: -6, B: -2}


def test_longs_cancel_shorts_as_far_as_the_smaller_side_goes():
    assert offsetting({A: 30, B: 10, C: -20}) == {A: 15, B: 5, C: -20}
    assert offsetting({A: 30}) == {}


def test_a_long_gives_up_its_segregated_contracts_last_unless_their_owner_sells_them():
    stake = Stake(quantity=100, segregated=60)
    assert [stake.segregated_among(contracts) for contracts in (40, 50, 100)] == [0, 10, 60]
    assert stake.segregated_among(50, first=True) == 50


def test_a_split_changes_only_the_unit_in_which_an_assignment_is_measured():
    assigned_then_split = [LotChange(10, is_split=False), LotChange(-90, is_split=True)]
    split_then_assigned = [LotChange(-100, is_split=True), LotChange(20, is_split=False)]
    assert shrinking(-180, assigned_then_split) == shrinking(-180, split_then_assigned) == (-200, -180)
