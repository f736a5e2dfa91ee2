"""A member's deposit, and its approval for OTC options."""

import pytest

from common.access import SYSTEM
from common.errors import Invalid
from common.models import AuditEvent, Notice
from members.models import OTC_STEPS, Member
from members.services.firms import save_members, set_otc_steps
from tests.house import M, everything_stored


def member():
    return Member.objects.get(code="A")


def approval():
    return member().otc, member().otc_withdrawn


def withdraw():
    set_otc_steps(member(), ["registration"], withdrawn_by_house=True, actor=SYSTEM)


def feed(*, otc):
    save_members([{"member": "A", "deposit": 120 * M, "otc": otc}], actor=SYSTEM)


def test_the_house_and_the_firm_see_what_is_drawn_and_the_balance(house):
    Member.objects.filter(code="A").update(drawn_cents=45 * M)
    own = house.api("viewer", "A").read("members/A/")
    assert (own["deposit"], own["drawn"], own["balance"]) == ("120000000.00", "45000000.00", "75000000.00")
    assert house.api("auditor").read("members/")["results"][0] == own
    for page in (house.browser("viewer", "A").get("/firms/A/"), house.browser("auditor").get("/house/members/")):
        assert "$45,000,000" in page.text
        assert "$75,000,000" in page.text


def test_an_approval_that_ends_has_lapsed_unless_the_house_says_that_it_withdrew_it(house):
    set_otc_steps(member(), [], actor=SYSTEM)
    assert approval() == (False, False)
    feed(otc=True)
    feed(otc=False)
    assert approval() == (False, False)


def test_a_withdrawal_is_audited_and_the_firm_is_told_once(house):
    withdraw()
    withdraw()
    assert approval() == (False, True)
    assert AuditEvent.objects.filter(action="member.otc_checklist").first().detail["withdrawn_by_house"]
    assert Notice.objects.get(kind="member.otc_withdrawn").audience == "A"


def test_a_withdrawal_outlasts_a_feed_and_a_checklist_that_do_not_approve(house):
    withdraw()
    feed(otc=False)
    feed(otc=None)
    set_otc_steps(member(), ["registration", "index_licence"], actor=SYSTEM)
    assert approval() == (False, True)


def test_approval_through_a_feed_ends_a_withdrawal_on_record(house):
    withdraw()
    feed(otc=True)
    assert approval() == (True, False)
    assert AuditEvent.objects.filter(action="member.saved").last().detail == {"otc": True, "otc_withdrawn": False}


def test_an_approval_cannot_be_withdrawn_with_every_step_done(house):
    stored = everything_stored()
    with pytest.raises(Invalid, match="every step done"):
        set_otc_steps(member(), OTC_STEPS, withdrawn_by_house=True, actor=SYSTEM)
    assert everything_stored() == stored


def test_an_approval_is_withdrawn_and_given_again_over_the_api(house):
    api = house.api("operator")
    api.call("put", "members/A/otc-checklist/", {"done": [], "withdrawn_by_house": True})
    assert api.read("members/A/")["otc_withdrawn"] is True
    api.call("put", "members/A/otc-checklist/", {"done": list(OTC_STEPS)})
    assert api.read("members/A/")["otc_withdrawn"] is False
