"""Closing a case, paying out what it leaves, and making good the fund."""

from django.urls import reverse

from closeout.scenarios.playing import agree
from defaults.models import Default, Payout
from defaults.services import fund
from defaults.services.exit_actions import MakeTrade
from tests.forms.browser import submits
from tests.forms.failed_member import agreed, suspend_with_a_book
from tests.house import M


def sell_one_of_larks_longs(default):
    terms = {"side": "customer", "customer_id": "Lark", "instruction": "By letter."}
    agree(MakeTrade(default.pk, member="A", series="CALL", quantity=1, cash_cents=200_00, **terms))


@submits("case-close", "payout")
def test_a_surplus_is_paid_out_only_once_two_officers_close_the_case(house, operator, second_officer):
    default = house.suspend(margin=380, customer_margin_cents=5 * M)
    house.settle(default)
    assert "Nothing is payable" in operator.open("payout", default.pk).words

    agreed(operator.open("case-close", default.pk), second_officer)
    assert Default.objects.get().closed_at
    review = operator.open("payout", default.pk, query="?payee=estate").press("Review")
    assert not Payout.objects.exists()
    review.press("Record")
    assert Payout.objects.values_list("payee", "amount_cents").get() == ("estate", 420 * M)

    operator.open("payout", default.pk).press("Review").press("Record")
    assert Payout.objects.values_list("payee", "amount_cents").last() == ("customers", 5 * M)
    assert "All paid" in operator.open("payout", default.pk).words


def test_a_case_that_cannot_be_closed_says_what_is_left(house):
    default = suspend_with_a_book(house)
    refusal = house.browser("operator").get(reverse("case-close", args=[default.pk]))
    assert refusal.status_code == 409
    assert "still has open contracts" in refusal.text
    assert "has not been settled" in refusal.text


def test_no_more_is_recorded_as_paid_than_the_officer_reviewed(house, operator):
    default = suspend_with_a_book(house)
    sell_one_of_larks_longs(default)
    review = operator.open("payout", default.pk, query="?payee=owner&customer=Lark").press("Review")
    sell_one_of_larks_longs(default)
    assert "What is payable has changed" in review.press("Record", expect=400).words
    assert not Payout.objects.exists()


@submits("replenish")
def test_replenishment_makes_good_what_each_deposit_lost(house, operator):
    operator.open("replenish", house.settled_default().pk).press("Review").press("Record")
    # C and D pay Priority Charges of $50m and $30m. A, B, C and N share $20m as 120 to 90 to 80 to 80.
    assert Default.objects.get().replenished["fund"] == {
        "A": 6_486_486_49,
        "B": 4_864_864_87,
        "C": 54_324_324_32,
        "D": 30_000_000_00,
        "N": 4_324_324_32,
    }


def test_one_member_makes_good_its_own_deposit(house, operator):
    review = operator.open("replenish", house.settled_default().pk).press("Review", member="D")
    assert "D has made good $30,000,000.00" in review.words
    review.press("Record")
    assert sorted(+fund.unreplenished(Default.objects.get())) == ["A", "B", "C", "N"]
