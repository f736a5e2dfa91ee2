"""The restatement rule by itself. A and B each have a deposit of 100, and can be assessed 200 more."""

from collections import Counter

from settlement.draws import Draw, replenish
from settlement.restatement import HouseToday, SettledDefault, restate_waterfall
from settlement.snapshot import Reckoning
from settlement.waterfall import LiquidatingAccount, Survivor

SURVIVOR = Survivor(deposit=100, deposit_left=100, assessable_left=200)


def settled_with(*losses, house=0):
    accounts = [LiquidatingAccount(firm_flows=-loss, house_contribution=house) for loss in losses]
    versions = [Reckoning.of(account, {"A": SURVIVOR, "B": SURVIVOR}) for account in accounts]
    return SettledDefault(versions, house_contribution=house, assessment_cap_ppm=2_000_000)


def restated(default, loss, *, active="AB", others=None, spent=None):
    today = HouseToday(active=set(active), drawn_by_others=others or Draw(), spent_on_own_default=spent or {})
    return restate_waterfall(default, today, firm_flows=-loss, customer_flows=0).result


def paid(result):
    return {member: (charge.from_deposit, charge.assessment) for member, charge in result.charges.items()}


def test_a_recovery_refunds_assessments_before_deposits():
    assert paid(restated(settled_with(300), loss=220)) == {"A": (100, 10), "B": (100, 10)}
    assert paid(restated(settled_with(300), loss=120)) == {"A": (60, 0), "B": (60, 0)}


def test_a_restatement_never_takes_what_another_default_has_taken():
    others = Draw(fund=Counter(A=70, B=70), assessed=Counter(A=195, B=195))
    result = restated(settled_with(40), loss=100, others=others)
    assert paid(result) == {"A": (30, 5), "B": (30, 5)}
    assert result.uncovered == 30


def test_a_default_keeps_what_it_holds_even_where_others_have_since_taken_everything():
    others = Draw(house=10, fund=Counter(A=100, B=100))
    result = restated(settled_with(50, house=10), loss=60, others=others)
    assert result.house_contribution == 10
    assert paid(result) == {"A": (20, 5), "B": (20, 5)}


def test_the_house_pays_no_more_than_other_defaults_have_left_it():
    result = restated(settled_with(2, house=10), loss=10, others=Draw(house=6))
    assert (result.house_contribution, result.proportionate_charges) == (4, 6)


def test_a_member_that_has_failed_since_pays_no_more_than_the_most_it_was_charged():
    assert paid(restated(settled_with(60, 20), loss=150, active="A")) == {"A": (100, 20), "B": (30, 0)}


def test_a_deposit_that_its_owners_own_default_has_spent_is_not_there_to_charge():
    result = restated(settled_with(60, 20), loss=60, active="A", spent={"B": 85})
    assert paid(result) == {"A": (45, 0), "B": (15, 0)}


def test_only_active_members_replenish_and_what_was_repaid_before_stays_repaid():
    taken = Draw(house=5, fund=Counter(A=30, B=30), assessed=Counter(A=4, B=4))
    repaid = replenish(taken, repaid_before=Draw(fund=Counter(A=10, B=10)), active={"A"})
    assert taken.less(repaid) == Draw(house=0, fund=Counter(B=20), assessed=Counter(B=4))
