import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.stack.clients import Browser
from tests.stack.processes import wait_for

pytestmark = pytest.mark.faults


class Monitor:
    """What an operator can see from now on."""

    def __init__(self, house):
        self._house = house
        self._web = house.site.web
        self._seen = len(self._web.log())

    def health(self, query=""):
        response = Browser(self._web.url).get(f"/healthz{query}")
        return response.status_code, response.json()["status"]

    def metrics(self, *names):
        families = text_string_to_metric_families(self._house.api("one").http.get("/metrics").text)
        values = {family.name: family.samples[0].value for family in families}
        return [values[f"closeout_{name}"] for name in names]

    def await_event(self, event):
        def events():
            lines = self._web.log()[self._seen :].splitlines()
            return [json.loads(line)["event"] for line in lines if line.startswith("{") and line.endswith("}")]

        wait_for(lambda: event in events(), f"{event} in the log")


@pytest.mark.parametrize("name", ["beat", "worker"])
def test_a_stalled_sweep_shows_in_health_metrics_and_log_until_it_recovers(case, house, stack, name):
    monitor = Monitor(house)
    process = stack.processes[name]
    assert monitor.health("?strict") == (200, "ok")
    process.kill()
    monitor.await_event("sweep.stalled")
    assert (monitor.health(), monitor.health("?strict")) == ((200, "degraded"), (503, "degraded"))
    case.bid_all()
    case.set_deadline()
    assert monitor.metrics("sweep_stalled", "rounds_overdue") == [1, 1]

    process.start(wait=False)
    monitor.await_event("sweep.recovered")
    case.await_state("closed")
    assert monitor.health("?strict") == (200, "ok")
    assert monitor.metrics("sweep_stalled", "rounds_overdue") == [0, 0]
    assert case.downtime() == []  # the web server was idle, and up


def test_a_lost_database_shows_in_health_and_log_until_it_is_back(house, stack):
    monitor = Monitor(house)
    stack.postgres.kill()
    assert monitor.health() == (503, "down")
    monitor.await_event("database.down")
    stack.postgres.start()
    monitor.await_event("database.recovered")
    monitor.await_event("house.outage")
    wait_for(lambda: all(monitor.health("?strict") == (200, "ok") for _ in range(20)), "health to return")
