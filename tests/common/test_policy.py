"""The policy's choices for a liquidation."""

import pytest

from common.access import SYSTEM
from common.errors import Invalid
from common.models import HOUSE, AuditEvent, Notice, Policy
from common.money import WHOLE
from common.policy import set_policy


def test_a_change_over_one_percent_voids_a_round_and_approvals_are_not_strict_until_the_house_says_so(house):
    api = house.api("administrator")
    policy = api.read("policy/")
    assert (policy["void_change"], policy["strict_approvals"]) == ("1.0000", False)
    policy = api.call("put", "policy/", {"void_change": "100", "strict_approvals": True})
    assert (policy["void_change"], policy["strict_approvals"]) == ("100.0000", True)
    assert api.call("put", "policy/", {"void_change": "0"})["strict_approvals"] is True


@pytest.mark.parametrize("share_ppm", [-1, WHOLE + 1])
def test_the_change_that_voids_a_round_is_from_nothing_to_the_whole_lot(house, share_ppm):
    with pytest.raises(Invalid):
        set_policy(void_change_ppm=share_ppm, actor=SYSTEM)
    assert Policy.current().void_change_ppm == 10_000


def test_the_house_is_told_whenever_strict_approvals_are_turned_on_or_off(house):
    for strict in (True, True, False):
        set_policy(strict_approvals=strict, actor=SYSTEM)
    told = Notice.objects.filter(audience=HOUSE, kind="policy.strict_approvals").order_by("id")
    assert [notice.subject for notice in told] == ["Strict approvals are on", "Strict approvals are off"]
    assert AuditEvent.objects.filter(action="policy.changed").last().detail == {"strict_approvals": ["True", "False"]}
