"""The check of a record in format 1, once its signature is known to hold."""

from common.signing import Json
from defaults.record.format_1.house import check_house_record
from defaults.record.format_1.layout import HOUSE_RECORD, MEMBER_RECORD
from defaults.record.format_1.member import check_member_record
from defaults.record.verdict import Verdict

_CHECKS = {HOUSE_RECORD: check_house_record, MEMBER_RECORD: check_member_record}


def check_record(body: Json) -> Verdict:
    return _CHECKS[body["kind"]](body)
