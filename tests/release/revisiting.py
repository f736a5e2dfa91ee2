"""Makes a release's visit again, to its upgraded house, and prints what happened as JSON."""

import html
import json
import re
import sys
from collections import Counter
from pathlib import Path

from tests.release.frozen import Release
from tests.release.starting import start_django

_MOST_OF_ONE_PAGE = 6  # enough for every default, lot and round


def revisit(release):
    from tests.release.visit import Visitor

    visitor = Visitor(release.json("people.json"))
    steps = release.json("visit.json.gz")
    # Signing in leaves audit rows, so the pages come after the reading and before the first change.
    first_change = next(number for number, step in enumerate(steps) if step["method"] != "GET")
    for step in steps[:first_change]:
        visitor.take(step)
    pages = {who: _follow_links(who) for who in ("admin", "b")}
    due_before_any_change = len(_cash_of_defaults())
    for step in steps[first_change:]:
        if step["path"] == "payments/paid/":
            visitor.take(step | {"body": {"payments": _unpaid()}})
            visitor.steps[-1]["body"] = step["body"]
        else:
            visitor.take(step)

    reader = Visitor(visitor.keys)
    settled = [each["id"] for each in reader.rows("defaults/") if each["status"] == "settled" and not each["drill"]]
    records = [reader.read(f"defaults/{id}/record/", who) for id in settled for who in ("admin", "a", "c")]
    return {
        "steps": visitor.steps,
        "pages": pages,
        "records": records,
        "due_before_any_change": due_before_any_change,
        "cash_of_defaults": _cash_of_defaults(),
    }


def _unpaid():
    """The release's own list has other IDs, since a default's cash made no payments then."""
    from contracts.models import Payment

    return list(Payment.objects.filter(state="due").values_list("id", flat=True))


def _cash_of_defaults():
    from common.money import money_text
    from contracts.models import Obligation

    net = Counter()
    for each in Obligation.objects.exclude(case_number=None):
        net[f"{each.settles_on} {each.member_id} {each.account} {each.currency}"] += each.amount
    return {account: money_text(cents) for account, cents in net.items()}


def _follow_links(who):
    """Signs in with the stored password and follows the links. Returns the status of each address."""
    from django.test import Client
    from django.urls import resolve

    from common import clock
    from tests.release.visit import NOW, PASSWORD

    browser = Client(SERVER_NAME="localhost", raise_request_exception=False)
    statuses = {}
    opened = Counter()
    with clock.fixed_at(NOW):
        browser.post("/sign-in/", {"username": who, "password": PASSWORD})
        waiting = ["/"]
        while waiting:
            address = waiting.pop(0)
            page = resolve(address).route
            if address not in statuses and opened[page] < _MOST_OF_ONE_PAGE:
                opened[page] += 1
                response = browser.get(address)
                statuses[address] = response.status_code
                links = re.findall(rb'<a [^>]*href="(/[^"?#]*)"', response.getvalue())
                waiting += [html.unescape(link.decode()) for link in links]
    return statuses


if __name__ == "__main__":
    start_django()
    print(json.dumps(revisit(Release(Path(sys.argv[1])))))
