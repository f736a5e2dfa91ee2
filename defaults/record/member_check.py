"""The released name for the check of a member's record in format 1. `verifying.verify` checks any format."""

from common.signing import Json
from defaults.record.format_1 import member


def check_member_record(body: Json) -> list[str]:
    return member.check_member_record(body).findings
