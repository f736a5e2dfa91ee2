"""Someone who can switch off the database's triggers is still found out."""

import pytest
from django.db import connection

from auctions.models import Round, Sheet
from common import audit, checkpoints
from common.access import SYSTEM
from common.models import AuditEvent
from defaults.services.integrity import faults
from tests.support import drop_triggers


def tamper(*statements):
    drop_triggers()
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


@pytest.fixture
def head(house):
    checkpoints.add_checkpoint()
    house.settled_default()
    checkpoints.add_checkpoint()
    assert checkpoints.add_checkpoint() is None
    assert list(faults(checkpoints.head())) == []
    return checkpoints.head()


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE common_auditevent SET actor = 'nobody' WHERE action = 'round.decided'", "altered or forged"),
        ("DELETE FROM common_auditevent WHERE action = 'round.decided'", "Removed"),
        ("DELETE FROM common_checkpoint WHERE number = 1", "missing or was replaced"),
        ("DELETE FROM common_checkpoint WHERE number = 2", "cut off"),
        (
            "UPDATE settlement_transfer SET amount = amount + 1 WHERE memo = 'Priority Charge'",
            "not those that were posted",
        ),
        ("DELETE FROM settlement_transfer WHERE reference LIKE '%settlement%'", "are missing"),
        ("DELETE FROM auctions_sheet WHERE member_id = 'D'", "acknowledged sheet"),
        ("UPDATE auctions_sheet SET member_id = 'N' WHERE member_id = 'D'", "not the one that was acknowledged"),
    ],
)
def test_tampering_is_found(head, statement, fault):
    tamper(statement)
    assert fault in " ".join(faults(head))


def test_a_row_that_commits_after_a_later_one_is_signed_next_time(house):
    for action in ("slow", "quick"):
        audit.record(SYSTEM, action, "test")
    slow = AuditEvent.objects.get(action="slow")
    tamper("DELETE FROM common_auditevent WHERE action = 'slow'")  # as if it had not committed yet
    checkpoints.add_checkpoint()
    slow.save(force_insert=True)
    assert list(faults()) == []
    assert checkpoints.add_checkpoint().signed["body"]["rows"] == [[slow.pk, slow.pk]]
    assert list(faults()) == []


def test_a_format_that_cannot_be_read_is_one_more_fault_and_hides_no_other(head):
    drop_triggers()
    AuditEvent.objects.filter(action="ledger.posted").update(detail={"format": 9})
    Round.objects.update(manifest={"body": {"format": 9}})
    Sheet.objects.filter(member="D").update(receipt={"body": {"format": 9}})
    found = " ".join(faults(head))
    for fault in ("altered or forged", "A ledger posting has format 9", "A manifest has", "A receipt has"):
        assert fault in found
