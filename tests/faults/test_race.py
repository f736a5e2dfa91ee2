from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import pytest

from tests.faults.house import digest_of, now
from tests.faults.pausing import NOTICES, barrier, bid_across_the_deadline, waits_for_a_lock
from tests.stack.processes import wait_for

pytestmark = pytest.mark.faults


def test_the_close_waits_for_a_bid_in_flight_and_counts_it(case):
    bid_across_the_deadline(case)
    case.assert_every_acknowledged_bid_counts()
    case.finish()


def test_a_bid_that_arrives_during_the_close_is_refused(case, stack):
    case.bid_all()
    with ThreadPoolExecutor() as threads, barrier(stack, NOTICES) as notices:
        case.set_deadline()
        notices.await_writer()
        answer = threads.submit(case.bid, "A")
        wait_for(lambda: answer.done() or waits_for_a_lock(stack, "ShareLock"), "the bid to arrive")
    assert answer.result().json()["code"] == "too_late"
    case.finish()


def test_each_bid_of_a_rush_across_the_deadline_is_acknowledged_and_counted_or_refused(case):
    case.bid_all()
    with case.rush(threads_each=8) as answers:
        deadline = now() + timedelta(seconds=2)
        case.set_deadline(deadline)
        case.await_state("closed")
        wait_for(lambda: any(answer.status_code != 201 for answer in answers), "a refusal")
    assert {answer.json().get("code", answer.status_code) for answer in answers} == {201, "too_late"}
    stored = case.stored()
    assert sorted(map(digest_of, stored)) == sorted(map(digest_of, case.acknowledged))
    assert max(datetime.fromisoformat(sheet["receipt"]["body"]["received_at"]) for sheet in stored) < deadline
    assert case.downtime() == []
    case.finish()
