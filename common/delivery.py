"""Sending what is in the outbox, at least once."""

import json
from datetime import datetime, timedelta
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import send_mail
from django.db.models import F

from common import clock, keyring
from common.documents import DRILL_NOTICE
from common.models import Channel, Delivery, Notice

MAX_ATTEMPTS = 12
FIRST_RETRY = timedelta(seconds=30)
LONGEST_WAIT = timedelta(hours=1)
TIMEOUT_SECONDS = 5
# Less than the time between sweeps, so that slow addresses cannot fill the workers that also close rounds.
BATCH_TIME = timedelta(seconds=1)
_BATCH_SIZE = 500
_LONGEST_ERROR = 300


def send_due() -> None:
    started = clock.now()
    due = Delivery.objects.filter(due_at__lte=started).select_related("notice", "channel").order_by("due_at", "id")
    for delivery in due[:_BATCH_SIZE]:
        now = clock.now()
        if now - started > BATCH_TIME:
            return
        if _claim(delivery, now):
            _attempt(delivery, now)


def _claim(delivery: Delivery, now: datetime) -> bool:
    """Booking the retry first is the claim: two workers cannot both send, and a crash only delays."""
    unclaimed = Delivery.objects.filter(pk=delivery.pk, attempts=delivery.attempts)
    return bool(unclaimed.update(attempts=F("attempts") + 1, due_at=_retry_at(now, delivery.attempts)))


def _retry_at(now: datetime, earlier_attempts: int) -> datetime | None:
    """The wait doubles each time. None is for the last attempt."""
    if earlier_attempts + 1 >= MAX_ATTEMPTS:
        return None
    return now + min(FIRST_RETRY * 2**earlier_attempts, LONGEST_WAIT)


def _attempt(delivery: Delivery, now: datetime) -> None:
    row = Delivery.objects.filter(pk=delivery.pk)
    try:
        if delivery.channel.kind == Channel.Kind.WEBHOOK:
            _post(delivery.notice, delivery.channel.address)
        else:
            _mail(delivery.notice, delivery.channel.address)
    except (OSError, HTTPException, ValueError) as error:
        row.update(error=f"{type(error).__name__}: {error}"[:_LONGEST_ERROR])
    else:
        row.update(sent_at=now, due_at=None, error="")


def _mail(notice: Notice, address: str) -> None:
    paragraphs = []
    if notice.drill:
        paragraphs.append(DRILL_NOTICE)
    if notice.body:
        paragraphs.append(notice.body)
    paragraphs.append(settings.BASE_URL + notice.path)
    send_mail(notice.subject, "\n\n".join(paragraphs), from_email=None, recipient_list=[address])


def _post(notice: Notice, address: str) -> None:
    body = {
        "kind": "notice",
        "id": notice.pk,
        "event": notice.kind,
        "audience": notice.audience,
        "at": notice.at.isoformat(),
        "drill": notice.drill,
        "subject": notice.subject,
        "text": notice.body,
        "url": settings.BASE_URL + notice.path,
    }
    url = urlsplit(address)
    target = url.path or "/"
    if url.query:
        target += f"?{url.query}"
    # http.client follows no redirect, so a notice goes only where the administrator said.
    connection_class = HTTPSConnection if url.scheme == "https" else HTTPConnection
    connection = connection_class(url.hostname or "", url.port, timeout=TIMEOUT_SECONDS)
    try:
        signed = json.dumps(keyring.sign(body))
        connection.request("POST", target, body=signed, headers={"Content-Type": "application/json"})
        status = connection.getresponse().status
    finally:
        connection.close()
    if not 200 <= status < 300:
        raise HTTPException(f"the address answered {status}")
