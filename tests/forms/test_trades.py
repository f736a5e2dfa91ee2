"""The forms that move a failed member's contracts without a lot."""

import pytest

from contracts.models import Position
from defaults.models import Approval, CaseTrade
from defaults.services import cases
from tests.forms.books import all_positions
from tests.forms.browser import submits
from tests.forms.failed_member import agreed, hold_calls, suspend_with_a_book
from tests.house import M


@pytest.fixture
def default(house):
    return suspend_with_a_book(house)


@submits("trade-new")
def test_a_link_fills_in_the_position_and_the_trade_takes_its_signs_from_words(default, operator, second_officer):
    form = operator.open("trade-new", default.pk, query="?series=CALL&side=customer&customer=Wren&quantity=-10")
    assert "Z is short 100" in form.words
    review = form.press("Review", member="C", direction="out", amount="1,000,000")
    assert "C takes 10 short of CALL" in review.words
    assert "The house pays C $1,000,000.00" in review.words
    assert not CaseTrade.objects.exists()

    agreed(review, second_officer)
    assert CaseTrade.objects.values_list("quantity", "cash_cents", "customer_id").get() == (-10, -M, "Wren")
    assert ("C", "firm", "", -10) in all_positions()


def test_a_hedge_is_in_a_series_that_is_typed_by_name(default, operator, second_officer):
    hold_calls("OTHER", {"A": 1, "B": -1}, strike=70)
    form = operator.open("trade-new", default.pk)
    review = form.press("Review", member="B", series="OTHER", takes="short", quantity="7", direction="out", amount="50")
    assert "A hedge joins the firm account of Z: Long 7 of OTHER" in review.words
    agreed(review, second_officer)
    assert ("Z", "firm", "", 7) in all_positions()


def test_a_segregated_long_is_sold_only_on_its_owners_instruction(default, operator, second_officer):
    form = operator.open("trade-new", default.pk, query="?series=CALL&side=customer&customer=Lark&quantity=4")
    refused = form.press("Review", member="A", direction="in", amount="800", expect=400)
    assert "needs its owner's instruction" in refused.words
    agreed(refused.press("Review", instruction="By telephone, at 09:00."), second_officer)
    assert default.flows.values_list("amount_cents", "customer_id", "segregated").get() == (800_00, "Lark", True)


@pytest.mark.parametrize(
    ("mistake", "status", "cause"),
    [
        ({"quantity": "-5"}, 400, "without a sign"),
        ({"amount": "-5"}, 400, "without a sign"),
        ({"series": "NOPE"}, 404, "There is no series NOPE"),
        ({"member": "N"}, 400, "OTC"),
    ],
)
def test_a_trade_that_cannot_be_made_says_why(default, operator, mistake, status, cause):
    sound = {"member": "A", "series": "PUT", "takes": "short", "quantity": "5", "direction": "out", "amount": "5"}
    form = operator.open("trade-new", default.pk, query="?quantity=many")
    assert cause in form.press("Review", expect=status, **sound | mistake).words.partition("Trade or hedge")[2]
    assert not Approval.objects.filter(action="trade").exists()


@submits("cancel-offsetting")
def test_two_officers_cancel_positions_that_offset(house, operator, second_officer):
    hold_calls("CALL", {"Z": 8, "Z market_maker": -5, "B": -3})
    default = house.suspend()
    review = operator.open("cancel-offsetting", default.pk).press("Review")
    assert "5 long contracts of CALL cancel" in review.words
    agreed(review, second_officer)
    assert sorted(all_positions()) == [("B", "firm", "", -3), ("Z", "firm", "", 3)]


@submits("failed-position")
def test_adjusting_a_suspended_members_position_takes_two_officers(default, operator, second_officer):
    position = Position.objects.get(member="Z", series__name="PUT")
    form = operator.open("position", position.pk)
    review = form.press("Review", quantity="40", member="B", reason="It was booked to the wrong member.")
    assert cases.book_of(default).tally("firm").open == 100
    agreed(review, second_officer)
    assert ("B", "firm", "", -40) in all_positions()


def test_an_active_members_position_is_still_adjusted_by_one_officer(default, operator):
    assert operator.open("failed-position", Position.objects.get(member="A").pk).route == "position"
