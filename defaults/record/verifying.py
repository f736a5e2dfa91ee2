"""Checking a record by the rules that it was made under, with no database, server or settings."""

from dataclasses import dataclass, field
from typing import Any

from common.errors import Conflict, Invalid
from common.formats import Format
from common.signing import Json, is_signed, key_id
from defaults.record.format_1 import checking as format_1
from defaults.record.format_2 import checking as format_2
from defaults.record.verdict import Trusted, Verdict, require

_RECORD = Format("The record", readers={1: format_1.check_record, 2: format_2.check_record})


@dataclass(frozen=True)
class Verified:
    title: str
    key: str
    public_key: str
    audit_head: str
    findings: list[str]
    taken_on_trust: list[Trusted] = field(default_factory=list)


def verify(record: Any, expected_key: str = "") -> Verified:
    """`expected_key` is a key's ID or the public key itself. Without it, anyone could have signed."""
    try:
        _require_signed(record, expected_key)
        body = record["body"]
        verdict = _check_in_its_format(body)
        return Verified(
            title=verdict.title,
            key=record["key"],
            public_key=body["public_keys"][record["key"]],
            audit_head=body["audit_head"],
            findings=verdict.findings,
            taken_on_trust=verdict.taken_on_trust,
        )
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise Invalid(f"This is not a whole Closeout record ({type(error).__name__}: {error}).") from None


def _require_signed(record: Any, expected_key: str) -> None:
    body = record["body"]
    signer = record["key"]
    keys = body["public_keys"]
    require(set(record) == {"body", "key", "signature"}, "Something unsigned has been added to the record.")
    for stated_id, key in keys.items():
        require(key_id(key) == stated_id, "A key in the record does not match its ID.")
    require(is_signed(record, body["kind"], keys), "The signature does not match: the record has been altered.")
    if expected_key:
        require(expected_key in (signer, keys[signer]), f"The record is signed by key {signer}, not {expected_key}.")


def _check_in_its_format(body: Json) -> Verdict:
    try:
        check = _RECORD.reader_for(body)
    except Conflict as unknown_format:
        raise Invalid(unknown_format.message, code="does_not_verify") from None
    return check(body)
