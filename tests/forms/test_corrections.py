"""The corrections of a case, each reached from their index."""

from datetime import date

from auctions.models import Round
from defaults.models import Default
from members.models import Member
from tests.forms.browser import submits
from tests.forms.failed_member import agreed, follow, offers
from tests.house import DAILY_MARGINS, M


def correction(name, default, operator):
    return follow(name, operator.open("case-corrections", default.pk))


@submits("withdraw-suspension")
def test_two_officers_withdraw_a_suspension(house, operator, second_officer):
    default = house.suspend()
    review = correction("Withdraw the suspension", default, operator).press("Review", reason="It was Y that failed.")
    agreed(review, second_officer)
    assert Member.objects.get(code="Z").suspended_on is None
    index = operator.open("case-corrections", default.pk)
    assert "It was Y that failed." in index.words
    assert not offers("Change the resources", index)


@submits("change-date")
def test_two_officers_change_the_default_date(house, operator, second_officer):
    form = correction("Change the date", house.suspend(), operator)
    agreed(form.press("Review", day="2020-03-18", reason="It failed on Wednesday."), second_officer)
    assert Default.objects.get().date == date(2020, 3, 18)


@submits("resources")
def test_changing_some_resources_takes_two_officers_and_a_reason_and_keeps_the_others(house, operator, second_officer):
    form = correction("Change the resources", house.suspend(margin=380), operator)
    no_reason = form.press("Review", customer_margin_cents="7.05", other_assets_cents="1,000,000", expect=400)
    review = no_reason.press("Review", reason="The bank has answered.")
    stored = Default.objects.values_list("margin_cents", "customer_margin_cents", "other_assets_cents")
    assert stored.get() == (380 * M, 0, 0)
    agreed(review, second_officer)
    assert stored.get() == (380 * M, 7_05, 1 * M)


@submits("freeze-levels")
def test_freezing_the_levels_again_shows_the_new_ones_and_voids_the_open_round(house, operator, second_officer):
    default = house.open_round().auction.lot.default
    house.load_margins(DAILY_MARGINS | {"A": 100 * M, "D": 400 * M})
    review = correction("Freeze the levels again", default, operator).press("Review", reason="A and D were swapped.")
    assert "A: a level of 10%, from 40%." in review.words
    agreed(review, second_officer)
    assert Round.objects.get().voided


def test_the_index_says_why_a_correction_is_no_longer_possible(house, operator):
    index = operator.open("case-corrections", house.settled_default().pk)
    assert "suspended? It is too late to correct that. The default is settled." in index.words
    assert offers("Change the resources", index)
    for too_late in ("Withdraw the suspension", "Change the date", "Freeze the levels again", "Withdraw the lot"):
        assert not offers(too_late, index)


def test_an_auditor_reads_the_index_and_is_offered_nothing(house, signed_in):
    index = signed_in(house.person("auditor")).open("case-corrections", house.suspend().pk)
    assert "Is the default date wrong?" in index.words
    assert not offers("Change the date", index)
