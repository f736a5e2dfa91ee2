"""The forms of members, their registers and their margins."""

from datetime import date

import pytest

from common.access import SYSTEM
from members.models import OTC_STEPS, Customer, Member, RiskMargin, ThirdParty
from members.services.firms import register_name
from tests.forms.browser import submits, upload
from tests.house import M


def stored(code, *columns):
    return Member.objects.values_list(*columns).get(code=code)


@submits("member-add")
def test_a_new_member_is_not_yet_approved_for_otc_options(operator):
    operator.open("member-add").press("Save", member="oak", name="Oak Securities", deposit="15,000,000.25")
    assert stored("OAK", "name", "deposit_cents", "otc") == ("Oak Securities", 15 * M + 25, False)


@submits("member-edit")
def test_editing_a_member_keeps_its_approval_and_its_register(operator):
    operator.open("member-edit", "A").press("Save", name="Alder Capital", deposit="125,000,000")
    assert stored("A", "name", "deposit_cents", "otc") == ("Alder Capital", 125 * M, True)
    assert ThirdParty.objects.values_list("member", "name").get() == ("A", "Tern Fund")


@submits("member-otc")
def test_a_member_is_approved_only_with_every_step_ticked(operator):
    operator.open("member-otc", "N").press("Save", done=["registration"])
    member = Member.objects.get(code="N")
    assert (member.otc, list(member.otc_steps)) == (False, ["registration"])

    operator.open("member-otc", "N").press("Save", done=list(OTC_STEPS))
    assert Member.objects.get(code="N").otc


@submits("member-otc")
def test_the_house_withdraws_an_approval_and_gives_it_again(operator):
    operator.open("member-otc", "A").press("Save", done=["registration"], withdrawn_by_house=True)
    assert stored("A", "otc", "otc_withdrawn") == (False, True)
    assert "Withdrawn by the house" in operator.open("member", "A").text

    operator.open("member-otc", "A").press("Save", done=list(OTC_STEPS))
    assert stored("A", "otc", "otc_withdrawn") == (True, False)


@submits("member-release")
def test_a_firm_turns_two_person_release_on_and_off(firm_administrator):
    for required in (True, False):
        firm_administrator.open("member-release", "A").press("Save", required=required)
        assert Member.objects.get(code="A").two_person_release is required


@submits("third-party-add", "customer-add")
def test_a_firm_registers_a_third_party_and_a_customer(firm_administrator):
    firm_administrator.open("third-party-add", "A").press("Register", name="Wren Partners")
    firm_administrator.open("customer-add", "A").press("Register", name="Plover")
    assert list(ThirdParty.objects.values_list("member", "name")) == [("A", "Tern Fund"), ("A", "Wren Partners")]
    assert list(Customer.objects.values_list("member", "name")) == [("A", "Plover")]


@submits("third-party-withdraw", "customer-withdraw")
def test_a_firm_withdraws_a_third_party_and_a_customer(firm_administrator):
    register_name(Customer, Member.objects.get(code="A"), "Plover", actor=SYSTEM)
    firm_administrator.open("third-party-withdraw", "A", ThirdParty.objects.get().pk).press("Withdraw")
    assert (ThirdParty.objects.count(), Customer.objects.count()) == (0, 1)
    firm_administrator.open("customer-withdraw", "A", Customer.objects.get().pk).press("Withdraw")
    assert Customer.objects.count() == 0


@submits("members-import")
def test_an_import_adds_and_corrects_members_only_after_its_preview(operator):
    table = "member,deposit,name,otc\nOAK,15000000.25,Oak Securities,no\nB,95000000,Birch,yes\n"
    preview = operator.open("members-import").press("Review", file=upload(table))
    assert "1 to add, 1 to correct and 0 unchanged." in preview.text
    assert not Member.objects.filter(code="OAK").exists()

    preview.press("Load")
    assert stored("OAK", "name", "deposit_cents", "otc") == ("Oak Securities", 15 * M + 25, False)
    assert stored("B", "name", "deposit_cents", "otc") == ("Birch", 95 * M, True)


@submits("margins-import")
@pytest.mark.parametrize(
    ("decimal_mark", "date_order", "day", "cents"),
    [(".", "mdy", date(2020, 1, 3), 1_25), (",", "dmy", date(2020, 3, 1), 1250_00)],
)
def test_an_ambiguous_file_of_margins_is_read_as_the_form_says(operator, decimal_mark, date_order, day, cents):
    table = "member;account;date;risk_margin\nB;customer;01/03/2020;1.250\n"
    form = operator.open("margins-import")
    form.press("Review", file=upload(table), decimal_mark=decimal_mark, date_order=date_order).press("Load")
    assert RiskMargin.objects.values_list("member", "date", "cents").get(account="customer") == ("B", day, cents)
