import pytest

from closeout.scenarios.playing import FIRST
from common.access import SYSTEM
from common.errors import Conflict
from common.policy import set_policy
from defaults.reports.statement import statement
from defaults.services import cases, settling
from members.services.firms import save_members
from settlement.ledger import balances
from settlement.models import Transfer
from tests.defaults.liquidating import losing, restate
from tests.house import M


def fund_paid():
    return {
        account.split(":")[1]: -amount
        for (account, _), amount in balances(Transfer.objects.all()).items()
        if account.endswith(":fund")
    }


def test_bidding_enough_at_a_poor_price_is_no_protection(house):
    charges = house.settled_default().settlements.get().reckoning.result.charges
    assert [charges[member].priority for member in "ABCD"] == [0, 0, 50 * M, 30 * M]


def test_a_recovery_refunds_in_reverse_order_and_only_differences_are_posted(house):
    default = house.settled_default()
    posted = Transfer.objects.count()
    result = restate(default, 60)
    assert (result.proportionate_charges, result.priority_charges) == (0, 40 * M)
    assert fund_paid() == {"A": 0, "B": 0, "C": 25 * M, "D": 15 * M, "N": 0, "Z": 40 * M}
    assert Transfer.objects.count() == posted + 7  # the flow, four proportionate refunds and two priority ones
    assert "$15,000,000.00 goes back" in statement(default.settlements.last(), "D").sections[0].paragraphs[1]


def test_a_settled_default_takes_no_flow_except_by_restatement(house):
    with pytest.raises(Conflict, match="restating"):
        cases.record_flow(house.settled_default(), M, "Late", "firm", actor=FIRST)


def test_deposits_and_policy_are_those_that_stood_at_the_default(house):
    default = losing(house, "Z", 80)
    save_members([{"member": "A", "deposit": 0}, {"member": "NEW", "deposit": 999 * M}], actor=SYSTEM)
    set_policy(house_contribution_cents=40 * M, actor=SYSTEM)
    result = house.settle(default)
    assert (result.house_contribution, result.charges["A"].proportionate, "NEW" in result.charges) == (0, 12 * M, False)


def test_with_two_open_neither_defaulter_is_charged_and_the_later_draws_on_what_is_left(house):
    set_policy(house_contribution_cents=10 * M, actor=SYSTEM)
    first = losing(house, "Z", 350)
    second = losing(house, "D", 1_000)
    earlier = house.settle(first)
    later = house.settle(second)
    assert set(earlier.charges) == set(later.charges) == {"A", "B", "C", "N"}
    assert (earlier.house_contribution, earlier.proportionate_charges) == (10 * M, 300 * M)
    assert (later.house_contribution, later.proportionate_charges, later.assessments) == (0, 70 * M, 740 * M)
    assert later.uncovered == 160 * M


def test_a_restatement_cannot_take_what_a_later_default_has_taken(house):
    first = losing(house, "Z", 140)
    second = losing(house, "D", 300)
    house.settle(first)
    house.settle(second)
    result = restate(first, -50)
    assert (result.proportionate_charges, result.assessments) == (100 * M, 50 * M)
    assert fund_paid()["A"] == 120 * M


def test_a_survivor_that_then_fails_has_only_the_rest_of_its_deposit_until_replenishment(house):
    first = losing(house, "Z", 240)
    house.settle(first)
    assert house.settle(losing(house, "D", 20)).defaulter_deposit == 15 * M
    settling.record_replenishment(first, actor=FIRST)
    assert house.settle(losing(house, "C", 500)).defaulter_deposit > 78 * M


def test_a_flow_and_its_opposite_cancel_even_where_a_limit_bound_in_between(house):
    default = house.settled_default()
    before = restate(default, 80)
    house.suspend("D")
    restate(default, -30)
    assert restate(default, 30) == before


def test_what_a_restatement_takes_after_a_replenishment_is_not_there_for_the_next_default(house):
    first = losing(house, "Z", 50)
    house.settle(first)
    settling.record_replenishment(first, actor=FIRST)
    restate(first, -390)
    assert house.settle(losing(house, "D", 500)).charges["A"].proportionate == 3 * M


def test_a_member_that_has_failed_does_not_replenish(house):
    first = losing(house, "Z", 440)
    house.settle(first)
    second = losing(house, "D", 20)
    settling.record_replenishment(first, actor=FIRST)
    assert house.settle(second).defaulter_deposit == 0


def test_a_double_click_records_a_flow_once(house):
    default = house.suspend()
    operator = house.browser("operator")
    form = {"memo": "Costs", "direction": "out", "amount": "45", "side": "firm", "confirmed": "yes", "nonce": "n"}
    assert {operator.post(f"/house/defaults/{default.pk}/flow/", form).status_code for _ in range(2)} == {302}
    assert default.flows.get().amount_cents == -45_00
