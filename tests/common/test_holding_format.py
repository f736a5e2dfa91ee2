import json
from dataclasses import fields, replace
from datetime import date
from decimal import Decimal

import pytest

from common.errors import Conflict
from common.holding_format import holding_record, stored_holding
from common.holdings import Holding

BARE = Holding(
    underlying="SPX",
    type="put",
    strike=Decimal("3000.50"),
    expiry=date(2021, 12, 17),
    style="european",
    settlement="close",
    multiplier=1,
    quantity=0,
    mark=None,
)
FULL = replace(BARE, mark=Decimal("0.00"), symbol="SPXW  211217P03000500", series="S1", payout=Decimal("1E+2"))
BARE_JSON = (
    '{"underlying": "SPX", "type": "put", "strike": "3000.5", "expiry": "2021-12-17", "style": "european", '
    '"settlement": "close", "multiplier": 1, "quantity": 0}'
)
FULL_JSON = BARE_JSON[:-1] + ', "mark": "0", "symbol": "SPXW  211217P03000500", "series": "S1", "payout": "100"}'


@pytest.mark.parametrize(("holding", "stored"), [(BARE, BARE_JSON), (FULL, FULL_JSON)])
def test_version_1_is_written_and_read_byte_for_byte(holding, stored):
    assert json.dumps(holding_record(holding)) == stored
    assert stored_holding(json.loads(stored)) == holding


def test_every_field_of_a_holding_has_a_place_in_the_format():
    assert set(holding_record(FULL)) == {field.name for field in fields(Holding)}


def test_a_version_from_a_later_release_is_refused():
    with pytest.raises(Conflict, match="A stored position has format 2"):
        stored_holding(json.loads(BARE_JSON) | {"format": 2})
