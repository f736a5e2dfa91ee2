from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import requests
from redis import Redis

from tests.faults.house import now
from tests.faults.pausing import NOTICES, barrier, barrier_at
from tests.stack.clients import Browser
from tests.stack.processes import wait_for

pytestmark = pytest.mark.faults

REASON = "Every firm had bid before the outage."


def await_recovery(stack):
    resumed = "SELECT 1 FROM common_heartbeat WHERE name = 'web' AND at > pg_postmaster_start_time()"
    wait_for(lambda: stack.sql(resumed), "the outage to end")
    # Enough requests for every web process to have a turn.
    wait_for(lambda: all(Browser(stack.url).get("/healthz").ok for _ in range(20)), "the web server to reconnect")


def test_a_close_whose_worker_is_killed_is_done_again_whole(case, stack):
    case.bid_all()
    with barrier(stack, NOTICES) as notices:
        case.set_deadline()
        assert {"auctions_round", "common_auditevent"} <= notices.await_writer()
        stack.worker.kill()
    assert case.state == "open"
    assert case.bid("A").json()["code"] == "too_late"
    stack.worker.start(wait=False)
    case.finish()


def test_a_close_during_which_postgresql_crashes_is_done_again_whole(case, stack):
    case.bid_all()
    with barrier(stack, NOTICES) as notices:
        case.set_deadline()
        assert "auctions_round" in notices.await_writer()
        stack.postgres.kill()
    stack.postgres.start()
    await_recovery(stack)
    case.finish(REASON)  # the crash came within a heartbeat of the deadline


@pytest.mark.xdist_group("undisturbed_drill")
def test_a_drill_whose_worker_is_killed_while_settling_ends_like_its_twin(house, stack, undisturbed_drill):
    # One transaction decides the last round, rehearses the settlement and posts it, so no table marks its end.
    with barrier_at(stack, "UPDATE ON defaults_approval", "NEW.action = 'settle'") as approval:
        drill = house.start_drill()
        assert {"defaults_settlement", "settlement_transfer"} <= approval.await_writer()
        stack.worker.kill()
    assert house.read(f"drills/{drill}/")["status"] == "running"
    stack.worker.start(wait=False)
    assert house.drill_result(drill) == undisturbed_drill
    house.audit()


def test_a_settlement_whose_web_server_is_killed_posts_nothing_and_can_be_approved_again(case, house, stack):
    case.bid_all()
    case.close()
    case.decide()
    case.sell_the_rest()
    approval = house.propose(f"{case.path}/settlement/")
    entries = house.read("ledger/")["count"]

    def approve():
        return house.api("two").send(approval, **{"Idempotency-Key": case.path})

    with ThreadPoolExecutor() as threads, barrier(stack, NOTICES) as notices:
        answer = threads.submit(approve)
        assert {"defaults_settlement", "settlement_transfer"} <= notices.await_writer()
        stack.web.kill()
    assert isinstance(answer.exception(), requests.ConnectionError)
    stack.web.start()
    assert house.read("ledger/")["count"] == entries
    assert approve() == approve()
    case.assert_undisturbed()


def test_a_web_server_killed_across_the_deadline_loses_no_bid_and_the_operator_is_told(case, stack):
    case.bid_all()
    with case.rush():
        stack.web.kill()
    case.set_deadline()
    stack.web.start()  # at once: a short outage counts too
    case.assert_the_operator_is_told_of_the_outage()
    case.finish(REASON)


def test_a_web_server_that_is_stopping_counts_as_down_while_it_lingers(case, stack):
    case.bid_all()
    with ThreadPoolExecutor() as threads, barrier(stack, "auctions_sheet") as sheets:
        in_flight = threads.submit(case.bid, "A")
        sheets.await_writer()
        stopped = threads.submit(stack.web.stop)
        last_beat = "SELECT 1 FROM common_heartbeat WHERE name = 'web' AND at < now() - interval '1.5 seconds'"
        wait_for(lambda: stack.sql(last_beat), "the heartbeat to stop")
        assert not stopped.done()
        case.set_deadline()
    assert (in_flight.result().status_code, stopped.result()) == (201, 0)
    stack.web.start()
    case.assert_the_operator_is_told_of_the_outage()
    case.finish(REASON)


def test_one_web_server_of_two_can_come_and_go_with_no_outage(case, stack):
    case.bid_all()
    stack.add("web", "--processes=1").kill()
    case.close()
    assert case.downtime() == []


def test_postgresql_crashing_in_a_rush_loses_no_acknowledged_bid(case, stack):
    case.bid_all()
    recoveries = stack.postgres.log().count("automatic recovery in progress")
    with case.rush() as answers:
        stack.postgres.kill()
        stack.postgres.start()
    assert stack.postgres.log().count("automatic recovery in progress") == recoveries + 1
    assert {answer.status_code for answer in answers} <= {201, 503}
    await_recovery(stack)
    case.close()
    assert len(case.downtime()) == 1
    case.finish(REASON)


def test_the_operator_is_told_if_postgresql_was_down_across_the_deadline_however_briefly(case, stack):
    case.bid_all()
    stack.postgres.kill()
    deadline = now()
    stack.postgres.start()
    case.set_deadline(deadline)
    await_recovery(stack)
    case.assert_the_operator_is_told_of_the_outage()
    case.finish(REASON)


def test_without_redis_bids_and_decisions_succeed_and_the_sweep_resumes_by_itself(case, stack):
    stack.redis.kill()  # it saves nothing, so it comes back empty
    case.bid_all()
    case.set_deadline()
    assert case.bid("A").json()["code"] == "too_late"
    stack.redis.start()
    case.await_state("closed")

    stack.redis.kill()
    case.decide()  # which schedules the second round, and cannot hurry it
    stack.redis.start()
    case.await_next_round()
    case.bid_all()
    with closing(Redis.from_url(stack.environment["REDIS_URL"])) as redis:
        case.set_deadline()
        redis.flushall()  # this time under the worker's open connections
    case.decide()
    case.settle()
    case.assert_undisturbed()


def test_a_worker_outlives_a_redis_that_dies_while_it_holds_tasks_that_it_has_not_started(case, stack):
    send_sweeps = "from closeout.celery import app; [app.send_task('auctions.sweep') for _ in range(6)]"
    stack.beat.kill()
    with barrier(stack, "common_heartbeat"), closing(Redis.from_url(stack.environment["REDIS_URL"])) as redis:
        stack.shell(send_sweeps)  # each blocks, and there are more of them than the worker has processes
        wait_for(lambda: redis.llen("celery") == 0, "the worker to take them all")
        logged = len(stack.worker.log())
        stack.redis.kill()
        wait_for(lambda: "Connection to broker lost" in stack.worker.log()[logged:], "the worker to notice")
    stack.redis.start()
    stack.beat.start()
    case.bid_all()
    case.close()
    assert stack.worker.running


def test_the_house_keeps_its_bids_when_every_process_is_killed_and_stops_cleanly_when_asked(case, stack):
    case.bid_all()
    for process in stack.usual:
        process.kill()
    stack.revive()
    case.close()
    assert len(case.downtime()) == 1
    case.finish(REASON)
    assert {process.name: process.stop() for process in reversed(stack.usual)} == {p.name: 0 for p in stack.usual}
