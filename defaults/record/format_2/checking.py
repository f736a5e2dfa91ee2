"""The check of a record in format 2, once its signature is known to hold."""

from common.signing import Json
from defaults.record.format_1.layout import HOUSE_RECORD
from defaults.record.format_2.house import check_house_record
from defaults.record.format_2.layout import RECORD_KIND
from defaults.record.format_2.member import check_member_record
from defaults.record.verdict import Verdict


def check_record(body: Json) -> Verdict:
    RECORD_KIND(body["kind"], "body.kind")
    if body["kind"] == HOUSE_RECORD:
        return check_house_record(body)
    return check_member_record(body)
