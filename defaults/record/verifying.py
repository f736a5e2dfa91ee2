"""Checking a record, with no database, server or settings."""

from dataclasses import dataclass
from typing import Any

from common.errors import Invalid
from common.signing import is_signed, key_id
from defaults.record.evidence import require
from defaults.record.format import FORMAT, HOUSE_RECORD, MEMBER_RECORD
from defaults.record.house_check import check_house_record
from defaults.record.member_check import check_member_record

_CHECKS = {HOUSE_RECORD: check_house_record, MEMBER_RECORD: check_member_record}


@dataclass(frozen=True)
class Verified:
    title: str
    key: str
    public_key: str
    audit_head: str
    findings: list[str]


def verify(record: Any, expected_key: str = "") -> Verified:
    """`expected_key` is a key's ID or the public key itself. Without it, anyone could have signed."""
    try:
        body, signer = record["body"], record["key"]
        keys = body["public_keys"]
        require(set(record) == {"body", "key", "signature"}, "Something unsigned has been added to the record.")
        require(all(key_id(key) == id for id, key in keys.items()), "A key in the record does not match its ID.")
        require(is_signed(record, body["kind"], keys), "The signature does not match: the record has been altered.")
        require(
            expected_key in ("", signer, keys[signer]), f"The record is signed by key {signer}, not {expected_key}."
        )
        require(body["format"] == FORMAT, f"The record has format {body['format']}, which this version does not read.")
        findings = _CHECKS[body["kind"]](body)
        default = body["default"]
        whose = f"Record for {body['member']}" if body["kind"] == MEMBER_RECORD else "Record"
        title = (
            f"{whose} of the {'DRILL' if default['drill'] else 'default'} of {default['member']} on {default['date']}"
        )
        return Verified(title, signer, keys[signer], body["audit_head"], findings)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise Invalid(f"This is not a whole Closeout record ({type(error).__name__}: {error}).") from None
