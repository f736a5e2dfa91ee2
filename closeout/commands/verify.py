"""`closeout verify`"""

import json
from argparse import Namespace
from dataclasses import asdict

from closeout.commands.terminal import read_file
from common.documents.text import printable
from common.errors import Invalid, Refusal
from common.exact_json import read_json
from defaults.record.verifying import verify as verify_record

LARGEST_RECORD = 1_000 * 2**20


def verify(args: Namespace) -> None:
    try:
        verified = verify_record(read_json(read_file(args.record, LARGEST_RECORD), str(args.record)), args.key)
    except Refusal as refusal:
        if args.json:
            print(json.dumps({"verified": False, "fault": refusal.message}))
        raise Invalid(f"NOT VERIFIED. {refusal.message}") from None
    if args.json:
        print(json.dumps({"verified": True} | asdict(verified)))
        return
    trust = "as expected." if args.key else "which you should compare with the house's, or pass with --key."
    lines = [f"{verified.title}: verified.", f"Signed by key {verified.key}, {trust}", *verified.findings]
    print(printable("\n  ".join(lines)))
