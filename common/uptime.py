"""Noticing that the house was down, or that its sweep has stalled."""

import logging
import signal
import time
from contextlib import suppress
from datetime import datetime, timedelta
from threading import Thread
from types import FrameType

from django.db import connection, transaction
from django.urls import get_resolver

from common import clock
from common.locks import lock
from common.models import Heartbeat, Outage

logger = logging.getLogger(__name__)

WEB, SWEEP = "web", "sweep"
BEAT = timedelta(seconds=0.5)
OUTAGE_AFTER = timedelta(seconds=5)  # a shorter silence may only be load
STALLED_AFTER = timedelta(seconds=15)
COMPLAIN_EVERY = timedelta(minutes=1)


@transaction.atomic
def beat(name: str, *, resuming: bool = False) -> None:
    """`resuming` is for a process that has just started, or has just got the database back."""
    lock(f"heartbeat:{name}")
    now = clock.now()
    heartbeat, _ = Heartbeat.objects.get_or_create(name=name, defaults={"at": now})
    # One that was itself away needs no benefit of the doubt: it asks only whether another kept the beat meanwhile.
    if name == WEB and (now - heartbeat.at > (2 * BEAT if resuming else OUTAGE_AFTER) or _restarted(heartbeat.at)):
        Outage.objects.create(start=heartbeat.at, end=now)
        logger.warning("The house was down from %s until %s.", heartbeat.at, now, extra={"event": "house.outage"})
    Heartbeat.objects.filter(name=name).update(at=now)


def _restarted(since: datetime) -> bool:
    """PostgreSQL can be back between two beats, having failed every bid in flight."""
    if connection.vendor != "postgresql":
        return False
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_postmaster_start_time()")
        return since < cursor.fetchone()[0] <= clock.now()


def outages(start: datetime, end: datetime) -> list[Outage]:
    """Those that overlap the period, with one that is not over yet."""
    last, now = Heartbeat.objects.filter(name=WEB).first(), clock.now()
    found = list(Outage.objects.filter(start__lt=end, end__gt=start))
    unrecorded = last and last.at < end and not any(outage.start == last.at for outage in found)
    if last and unrecorded and (now - last.at > OUTAGE_AFTER or _restarted(last.at)):
        found.append(Outage(start=last.at, end=now))
    return found


def sweep_age() -> timedelta | None:
    """How long ago a sweep went from beat, through the broker and a worker, to the database."""
    last = Heartbeat.objects.filter(name=SWEEP).first()
    return clock.now() - last.at if last else None


def is_stalled(age: timedelta | None) -> bool:
    return age is None or age > STALLED_AFTER


class _Alarm:
    """Logs a trouble when it begins, now and then while it lasts, and when it ends."""

    def __init__(self, trouble: tuple[str, str], relief: tuple[str, str]) -> None:
        self._trouble, self._relief = trouble, relief
        self._logged_at: float | None = None

    def set(self, ringing: bool) -> None:
        now = time.monotonic()
        if ringing and (self._logged_at is None or now - self._logged_at > COMPLAIN_EVERY.total_seconds()):
            self._logged_at, (event, message) = now, self._trouble
            logger.error(message, extra={"event": event})
        elif not ringing and self._logged_at is not None:
            self._logged_at, (event, message) = None, self._relief
            logger.warning(message, extra={"event": event})


class _Watch:
    """It keeps its connection between beats, since the pool would hide a lost one by replacing it."""

    def __init__(self) -> None:
        self.serving = True
        self._up_since: float | None = None
        self._database = _Alarm(
            ("database.down", "The database cannot be reached."), ("database.recovered", "The database is back.")
        )
        self._sweep = _Alarm(
            ("sweep.stalled", "The sweep has stalled. Check beat, Redis and the workers."),
            ("sweep.recovered", "The sweep is running again."),
        )

    def run(self) -> None:
        while self.serving:
            self.look()
            time.sleep(BEAT.total_seconds())

    def look(self) -> None:
        try:
            beat(WEB, resuming=self._up_since is None)
            self._up_since = self._up_since or time.monotonic()
            # The sweep may have been down with us, and gets time to come back.
            if time.monotonic() - self._up_since > STALLED_AFTER.total_seconds():
                self._sweep.set(is_stalled(sweep_age()))
        except Exception:  # any at all: were this thread to end, the house would seem down for ever
            self._up_since = None
            self._database.set(True)
            with suppress(Exception):
                connection.close()
                if pool := getattr(connection, "pool", None):
                    pool.check()  # or requests would find the dead connections one by one, with a pause after each
        else:
            self._database.set(False)


def start_watching() -> None:
    """In every web process: show that it takes bids, and log a stalled sweep, which cannot do so itself."""
    get_resolver().url_patterns  # noqa: B018  # until the views have loaded, no bid is taken
    watch = _Watch()
    watch.look()  # before the first request, which may ask about the outage that has just ended
    connection.close()
    Thread(target=watch.run, name="heartbeat", daemon=True).start()

    # A server that is told to stop refuses new connections at once, but may linger for its old ones.
    if callable(stop_server := signal.getsignal(signal.SIGTERM)):

        def stop(number: int, frame: FrameType | None) -> None:
            watch.serving = False
            stop_server(number, frame)

        signal.signal(signal.SIGTERM, stop)
