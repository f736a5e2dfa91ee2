"""The forms of daily settlement. A has exercised 10 calls, so it pays JPY 1,200,000 to B and collects EUR 10,000."""

from datetime import date, time

import pytest

from common import clock
from common.access import SYSTEM
from common.days import house_time
from common.models import Closure
from contracts.assignment import Holder
from contracts.failures import STEPS
from contracts.models import Obligation, Payment, Postponement
from contracts.services import failures
from contracts.services.decisions import Decision
from contracts.services.instructions import instruct
from contracts.services.payments import record_paid, record_part
from defaults.services.book import keep_up
from tests.forms.books import open_series
from tests.forms.browser import submits

DECISION = {"decided_by": "The treasurer", "reason": "It limits the loss."}
DECISION_TEXT = "Decided by The treasurer, and recorded by first: It limits the loss."
SETTLEMENT_DAY = date(2020, 3, 26)
NEXT_DAY = date(2020, 3, 27)
TAKEN_AFTER = {"pledge": "withhold", "sell": "withhold", "defer": "borrow", "buy_in": "direct_buy_in"}
STEPS_WITH_FIGURES = {"sell", "buy_in", "interest"}


def go_to(house, day):
    house.at(house_time(day, time(9, 30)))
    keep_up()


@pytest.fixture
def exercised(house):
    instruct(open_series("EURJPY"), Holder("A", "firm"), 10, actor=SYSTEM)
    go_to(house, date(2020, 3, 23))


@pytest.fixture
def unpaid(house, exercised):
    go_to(house, SETTLEMENT_DAY)
    return Payment.objects.get(member="A", currency="JPY")


def settlement_days():
    return set(Obligation.objects.values_list("settles_on", flat=True))


def owed_for_the_failure():
    return set(Obligation.objects.filter(cause="failure").values_list("member", "currency", "amount"))


def take_step(operator, payment, step, **figures):
    if step in TAKEN_AFTER:
        failures.take_step(payment, TAKEN_AFTER[step], failures.Figures(), Decision(**DECISION), actor=SYSTEM)
    review = operator.open("failure-step", payment.pk, step).press("Review", **figures, **DECISION)
    assert not payment.steps.filter(step=step).exists()
    review.press("Record")


@submits("paid")
def test_only_the_payments_ticked_are_recorded_as_paid(unpaid, operator):
    collect = Payment.objects.get(member="A", currency="EUR")
    operator.open("paid").press("Review", paid=[unpaid.pk, collect.pk]).press("Record as paid")
    assert set(Payment.objects.values_list("member", "currency", "state", "outstanding")) == {
        ("A", "JPY", "paid", 0),
        ("A", "EUR", "paid", 0),
        ("B", "JPY", "due", 1_200_000),
        ("B", "EUR", "due", -10_000_00),
    }


@submits("payment-part")
def test_a_part_payment_is_reviewed_and_lowers_what_is_outstanding(unpaid, operator):
    review = operator.open("payment-part", unpaid.pk).press("Review", amount="500,000")
    assert "A paid the house JPY 500,000" in review.text
    assert "A pays the house JPY 700,000" in review.text
    assert not unpaid.records.exists()
    review.press("Record as paid")
    assert Payment.objects.values_list("state", "outstanding").get(pk=unpaid.pk) == ("due", -700_000)


@submits("payment-reverse")
def test_one_record_is_reversed_and_then_all_that_are_left(unpaid, operator):
    record_part(unpaid, 500_000, actor=SYSTEM)
    record_paid([unpaid.pk], actor=SYSTEM)
    form = operator.open("payment-reverse", unpaid.pk)
    review = form.press("Review", record=unpaid.records.first().pk, reason="It was B's wire.")
    assert "JPY 500,000 no longer counts as paid" in review.text
    assert unpaid.records.count() == 2
    review.press("Reverse it")
    assert Payment.objects.values_list("state", "outstanding").get(pk=unpaid.pk) == ("due", -500_000)

    operator.open("payment-reverse", unpaid.pk).press("Review", reason="So was the rest.").press("Reverse it")
    assert Payment.objects.get(pk=unpaid.pk).outstanding == -1_200_000
    assert "So was the rest." in operator.open("payment", unpaid.pk).text


@submits("move")
def test_a_series_settlement_is_moved(exercised, operator):
    form = operator.open("move")
    review = form.press("Review", from_day=SETTLEMENT_DAY, to_day="2020-03-31", series="EURJPY", **DECISION)
    assert settlement_days() == {SETTLEMENT_DAY}
    review.press("Move it")
    assert settlement_days() == {date(2020, 3, 31)}
    assert Postponement.objects.values_list("series__name", "decision").get() == ("EURJPY", DECISION_TEXT)


@submits("early-debit")
def test_an_early_debit_falls_due_one_foreign_business_day_before(exercised, operator):
    form = operator.open("early-debit")
    form.press("Review", member="A", currency="JPY", day=SETTLEMENT_DAY, **DECISION).press("Require it")
    payment = Payment.objects.get()
    assert (payment.member_id, payment.currency, payment.amount) == ("A", "JPY", -1_200_000)
    assert payment.due_at == house_time(date(2020, 3, 25), time(9))


@submits("closure")
def test_a_closure_moves_its_days_settlement_to_the_next(exercised, operator):
    form = operator.open("closure")
    form.press("Review", day=SETTLEMENT_DAY, reason="A day of mourning.").press("Close the house that day")
    assert Closure.objects.values_list("day", "reason").get() == (SETTLEMENT_DAY, "A day of mourning.")
    assert settlement_days() == {NEXT_DAY}


@submits("failure-step")
@pytest.mark.parametrize("step", sorted(set(STEPS) - STEPS_WITH_FIGURES))
def test_a_step_that_has_no_figures_is_recorded_with_its_decision(unpaid, operator, step):
    take_step(operator, unpaid, step)
    assert unpaid.steps.values_list("step", "day", "decision").last() == (step, clock.today(), DECISION_TEXT)


@submits("failure-step")
def test_selling_what_was_withheld_credits_the_member_with_the_proceeds(unpaid, operator):
    take_step(operator, unpaid, "sell", sold="EUR", amount="10,700.25")
    assert Payment.objects.values_list("state", "outstanding").get(member="A", currency="EUR") == ("closed_out", 0)
    assert owed_for_the_failure() == {("A", "USD", 10_700_25)}


@submits("failure-step")
def test_a_buy_in_charges_its_cost_to_the_member_that_failed(unpaid, operator):
    take_step(operator, unpaid, "buy_in", buyer="B", quantity="500,000", amount="4,100.50", currency="EUR")
    assert Payment.objects.get(pk=unpaid.pk).outstanding == -700_000
    assert owed_for_the_failure() == {("A", "EUR", -4_100_50), ("B", "EUR", 4_100_50)}


@submits("failure-step")
def test_interest_is_charged_at_the_rate_typed_for_the_days_late(house, unpaid, operator):
    go_to(house, date(2020, 3, 31))
    record_paid([unpaid.pk], actor=SYSTEM)
    take_step(operator, unpaid, "interest", rate="3.6")
    assert owed_for_the_failure() == {("A", "JPY", -600)}  # five days, of a year of 360
