"""Before the close, a price is in nothing that the house stores, queues or logs."""

import re
from base64 import b32decode, b64encode
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from celery import Celery
from django_otp.oath import totp
from redis import Redis

from tests.stack.clients import Browser
from tests.stack.processes import PATIENCE, wait_for

pytestmark = pytest.mark.faults

DOLLARS = 517_293_846
PRICE = "517293846.71"
CENTS = 51_729_384_671
PASSWORD = "a long test password"


def spellings():
    """The digits of the dollars also begin the plain price."""
    texts = [f"{CENTS}", *(f"{DOLLARS:,}".replace(",", mark) for mark in ("", ",", ".", " ", "%2C"))]
    found = [f"{DOLLARS:x}", f"{CENTS:x}"]
    for text in texts:
        found += [text, text.encode().hex(), *in_base64(text)]
    return found


def in_base64(text):
    """Celery sends base64, in which a text has three forms, by where it starts. Their ends depend on its neighbours."""
    for bytes_before, letters_before in ((0, 0), (1, 2), (2, 3)):
        encoded = b64encode(bytes(bytes_before) + text.encode()).decode().rstrip("=")
        yield encoded[letters_before:-1]


def holding_the_price(places):
    return {name for name, text in places.items() if any(spelling in text for spelling in spellings())}


@contextmanager
def redis_traffic(stack):
    """Yields a list, which holds every command once the block has ended."""
    commands = []

    def listen():
        while (command := monitor.next_command()["command"]) != "ECHO over":
            commands.append(command)

    redis = Redis.from_url(stack.environment["REDIS_URL"], socket_timeout=PATIENCE)
    with closing(redis), redis.monitor() as monitor, ThreadPoolExecutor() as threads:
        listening = threads.submit(listen)
        try:
            yield commands
        finally:
            redis.echo("over")
        listening.result()


@pytest.fixture
def every_statement_logged(stack):
    stack.sql("ALTER SYSTEM SET log_statement = 'all'")
    stack.sql("SELECT pg_reload_conf()")
    yield
    stack.sql("ALTER SYSTEM RESET log_statement")
    stack.sql("SELECT pg_reload_conf()")


def signed_in(stack, name):
    person = f"from members.models import Person; person = Person.objects.get(username={name!r})"
    stack.shell(f"{person}; person.set_password({PASSWORD!r}); person.save()")
    browser = Browser(stack.url)
    page = browser.submit(browser.get("/sign-in/"), username=name, password=PASSWORD)
    key = b32decode(re.search(r'<code id="key">(\w+)<', page.text)[1])
    browser.submit(page, code=f"{totp(key):06}")
    return browser


def places(stack, traffic):
    dump = stack.run("pg_dump", stack.environment["DATABASE_URL"])
    # Sessions are compressed, so the dump would not show what they hold.
    sessions = (
        "from django.contrib.sessions.models import Session as S; print([s.get_decoded() for s in S.objects.all()])"
    )
    logs = {f"{name} log": process.log() for name, process in stack.processes.items()}
    return {"dump": dump, "sessions": stack.shell(sessions), "Redis": "\n".join(traffic)} | logs


@pytest.mark.parametrize("text", [PRICE, f"{CENTS}", "$517,293,846.71", PRICE.encode().hex(), f"{CENTS:x}"])
def test_the_search_knows_each_spelling(text):
    assert holding_the_price({"here": f"price={text};", "not here": "price=517293847.71;"}) == {"here"}


@pytest.mark.usefixtures("every_statement_logged")
def test_a_price_is_in_no_dump_queue_or_log_before_the_close(case, house, stack):
    api = house.api("A")
    browser = signed_in(stack, "b")
    sheets = f"{case.round}/sheets/"

    def send(percent, expect, price=f"-{PRICE}"):
        return api.send(
            sheets, {"lines": [{"percent": percent, "price": price}]}, expect=expect, **{"Idempotency-Key": "planted"}
        )

    def type_in(percent, step):
        line = {"percent": percent, "payer": "house", "price": "517,293,846.71", "third_party": ""}
        return browser.submit(browser.get(f"/{case.round}/bid/"), step=step, **line)

    with redis_traffic(stack) as traffic:
        assert send("1", 400)["code"] == "under_minimum"
        assert send("50", 400, price=f"-{PRICE}x")["code"] == "invalid"
        assert PRICE in str(send("50", 201))
        assert PRICE in str(send("50", 201))  # the stored answer
        assert send("60", 409)["code"] == "idempotency_conflict"
        assert type_in("1", "submit").status_code == 400
        assert "Check your sheet" in type_in("50", "review").text
        assert "Your sheet is accepted" in type_in("50", "submit").text
        sent = len(traffic)
        wait_for(lambda: any("common.send_notices" in command for command in traffic[sent:]), "the next sweep")
    assert case.state == "open"
    found = places(stack, traffic)
    assert "auctions_sheet" in found["postgres log"]
    assert holding_the_price(found) == set()

    # The control: the same search finds the price once it has been put in each place on purpose.
    with redis_traffic(stack) as traffic, Celery(broker=stack.environment["REDIS_URL"], set_as_current=False) as celery:
        stack.sql("CREATE TABLE planted AS SELECT convert_to(%s, 'UTF8') AS bytes", PRICE)
        celery.send_task("no.such.task", [PRICE])
        Browser(stack.url).get("/sign-in/", headers={"Host": PRICE})
        wait_for(lambda: "no.such.task" in stack.worker.log(), "the worker to complain")
    assert holding_the_price(places(stack, traffic)) >= {"dump", "Redis", "postgres log", "web log", "worker log"}
