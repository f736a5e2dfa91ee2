import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from threading import Event

import pytest
from celery import Celery
from redis import Redis

pytestmark = pytest.mark.faults


@contextmanager
def every_task_twice(stack):
    """The worker listens to another queue, and gets each message twice there. Yields the names of the tasks."""
    url = stack.environment["REDIS_URL"]
    over = Event()
    names = set()

    def relay():
        while not over.is_set():
            if popped := redis.brpop("celery", timeout=0.2):
                redis.lpush("twice", popped[1], popped[1])
                names.add(json.loads(popped[1])["headers"]["task"])

    def switch(old, new):
        assert celery.control.add_consumer(new, reply=True, limit=1, timeout=30)
        assert celery.control.cancel_consumer(old, reply=True, limit=1, timeout=30)

    with closing(Redis.from_url(url)) as redis, Celery(broker=url, set_as_current=False) as celery:
        switch("celery", "twice")
        with ThreadPoolExecutor() as threads:
            relaying = threads.submit(relay)
            try:
                yield names
            finally:
                over.set()
                switch("twice", "celery")
        relaying.result()


def test_two_beats_and_two_workers_change_nothing(house, stack):
    second_beat = stack.add("beat")
    stack.add("worker", "--processes=2")
    case = house.declare()
    case.bid_all()
    case.close()
    case.finish()
    assert second_beat.running


@pytest.mark.xdist_group("undisturbed_drill")
def test_delivering_every_task_twice_changes_nothing(house, stack, undisturbed_drill):
    stack.worker.wait_until_healthy()
    with every_task_twice(stack) as names:
        case = house.declare()
        drill = house.start_drill()  # after the suspension, so that its snapshot is its twin's
        case.bid_all()
        case.close()
        case.finish()
        assert house.drill_result(drill) == undisturbed_drill
    assert {"auctions.sweep", "auctions.advance_round", "defaults.advance_drill", "common.send_notices"} <= names
    house.audit()
