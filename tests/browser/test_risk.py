from datetime import timedelta

import pytest

from closeout.sample import market as made_up
from closeout.scenarios.playing import FIRST
from common import clock
from common.days import Calendar
from defaults.services import cases
from tests.risk.market import HISTORY

pytestmark = pytest.mark.browser


def test_an_operator_marks_a_lot_from_quotes_and_a_bidder_reads_its_risk(house, signed_in):
    operator = signed_in("operator")
    bidder = signed_in("bidder")
    chain = made_up.chain(Calendar().add(clock.today(), -1))
    operator.go("/house/market/").sees("None are loaded").press("Load quotes")
    operator.fill({"File": ("chain.csv", chain[:-20])}).press("Review").sees("cut off")
    operator.fill({"File": ("chain.csv", chain)}).press("Review").sees("index at 5,000.00").press("Load")
    operator.press("Load history").fill({"File": ("history.csv", HISTORY)}).press("Review", "Load").sees("Worst weeks")

    default = house.suspend()
    cases.record_finding(default, "Nothing else is feasible.", actor=FIRST)
    positions = f"underlying,type,strike,expiry,quantity\nSPX,put,4500,{clock.today() + timedelta(days=500)},-100000"
    operator.go(f"/house/defaults/{default.pk}/lots/new/").fill(
        {"Name": "Puts", "File": ("puts.csv", positions.encode())}
    )
    operator.press("Review", "Load").sees("The model's NAV is").press("Open for bids")
    operator.fill({"despite": True}).press("Review", "Open the auction")

    round = default.auctions.get().last_round
    bidder.go(f"/rounds/{round.pk}/terms/").press("Acknowledge for my firm")
    bidder.go(f"/rounds/{round.pk}/portfolio/").sees("Profit and loss", "Greeks by expiry", "Expected shortfall")
    assert bidder.download("XLSX")[1].startswith(b"PK")

    operator.go("/house/what-if/").fill({"Index move": "-35"}).press("Work it out").sees("index −35.0%", "No loss")
