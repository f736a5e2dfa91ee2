"""Released names for the check of the house's record in format 1. `verifying.verify` checks any format."""

from common.signing import Json
from defaults.record.format_1 import house
from defaults.record.format_1.house_auctions import Sale

__all__ = ["Sale", "check_house_record"]


def check_house_record(body: Json) -> list[str]:
    return house.check_house_record(body).findings
