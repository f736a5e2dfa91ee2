from datetime import UTC, datetime

import pytest

from auctions.sheet_format import Content
from auctions.sheets import Line
from auctions.stored import sheets
from auctions.stored.manifests import digests_in_manifest, write_manifest
from auctions.stored.receipts import digest_in_receipt, write_receipt
from common.errors import Conflict
from common.signing import canonical

NOON = datetime(2020, 3, 20, 12, tzinfo=UTC)
CONTENT = Content("r", "A", [Line(125_000, -50_500_000_001, "Tern Fund")], short=True, nonce="n")
SHEET_1 = (
    b'{"lines":[{"percent":"12.5000","price":"-505000000.01","third_party":"Tern Fund"}],'
    b'"member":"A","nonce":"n","round":"r","short":true}'
)


def test_version_1_of_a_sheet_and_its_sealing_context_never_change():
    assert canonical(CONTENT.json) == SHEET_1
    assert Content.from_json(CONTENT.json) == CONTENT
    assert sheets.sealing_context("r", "A") == "sheet:r:A"


def test_version_1_of_a_receipt_never_changes():
    body = write_receipt(round_uid="r", member="A", digest="d", received_at=NOON)
    assert canonical(body) == (
        b'{"digest":"d","kind":"receipt","member":"A","received_at":"2020-03-20T12:00:00+00:00","round":"r"}'
    )
    assert digest_in_receipt({"body": body}) == "d"


def test_version_1_of_a_manifest_never_changes():
    body = write_manifest(round_uid="r", deadline=NOON, digests=["b", "a"])
    assert canonical(body) == (
        b'{"deadline":"2020-03-20T12:00:00+00:00","digests":["a","b"],"kind":"manifest","round":"r"}'
    )
    assert digests_in_manifest({"body": body}) == ["a", "b"]


@pytest.mark.parametrize(
    ("read", "stored"),
    [
        (Content.from_json, {"format": 2}),
        (digest_in_receipt, {"body": {"format": 2}}),
        (digests_in_manifest, {"body": {"format": 2}}),
    ],
)
def test_a_later_version_is_refused_and_not_misread(read, stored):
    with pytest.raises(Conflict, match="has format 2, which this version does not read"):
        read(stored)
