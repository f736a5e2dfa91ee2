"""The forms of the policy and of the addresses for notices."""

from datetime import time

from common.models import Channel, Policy
from tests.forms.browser import submits
from tests.house import M


@submits("policy-edit")
def test_every_field_of_the_policy_is_saved_and_shown_back_exactly(administrator):
    administrator.open("policy-edit").press(
        "Save",
        house_contribution_cents="5,000,000.01",
        assessment_cap_ppm="150.0001",
        fund_cents="900,000,000",
        otc_indexes="SPX NDX",
        otc_least_months=5,
        otc_least_short_dated="400,000",
        otc_least_medium_dated="50,000",
        credit_deadline="14:30",
        basket_margin_ppm="60",
        three_year_width_ppm="1.25",
        five_year_width_ppm="1.75",
        skew_width_ppm="0.4",
        confidentiality_terms="We will tell nobody.",
        automatic_extension_minutes="10",
        void_change_ppm="2.5",
        strict_approvals=True,
    )
    expected = {
        "id": 1,
        "house_contribution_cents": 5 * M + 1,
        "assessment_cap_ppm": 1_500_001,
        "fund_cents": 900 * M,
        "otc_indexes": "SPX NDX",
        "otc_least_months": 5,
        "otc_least_short_dated": 400_000,
        "otc_least_medium_dated": 50_000,
        "credit_deadline": time(14, 30),
        "basket_margin_ppm": 600_000,
        "three_year_width_ppm": 12_500,
        "five_year_width_ppm": 17_500,
        "skew_width_ppm": 4_000,
        "confidentiality_terms": "We will tell nobody.",
        "automatic_extension_minutes": 10,
        "void_change_ppm": 25_000,
        "strict_approvals": True,
    }
    assert Policy.objects.values().get() == expected

    administrator.open("policy-edit").press("Save")
    assert Policy.objects.values().get() == expected


@submits("channel-add", "channel-remove")
def test_addresses_are_added_for_a_firm_and_for_the_house_and_one_is_removed(administrator):
    administrator.open("channel-add").press("Add", audience="a", address="desk@a.example")
    administrator.open("channel-add").press("Add", address="duty@house.example")
    channels = Channel.objects.values_list("audience", "kind", "address")
    assert list(channels) == [("", "email", "duty@house.example"), ("A", "email", "desk@a.example")]

    administrator.open("channel-remove", Channel.objects.get(audience="A").pk).press("Remove")
    assert list(channels.all()) == [("", "email", "duty@house.example")]
