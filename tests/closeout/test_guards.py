import json
import logging
import sys

import pytest
from django.test import RequestFactory

from auctions.models import Sheet
from common import tasks
from common.access import SYSTEM
from common.logs import JsonFormatter
from common.notices import add_channel
from members.services.firms import set_two_person_release
from tests.closeout.test_access import PEOPLE
from tests.common.test_notices import receiver  # noqa: F401
from tests.house import everything_stored
from tests.support import readable_text

PLANTED = "517293846"
SHEET = {"lines": [{"percent": "100", "price": f"-{PLANTED}.71"}]}


def shows_price(text):
    return PLANTED in text.replace(",", "")


def downloads_of(address, response):
    """The addresses of the files that a page offers, or of a file's workbook form."""
    formats = [format for format in ("csv", "xlsx", "pdf", "json") if f'format={format}"'.encode() in response.content]
    if "Content-Disposition" in response:
        formats.append("xlsx")
    return [f"{address}?format={format}" for format in formats]


def seen_by(tour, *person):
    """The addresses at which this person finds the price."""
    browser = tour.house.browser(*person)
    program = tour.house.api(*person)
    found = []
    for route, address in tour.addresses():
        client = program if route.is_api else browser
        response = client.get(address)
        files = [browser.get(download) for download in downloads_of(address, response)]
        if any(shows_price(readable_text(each.content)) for each in (response, *files)):
            found.append(address)
    return found


@pytest.mark.slow
def test_a_planted_price_is_nowhere_to_be_found_before_the_close(tour, house, receiver, mailoutbox, caplog):  # noqa: F811
    caplog.set_level(logging.DEBUG)
    receiver.statuses = [204] * 100
    for audience in ("", "A", "B"):
        add_channel(audience, receiver.address, actor=SYSTEM)
        add_channel(audience, "desk@test.example", actor=SYSTEM)
    path = f"rounds/{tour.open.pk}/sheets/"
    alder = house.api("bidder", "A")
    for held in (False, True):
        set_two_person_release(house.person("bidder").member, held, actor=SYSTEM)
        alder.send(path, SHEET, **{"Idempotency-Key": str(held)})
    alder.send(path, {"lines": SHEET["lines"] * 2}, expect=400)
    typed = {"percent": "100", "payer": "house", "price": f"{PLANTED}.71", "step": "submit", "prices_confirmed": "on"}
    assert house.browser("bidder", "A").post(f"/rounds/{tour.open.pk}/bid/", typed).status_code == 302
    for _ in range(5):
        tasks.send_notices.apply()

    assert f"/api/v1/sheets/{Sheet.objects.last().pk}/" in seen_by(tour, "viewer", "A")  # the search does find it
    others = [person for person in PEOPLE.values() if "A" not in person] + [("firm_administrator", "B")]
    for person in others:
        assert seen_by(tour, *person) == [], person
    assert receiver.received
    assert mailoutbox
    sent = [receiver.received, [(mail.subject, mail.body) for mail in mailoutbox], caplog.text]
    assert not shows_price(repr([*sent, everything_stored()]))


def test_a_crash_on_the_bid_path_is_logged_without_the_words_of_its_exception():
    try:
        int(f"{PLANTED}.71")
    except ValueError:
        record = logging.makeLogRecord({"msg": "Failed", "levelname": "ERROR", "exc_info": sys.exc_info()})
    assert shows_price(json.loads(JsonFormatter().format(record))["error"])
    record.request = RequestFactory().post("/api/v1/rounds/1/sheets/")
    assert not shows_price(JsonFormatter().format(record))


def test_a_runaway_reader_is_limited_but_can_still_bid_and_slows_no_colleague(house, settings, monkeypatch):
    round = house.open_round()
    alder = house.api("bidder", "A")
    monkeypatch.setattr("common.rates._next_free", {})
    settings.RATE_LIMIT = (0.001, 5)
    statuses = [alder.get("/api/v1/rounds/").status_code for _ in range(7)]
    assert statuses[:4] + statuses[-1:] == [200, 200, 200, 200, 429]
    alder.send(f"rounds/{round.pk}/sheets/", SHEET, expect=201)
    assert house.api("viewer", "A").read("rounds/")["count"] == 1


def test_the_longest_sheet_fits_every_limit_on_the_page_and_over_rest(house):
    round = house.open_round()
    lines = [{"percent": "0.1", "price": "-500000000.00", "third_party": "Tern Fund"}] * 1_000
    alder = house.api("bidder", "A")
    alder.send(f"rounds/{round.pk}/sheets/", {"lines": lines}, expect=201)
    typed = {"percent": "0.1", "payer": "house", "price": "500,000,000", "third_party": "Tern Fund"}
    form = {name: [value] * 1_000 for name, value in typed.items()} | {"step": "submit"}
    assert house.browser("bidder", "A").post(f"/rounds/{round.pk}/bid/", form).status_code == 302
    assert alder.send(f"rounds/{round.pk}/sheets/", {"lines": lines * 40}, expect=413)["code"] == "too_large"


@pytest.mark.parametrize("path", ["/api/v1/margins/", "/house/margins/import/"])
def test_an_oversized_request_is_refused_before_it_is_read(client, db, path):
    assert client.post(path, CONTENT_LENGTH=str(60 * 2**20)).status_code == 413
