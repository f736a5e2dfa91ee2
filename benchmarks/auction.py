"""Speed at the deadline."""

import json
import sys
from collections.abc import Iterator
from fractions import Fraction
from itertools import cycle, islice
from operator import attrgetter
from random import Random
from uuid import uuid4

from auctions.clearing import Bid, Demand, clear, recommend
from benchmarks.load import Tally, post, send
from benchmarks.measuring import Figure, fastest, in_own_house
from tests.stack.harness import Stack
from tests.stack.processes import wait_for

REQUESTS, TURNS = 2_500, 3
SHEET = {"lines": [{"percent": "0.1500", "price": f"-50{line}0000000.25"} for line in range(10)]}


def measure() -> Iterator[Figure]:
    yield from _clearing()
    yield from _growth()
    with Stack(DJANGO_SETTINGS_MODULE="benchmarks.stock.settings") as stack:
        yield from _bids(stack)


def _clearing() -> Iterator[Figure]:
    """Bids total 120%, so most lines win."""
    random = Random(1)
    bids = [
        Bid(-random.randrange(5 * 10**10, 6 * 10**10), random.randint(1, 23), f"M{n % 105:03}") for n in range(100_000)
    ]

    def clear_round() -> None:
        demand = Demand(bids)
        advice = recommend(demand, Fraction(10**10), Fraction(1))
        assert clear(demand, advice.outcome, advice.price_cents).sold_ppm == 10**6

    clearing, sorting = fastest(clear_round, lambda: sorted(bids, key=attrgetter("price_cents")))
    yield Figure("clearing_vs_sort", clearing / sorting, at_most=3)
    yield Figure("clearing_ms", 1000 * clearing)


def _growth() -> Iterator[Figure]:
    small, large = (in_own_house("benchmarks.houses.whole_default", *size) for size in ((500, 20), (5_000, 200)))
    yield Figure("growth", large["seconds"] / small["seconds"], at_most=12)
    yield Figure("whole_default_seconds", large["seconds"])
    yield Figure("whole_default_megabytes", large["megabytes"], at_most=1_000)


def _bids(stack: Stack) -> Iterator[Figure]:
    stack.run(sys.executable, "-m", "django", "migrate", "--run-syncdb")
    house = json.loads(stack.shell("from benchmarks.houses import print_open_round; print_open_round()"))
    path = f"/api/v1/rounds/{house['round']}/sheets/"

    def sheets(retryable: bool = False) -> list[bytes]:
        return [
            post(path, SHEET, Authorization=f"Bearer {key}", **({"Idempotency_Key": str(uuid4())} if retryable else {}))
            for key in islice(cycle(house["keys"]), REQUESTS)
        ]

    row = {"percent": 1500, "price": -500000000025}
    rows = [post("/stock/", row, Authorization=f"Token {token}") for token in islice(cycle(house["tokens"]), REQUESTS)]
    ports, warm, stock, ours, keyed, doubled = [stack.web.port], Tally(), Tally(), Tally(), Tally(), Tally()
    send(ports, rows[:400] + sheets()[:400], warm)
    for _ in range(TURNS):
        for requests, tally in ((rows, stock), (sheets(), ours), (sheets(retryable=True), keyed)):
            send(ports, requests, tally)
    yield Figure("bids_vs_stock_drf", ours.per_second / stock.per_second, at_least=1)
    yield Figure("bids_per_second", ours.per_second)
    yield Figure("bids_p99_ms", ours.p99_ms)
    yield Figure("stock_drf_p99_ms", stock.p99_ms)
    yield Figure("idempotent_bids_vs_stock_drf", keyed.per_second / stock.per_second)

    ports.append(stack.add("web").port)
    stack.add("worker")
    send(ports, sheets()[:400], warm)
    send(ports, sheets() + sheets(), doubled)
    yield Figure("two_servers_bids_per_second", doubled.per_second)
    yield Figure("two_servers_p99_ms", doubled.p99_ms)

    acknowledged = 800 + sum(len(tally.latencies) for tally in (ours, keyed, doubled))
    lost = acknowledged - stack.sql("SELECT count(*) FROM auctions_sheet")[0][0]
    yield Figure("errors", abs(lost) + sum(tally.errors for tally in (warm, stock, ours, keyed, doubled)), at_most=0)

    stack.sql("UPDATE auctions_round SET closes_at = clock_timestamp() + interval '1 second', reminded = true")
    ranked = "SELECT extract(epoch FROM clock_timestamp() - closes_at) FROM auctions_round WHERE state = 'closed'"
    yield Figure("deadline_to_result_seconds", float(wait_for(lambda: stack.sql(ranked), "the close")[0][0]))
