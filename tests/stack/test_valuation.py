import pytest

from tests.risk.market import CHAIN, HISTORY
from tests.stack.clients import Api
from tests.stack.processes import wait_for

pytestmark = pytest.mark.stack


def test_a_valuation_is_spread_across_worker_processes(stack):
    api = Api(stack.url, stack.add_people(risk="operator")["risk"])
    for path, data in (("quotes", CHAIN), ("history", HISTORY)):
        assert api.http.post(f"market/{path}/", data=data, headers={"Content-Type": "text/csv"}).ok
    put = {"underlying": "SPX", "type": "put", "expiry": "2024-03-20", "style": "american", "quantity": -1}
    positions = [put | {"strike": str(strike)} for strike in range(4000, 6000, 100)]
    path = f"valuations/{api.send('valuations/', {'positions': positions}, expect=202)['id']}/"

    at_work = "SELECT count(*) FROM risk_piece WHERE claimed_until IS NOT NULL AND result IS NULL"
    wait_for(lambda: stack.sql(at_work)[0][0] > 1, "two workers to hold pieces at once")
    wait_for(lambda: api.read(path)["status"] == "done", "the valuation")
    prices = [float(mark["price"]) for mark in api.read(f"{path}marks/")["results"]]
    assert (len(prices), prices) == (20, sorted(prices))
