"""Noticing that the house was down, or that its sweep has stalled."""

import logging
import time
from datetime import datetime, timedelta
from threading import Thread

from django.db import Error, connection, transaction

from common import clock
from common.locks import lock
from common.models import Heartbeat, Outage

logger = logging.getLogger(__name__)

WEB, SWEEP = "web", "sweep"
BEAT = timedelta(seconds=1)
OUTAGE_AFTER = timedelta(seconds=5)
STALLED_AFTER = timedelta(seconds=15)


@transaction.atomic
def beat(name: str) -> None:
    lock(f"heartbeat:{name}")
    now = clock.now()
    heartbeat, _ = Heartbeat.objects.get_or_create(name=name, defaults={"at": now})
    if name == WEB and now - heartbeat.at > OUTAGE_AFTER:
        Outage.objects.create(start=heartbeat.at, end=now)
    Heartbeat.objects.filter(name=name).update(at=now)


def outages(start: datetime, end: datetime) -> list[Outage]:
    """Those that overlap the period, with one that is not over yet."""
    last, now = Heartbeat.objects.filter(name=WEB).first(), clock.now()
    found = list(Outage.objects.filter(start__lt=end, end__gt=start))
    if last and last.at < end and now - last.at > OUTAGE_AFTER and not any(o.start == last.at for o in found):
        found.append(Outage(start=last.at, end=now))
    return found


def sweep_age() -> timedelta | None:
    """How long ago a sweep went from beat, through the broker and a worker, to the database."""
    last = Heartbeat.objects.filter(name=SWEEP).first()
    return clock.now() - last.at if last else None


def is_stalled(age: timedelta | None) -> bool:
    return age is None or age > STALLED_AFTER


def start_watching() -> None:
    """In every web process: show that it is alive, and log a stalled sweep, which cannot do so itself."""

    def watch() -> None:
        quiet_until = time.monotonic() + STALLED_AFTER.total_seconds()
        while True:
            try:
                beat(WEB)
                if time.monotonic() > quiet_until and is_stalled(sweep_age()):
                    logger.error(
                        "The sweep has stalled. Check beat, Redis and the workers.", extra={"event": "sweep.stalled"}
                    )
                    quiet_until = time.monotonic() + 60
            except Error:
                logger.error("The database cannot be reached.", extra={"event": "database.down"})
            finally:
                connection.close()
            time.sleep(BEAT.total_seconds())

    Thread(target=watch, name="heartbeat", daemon=True).start()
