from datetime import UTC, datetime

import pytest

from common import audit
from common.audit_format import read_checkpoint
from common.errors import Conflict
from defaults.services.proposal_format import StoredAction, read_action
from settlement.ledger_format import is_as_posted
from settlement.snapshot import Reckoning

READERS = {
    "A checkpoint": read_checkpoint,
    "A ledger posting": lambda stored: is_as_posted([], stored),
    "A proposal": lambda stored: read_action(StoredAction("settle", stored)),
    "A settlement": Reckoning.from_json,
}


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("version", [99, "1", True])
def test_a_format_that_this_version_does_not_know_is_refused_by_name(name, version):
    with pytest.raises(Conflict, match=f"{name} has format {version}, which this version does not read"):
        READERS[name]({"format": version})


def test_an_audit_rows_mac_covers_the_same_bytes_as_in_the_first_release():
    covered = audit.content(
        datetime(2024, 6, 3, 14, tzinfo=UTC), "Łódź desk", "round.closed", "auction:1", {"b": 1, "a": "2"}
    )
    assert (
        covered
        == rb'["2024-06-03T14:00:00+00:00","\u0141\u00f3d\u017a desk","round.closed","auction:1",{"a":"2","b":1}]'
    )
