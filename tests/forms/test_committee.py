from common.models import AuditEvent
from tests.forms.browser import submits


@submits("committee-terms")
def test_a_committee_member_with_no_seat_acknowledges_the_terms_once(house, signed_in):
    round = house.open_round()
    adviser = signed_in(house.person("committee", "N", name="adviser"))
    for _ in range(2):
        adviser.open("committee-terms", round.pk).press("Acknowledge for myself")
    recorded = AuditEvent.objects.get(action="terms.acknowledged_in_person")
    assert (recorded.actor, recorded.subject) == ("adviser", round.auction.subject)
