"""The forms of a default, and of its approvals."""

from datetime import date, timedelta

import pytest

from closeout.scenarios.playing import FIRST
from common import clock
from common.access import SYSTEM
from common.days import moment_words
from common.policy import set_policy
from defaults.models import Advice, Approval, Default
from defaults.services import approvals
from defaults.services.actions import Suspend
from members.models import Member, RiskMargin
from tests.forms.browser import submits
from tests.house import DAY, FIRMS, FULL_BIDS, M

PROPOSE = "Propose to a second officer"


def flows_of(default):
    return list(default.flows.values_list("side", "amount_cents", "memo", "recorded_by"))


@submits("declare", "approval")
def test_a_declaration_suspends_the_member_only_once_a_second_officer_approves(operator, second_officer):
    review = operator.open("declare").press(
        "Review",
        member="Z",
        day="2020-03-19",
        reason="It missed its morning payment.",
        margin_cents="380,000,000.01",
        customer_margin_cents="2,000,000",
        other_assets_cents="3,000,000",
    )
    assert not Approval.objects.exists()
    proposal = review.press(PROPOSE)
    assert Member.objects.get(code="Z").suspended_on is None

    second_officer.visit(proposal.address).press("Approve")
    default = Default.objects.get()
    assert (default.member_id, default.date, default.drill) == ("Z", date(2020, 3, 19), False)
    assert default.reason == "It missed its morning payment."
    assert default.margin_cents == 380 * M + 1
    assert default.customer_margin_cents == 2 * M
    assert default.other_assets_cents == 3 * M
    assert default.member.suspended_on == date(2020, 3, 19)
    assert Approval.objects.values_list("state", "proposed_by", "decided_by").get() == ("approved", "first", "second")


@submits("approval-reject")
def test_a_rejection_keeps_its_reason_and_suspends_nobody(second_officer):
    approval = approvals.propose(Suspend("Z", DAY.isoformat()), actor=FIRST)
    second_officer.open("approval-reject", approval.pk).press("Reject", note="It has paid.")
    assert Approval.objects.values_list("state", "decided_by", "note").get() == ("rejected", "second", "It has paid.")
    assert not Default.objects.exists()


def test_under_strict_approvals_a_proposal_says_when_it_lapses_and_then_that_it_has(house, second_officer):
    approval = approvals.propose(Suspend("Z", DAY.isoformat()), actor=FIRST)
    assert "lapses" not in second_officer.open("approval", approval.pk).words
    set_policy(strict_approvals=True, actor=SYSTEM)
    tomorrow = moment_words(clock.now() + timedelta(days=1))
    assert tomorrow in second_officer.open("approval", approval.pk).words
    assert tomorrow in second_officer.open("approvals").words

    house.wait(timedelta(days=1))
    approvals.lapse_old_proposals()
    assert "Lapsed" in second_officer.open("approvals").words
    words = second_officer.open("approval", approval.pk).words
    assert "Nothing was done" in words
    assert "Rejected" not in words


@submits("finding")
def test_the_finding_is_recorded(house, operator):
    operator.open("finding", house.suspend().pk).press("Record", finding="No dealer will quote the book.")
    assert Default.objects.get().finding == "No dealer will quote the book."


@submits("rate")
def test_a_rate_is_recorded_exactly_by_two_officers(house, operator, second_officer):
    review = operator.open("rate", house.suspend().pk).press("Review", currency="jpy", rate="0.009031")
    proposal = review.press(PROPOSE)
    assert Default.objects.get().rates == {}
    second_officer.visit(proposal.address).press("Approve")
    assert Default.objects.get().rates == {"JPY": "0.009031"}


@submits("advise")
def test_advice_is_recorded_under_its_author(house, signed_in):
    default = house.suspend()
    adviser = signed_in(house.person("committee", "B", name="adviser"))
    adviser.open("advise", default.pk).press("Record", text="Sell it as two lots.")
    advice = Advice.objects.get()
    assert (advice.default, advice.author, advice.text) == (default, "adviser", "Sell it as two lots.")


@submits("flow")
@pytest.mark.parametrize(("direction", "cents"), [("out", -45 * M - 50), ("in", 45 * M + 50)])
def test_a_flow_takes_its_sign_from_the_direction_chosen(house, operator, direction, cents):
    default = house.suspend()
    form = operator.open("flow", default.pk)
    review = form.press("Review", memo="Listed options", direction=direction, amount="45,000,000.50", side="customer")
    assert flows_of(default) == []
    review.press("Record")
    assert flows_of(default) == [("customer", cents, "Listed options", "first")]


@submits("flow")
def test_going_back_to_edit_keeps_what_was_typed_and_a_double_click_records_once(house, operator):
    default = house.suspend()
    review = operator.open("flow", default.pk).press("Review", memo="Fees", direction="out", amount="100")
    corrected = review.press("Back to edit").press("Review", amount="250")
    corrected.press("Record")
    corrected.press("Record")
    assert flows_of(default) == [("firm", -250_00, "Fees", "first")]


@submits("month")
def test_two_officers_replace_a_month_that_has_no_margins(house, operator, second_officer):
    RiskMargin.objects.all().delete()
    house.load_margins(dict.fromkeys(FIRMS, 100 * M), month=date(2020, 1, 1))
    proposal = operator.open("month", house.suspend().pk).press(PROPOSE)
    assert Default.objects.get().substitute_month is None
    second_officer.visit(proposal.address).press("Approve")
    assert Default.objects.get().substitute_month == date(2020, 1, 1)


@submits("settle")
def test_two_officers_settle_a_default(house, operator, second_officer):
    default = house.decide(house.close(house.open_round(), FULL_BIDS)).auction.lot.default
    proposal = operator.open("settle", default.pk).press(PROPOSE)
    assert not default.settlements.exists()

    second_officer.visit(proposal.address).press("Approve")
    result = default.settlements.get().reckoning.result
    assert result.loss == 520 * M
    assert (result.defaulter_margin, result.defaulter_deposit) == (380 * M, 40 * M)
    assert (result.priority_charges, result.proportionate_charges) == (80 * M, 20 * M)


@submits("flow")
def test_a_flow_after_settlement_is_a_restatement_by_two_officers(house, operator, second_officer):
    default = house.settled_default()
    review = operator.open("flow", default.pk).press("Review", memo="Recovery", direction="in", amount="25,000,000")
    proposal = review.press(PROPOSE)
    assert default.settlements.count() == 1

    second_officer.visit(proposal.address).press("Approve")
    assert flows_of(default)[-1] == ("firm", 25 * M, "Recovery", "first, approved by second")
    assert [settlement.reckoning.result.loss for settlement in default.settlements.all()] == [520 * M, 495 * M]
