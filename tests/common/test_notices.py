import json
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from django.db import transaction

from common import delivery, keyring, queue, tasks
from common.access import SYSTEM
from common.errors import Invalid
from common.models import Delivery
from common.notices import add_channel, notify
from common.signing import is_signed


@pytest.fixture
def receiver():
    """A member's webhook on loopback, which answers with each of `statuses` in turn."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.statuses.pop(0))
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received = []
        server.address = f"http://127.0.0.1:{server.server_port}/hook"
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_webhook_is_signed_and_retried_until_it_is_taken(house, receiver):
    receiver.statuses = [500, 302, 204]
    add_channel("A", receiver.address, actor=SYSTEM)
    notify(["A", "B"], "test", "Subject", "Text")
    for wait in (0, 29, 1, 60, 3600):
        house.wait(timedelta(seconds=wait))
        tasks.send_notices.apply()
    assert len(receiver.received) == Delivery.objects.get(due_at=None, error="").attempts == 3
    assert is_signed(receiver.received[-1], "notice", keyring.public_keys())


def test_an_address_that_never_answers_well_is_given_up_on(house, receiver):
    receiver.statuses = [503] * 20
    add_channel("A", receiver.address, actor=SYSTEM)
    notify(["A"], "test", "Subject", "Text")
    for _ in range(20):
        tasks.send_notices.apply()
        house.wait(delivery.LONGEST_WAIT)
    assert Delivery.objects.get(due_at=None, sent_at=None).attempts == len(receiver.received) == delivery.MAX_ATTEMPTS


def test_a_drills_e_mail_says_so_and_text_cannot_add_a_header(house, mailoutbox):
    add_channel("A", "desk@a.example", actor=SYSTEM)
    notify(["A"], "test", "Lot\r\nBcc: x@b.example", "Text", drill=True)
    tasks.send_notices.apply()
    assert (mailoutbox[0].subject, mailoutbox[0].recipients()) == ("[DRILL] Lot Bcc: x@b.example", ["desk@a.example"])
    assert mailoutbox[0].body.startswith("DRILL.")


@pytest.mark.parametrize("address", ["desk", "ftp://127.0.0.1/x", "http://127.0.0.1/x"])
def test_an_address_is_e_mail_or_in_production_https(db, settings, address):
    settings.HTTPS = True
    with pytest.raises(Invalid):
        add_channel("A", address, actor=SYSTEM)


def test_a_broker_failure_after_the_commit_is_not_the_callers_failure(
    db, monkeypatch, caplog, django_capture_on_commit_callbacks
):
    monkeypatch.setattr("celery.canvas.Signature.apply_async", lambda *_, **__: 1 / 0)
    with django_capture_on_commit_callbacks(execute=True), transaction.atomic():
        queue.hurry("auctions.advance_round", 1)
    assert "The sweep will find the work" in caplog.text
