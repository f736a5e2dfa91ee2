"""`closeout verify`"""

import json
from argparse import Namespace

from closeout.commands.terminal import read_file
from common.documents.text import printable
from common.errors import Invalid, Refusal
from common.exact_json import read_json
from common.signing import Json
from defaults.record.verifying import Verified
from defaults.record.verifying import verify as verify_record

LARGEST_RECORD = 1_000 * 2**20


def verify(args: Namespace) -> None:
    try:
        record = read_json(read_file(args.record, LARGEST_RECORD), str(args.record))
        verified = verify_record(record, expected_key=args.key)
    except Refusal as refusal:
        if args.json:
            print(json.dumps({"verified": False, "fault": refusal.message}))
        raise Invalid(f"NOT VERIFIED. {refusal.message}") from None
    if args.json:
        print(json.dumps(_as_json(verified)))
    else:
        print(printable(_as_text(verified, key_was_expected=bool(args.key))))


def _as_json(verified: Verified) -> Json:
    return {
        "verified": True,
        "title": verified.title,
        "key": verified.key,
        "public_key": verified.public_key,
        "audit_head": verified.audit_head,
        "findings": verified.findings,
        "taken_on_trust": [{"what": trusted.what, "fields": trusted.fields} for trusted in verified.taken_on_trust],
    }


def _as_text(verified: Verified, *, key_was_expected: bool) -> str:
    lines = [f"{verified.title}: verified."]
    if key_was_expected:
        lines.append(f"  Signed by key {verified.key}, as expected.")
    else:
        lines.append(f"  Signed by key {verified.key}, which you should compare with the house's, or pass with --key.")
    lines.extend(f"  {finding}" for finding in verified.findings)
    lines.append("Taken on trust:")
    lines.extend(f"  {trusted.what}" for trusted in verified.taken_on_trust)
    return "\n".join(lines)
