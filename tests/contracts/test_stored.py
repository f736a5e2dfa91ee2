"""What the book stores. Every literal here is what the first release wrote, so none may change."""

import json
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from common.errors import Conflict
from contracts.assignment import Holder
from contracts.corporate import CorporateEvent
from contracts.eligibility import Ticket
from contracts.kinds import Credit, CrossRate, FixedReturn, OtcIndex, Stock, description_of, read_terms, write_terms
from contracts.listed_trades import ListedTicket
from contracts.models import Series
from contracts.stored import fingerprint, read_corporate_event, write_corporate_event

DAY = date(2024, 6, 21)
PUT = OtcIndex("SPX", "put", Decimal("5000.50"), DAY, style="american", settlement="open")
PUT_IDENTITY = "SPX 5,000.5 put, 21 Jun 2024, American, open"
TERMS = [
    (
        PUT,
        '{"underlying": "SPX", "type": "put", "strike": "5000.5", "expiry": "2024-06-21", "style": "american", '
        '"settlement": "open"}',
    ),
    (
        FixedReturn("XYZ", "finish_low", Decimal("100.00"), DAY, unit_property={"QRS": Fraction(1, 3)}),
        '{"underlying": "XYZ", "type": "finish_low", "strike": "100", "expiry": "2024-06-21", "amount": 10000, '
        '"multiplier": 100, "unit_shares": "1", "unit_property": {"QRS": "1/3"}, "unit_cash": "0"}',
    ),
    (
        Credit({"ACME": 1000_00}, last_trading_day=date(2024, 6, 14), expiry=DAY, confirmed=("ACME",)),
        '{"entities": {"ACME": 100000}, "last_trading_day": "2024-06-14", "expiry": "2024-06-21", "payout": "single", '
        '"multiplier": 100, "confirmed": ["ACME"]}',
    ),
    (
        CrossRate("EUR", "JPY", units=62_500, type="call", strike=Decimal("160.25"), expiry=DAY),
        '{"underlying": "EUR", "currency": "JPY", "units": 62500, "type": "call", "strike": "160.25", '
        '"expiry": "2024-06-21", "style": "european"}',
    ),
    (
        Stock("QRS", "call", Decimal(60), DAY, shares=33, standard_shares=100, multiplier=100, cash=Fraction(25, 2)),
        '{"underlying": "QRS", "type": "call", "strike": "60", "expiry": "2024-06-21", "shares": 33, '
        '"standard_shares": 100, "multiplier": 100, "cash": "25/2", "cash_in_lieu": "0"}',
    ),
]
MERGER = CorporateEvent("merger", "XYZ", DAY, date(2024, 6, 10), Decimal("1.50"), Fraction(3, 2), successor="QRS")
STORED_MERGER = (
    '{"kind": "merger", "underlying": "XYZ", "ex_date": "2024-06-21", "announced_on": "2024-06-10", "amount": "1.5", '
    '"ratio": "3/2", "successor": "QRS", "special": false, "market_price": "0", "fund_distribution": false, '
    '"ruling": ""}'
)
BUYER = Holder("A", "customer", "X")
SELLER = Holder("B", "firm")
TICKET = Ticket("T", BUYER, SELLER, PUT, Decimal("10.0"), premium_cents=500_00, premium_date=date(2024, 6, 11))


@pytest.mark.parametrize(("terms", "stored"), TERMS)
def test_terms_are_written_and_read_as_released(terms, stored):
    assert json.dumps(write_terms(terms)) == stored
    assert read_terms(terms.kind, json.loads(stored)) == terms


def test_a_corporate_action_is_written_and_read_as_released():
    assert json.dumps(write_corporate_event(MERGER)) == STORED_MERGER
    assert read_corporate_event(json.loads(STORED_MERGER)) == MERGER


@pytest.mark.parametrize(("terms", "stored"), TERMS)
def test_terms_of_an_unknown_version_are_refused(terms, stored):
    with pytest.raises(Conflict, match="has format 2"):
        read_terms(terms.kind, json.loads(stored) | {"format": 2})


def test_a_corporate_action_of_an_unknown_version_is_refused():
    with pytest.raises(Conflict, match="has format 2"):
        read_corporate_event(json.loads(STORED_MERGER) | {"format": 2})


@pytest.mark.parametrize(
    ("ticket", "released"),
    [
        (TICKET, "916b609b54c84d0f93a33bac2bd10dcc39318db28b360e822a3056907e766476"),
        (
            Ticket("T", BUYER, SELLER, None, None, None, None, trade_date=date(2024, 6, 10), faults=["Unreadable."]),
            "c9540c1f7163e24dc43209a215369d7bf552e661997fa30ca0255fce713e9274",
        ),
        (
            ListedTicket("L", BUYER, SELLER, series="S", quantity=10, price=Decimal("0.420")),
            "e3a6260ceee57a3d03ceaf3d27e19298955d59020758c7b1fd5d6d5b9e80daf3",
        ),
    ],
)
def test_a_ticket_keeps_its_released_fingerprint(ticket, released):
    assert fingerprint(ticket) == released


def test_an_otc_series_is_found_by_its_released_words():
    assert description_of(PUT) == PUT_IDENTITY


def test_a_new_field_and_new_wording_change_neither_what_is_stored_nor_a_series_identity():
    @dataclass(frozen=True)
    class Later(OtcIndex):
        multiplier: int = 1

        def __str__(self):
            return f"{super().__str__()}, multiplier {self.multiplier}"

    later = Later(**vars(PUT))
    series = Series().set_terms(later)
    assert series.details == write_terms(PUT)
    assert series.description == PUT_IDENTITY
    assert fingerprint(replace(TICKET, terms=later)) == fingerprint(TICKET)
