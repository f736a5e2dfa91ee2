"""A receipt: the house's signed word that it accepted a sheet, and when."""

from datetime import datetime

from common.formats import Format
from common.signing import Json

RECEIPT_KIND = "receipt"


def write_receipt(*, round_uid: str, member: str, digest: str, received_at: datetime) -> Json:
    """The body to sign, in version 1."""
    return {
        "kind": RECEIPT_KIND,
        "round": round_uid,
        "member": member,
        "digest": digest,
        "received_at": received_at.isoformat(),
    }


def digest_in_receipt(receipt: Json) -> str:
    """The digest of the sheet that a signed receipt is for."""
    body = receipt["body"]
    return _FORMAT.reader_for(body)(body)


def _read_version_1(body: Json) -> str:
    return body["digest"]


_FORMAT = Format("A receipt", readers={1: _read_version_1})
