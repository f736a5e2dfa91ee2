"""The sample house's case in mid-liquidation."""

from datetime import datetime

import pytest
from django.test import Client

from auctions.models import Round
from closeout import sample
from common import clock
from common.days import HOUSE_ZONE
from contracts.holdings import as_holding
from contracts.services.liquidation import cash_of, unpaid
from defaults.models import Default
from defaults.services import cases, closing, integrity, ports
from members.models import Person, Side
from risk.moves import NO_MOVE
from risk.services import market

PASSWORD = "a sample password"
STARTS = {
    "a weekday": "2027-03-10 11:00",
    "Good Friday": "2027-03-26 16:30",
    "a Saturday that ends a month": "2027-07-31 00:05",
    "the year's last night": "2027-12-31 23:50",
}


def started_at(text):
    return clock.fixed_at(datetime.fromisoformat(text).replace(tzinfo=HOUSE_ZONE))


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
@pytest.mark.slow
@pytest.mark.one_database("The demo runs on SQLite, and only the date differs here.")
def test_whenever_it_starts_the_sample_house_has_a_case_in_mid_liquidation_and_no_fault(db, start):
    with started_at(start):
        sample.build(PASSWORD)
        default = Default.objects.get(member="YEW")
        book = cases.book_of(default)
        assert closing.stage_of(default) == "liquidating"
        assert len({held.series.kind for held in book.positions()}) == 5
        assert list(default.ports.values_list("receiver", "state")) == [("BIRCH", "done"), ("ALDER", "offered")]
        assert [bool(trade.hedged) for trade in default.trades.all()] == [False, True]
        assert set(unpaid(cash_of(default.pk)).values_list("member", flat=True)) == {"CEDAR", "FIR"}
        assert book.tally(Side.CUSTOMER).segregated
        assert default.lots.get().is_in_book
        assert default.auctions.get().last_round.state == Round.State.OPEN

        still_open = [as_holding(held.series.name, held.series.terms, 1) for held in book.positions(lot=0)]
        prices = market.prices(still_open, market.required(), NO_MOVE)
        assert {price is None for price in prices} == {True, False}
        assert list(integrity.faults()) == []


def test_the_waiting_ports_receiver_can_sign_in_and_accept_it(db):
    with started_at(STARTS["a weekday"]):
        sample.build(PASSWORD)
        alder = Person.objects.get(username="alder")
        assert alder.check_password(PASSWORD)
        port = ports.ports_for(alder.actor).get()
        assert ports.answer_port(port, accept=True, actor=alder.actor).state == "accepted"
        assert ports.accepted_plan(ports.ports_for(alder.actor).get()).margin_cents > 0

        admin = Client()
        admin.force_login(Person.objects.get(username="admin"), "django.contrib.auth.backends.ModelBackend")
        assert "Yew" in admin.get(cases.case_path(port.default)).text
