"""Sending what is in the outbox, at least once."""

import json
from datetime import timedelta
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


def send_due() -> None:
    started = clock.now()
    due = Delivery.objects.filter(due_at__lte=started).select_related("notice", "channel").order_by("due_at", "id")
    for delivery in due[:500]:
        now = clock.now()
        if now - started > BATCH_TIME:
            return
        # Booking the retry first is the claim: two workers cannot both send, and a crash only delays.
        last = delivery.attempts + 1 >= MAX_ATTEMPTS
        retry_at = None if last else now + min(FIRST_RETRY * 2**delivery.attempts, LONGEST_WAIT)
        row = Delivery.objects.filter(pk=delivery.pk)
        if not row.filter(attempts=delivery.attempts).update(attempts=F("attempts") + 1, due_at=retry_at):
            continue
        try:
            (_post if delivery.channel.kind == Channel.Kind.WEBHOOK else _mail)(
                delivery.notice, delivery.channel.address
            )
        except (OSError, HTTPException, ValueError) as error:
            row.update(error=f"{type(error).__name__}: {error}"[:300])
        else:
            row.update(sent_at=now, due_at=None, error="")


def _mail(notice: Notice, address: str) -> None:
    parts = [DRILL_NOTICE if notice.drill else "", notice.body, settings.BASE_URL + notice.path]
    send_mail(notice.subject, "\n\n".join(filter(None, parts)), None, [address])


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
    # http.client follows no redirect, so a notice goes only where the administrator said.
    kind = HTTPSConnection if url.scheme == "https" else HTTPConnection
    connection = kind(url.hostname or "", url.port, timeout=TIMEOUT_SECONDS)
    try:
        target = (url.path or "/") + (f"?{url.query}" if url.query else "")
        connection.request("POST", target, json.dumps(keyring.sign(body)), {"Content-Type": "application/json"})
        status = connection.getresponse().status
    finally:
        connection.close()
    if not 200 <= status < 300:
        raise HTTPException(f"the address answered {status}")
