"""The routes that were released as acting for one officer, with strict approvals off and on."""

from datetime import datetime, timedelta

import pytest

from common import clock
from defaults import tasks
from tests.defaults.programs import book as book
from tests.defaults.programs import officers as officers
from tests.release.openapi import openapi_document

ADJUSTMENT = {
    "series": "QRS",
    "giver": {"member": "Z", "account": "firm"},
    "receiver": {"member": "A", "account": "firm"},
    "quantity": 10,
    "reason": "Booked to the wrong member.",
}
RESOURCES = {"margin": "375000000"}
RATES = {"rates": {"EUR": "1.07"}}


def set_strict(book, strict):
    book.house.api("administrator").call("put", "policy/", {"strict_approvals": strict})


# Each of these returns a request, and the audit row that shows that it has acted.


def resources(officers, case):
    return ("put", f"{case}resources/", RESOURCES), "default.resources"


def rates(officers, case):
    return ("put", f"{case}rates/", RATES), "default.rates"


def adjustment(officers, case):
    return ("post", "positions/adjustments/", ADJUSTMENT), "position.adjusted"


def private_sale(officers, case):
    auction, round = officers.open_lot(case)
    officers.fail_round(round)
    return ("post", f"{auction}private-sale/", {"buyer": "B", "proceeds": "-510000000"}), "auction.sold_privately"


each_route = pytest.mark.parametrize("prepare", [resources, rates, adjustment, private_sale])


def times_done(officers, action):
    return officers.rows("audit/?page_size=1000", "action").count((action,))


@each_route
def test_without_strict_approvals_one_officer_acts_at_once(officers, prepare):
    request, action = prepare(officers, officers.suspend())
    assert officers.one.call(*request, expect=204) is None
    assert times_done(officers, action) == 1


@each_route
def test_under_strict_approvals_nothing_happens_until_a_second_officer_approves(book, officers, prepare):
    request, action = prepare(officers, officers.suspend())
    set_strict(book, strict=True)
    retry = {"Idempotency-Key": "once"}
    proposal = officers.one.call(*request, expect=202, **retry)
    assert officers.one.call(*request, expect=202, **retry) == proposal
    assert officers.one.send(f"approvals/{proposal['id']}/approval/", expect=403)["code"] == "second_person"
    assert times_done(officers, action) == 0
    assert officers.approve(proposal)["lapses_at"] is None
    assert times_done(officers, action) == 1


def test_a_private_sale_is_an_ending_of_its_own(officers):
    request, _ = private_sale(officers, officers.suspend())
    officers.one.call(*request)
    assert officers.rows("auctions/", "status", "ending") == [("sold", "sold_privately")]


def test_strict_approvals_bind_neither_a_drill_nor_an_active_members_positions(book, officers):
    set_strict(book, strict=True)
    drill = officers.one.send("drills/", {"member": "Z", "window_seconds": 3600})
    case = f"defaults/{drill['default']}/"
    officers.one.call("put", f"{case}resources/", RESOURCES, expect=204)
    officers.one.call("put", f"{case}rates/", RATES, expect=204)
    officers.one.send("positions/adjustments/", ADJUSTMENT, expect=204)
    assert officers.one.read(case)["margin"] == "375000000.00"
    assert book.held("QRS") == {"Z": 20, "A": 10, "B": -30}


def test_new_resources_for_a_settled_default_always_take_two_officers(book, officers):
    case = officers.suspend()
    officers.agree(f"{case}settlement/")
    risk = book.house.api("administrator", scopes=["feed"])
    officers.approve(risk.call("put", f"{case}resources/", RESOURCES, expect=202))
    officers.agree(f"{case}resources/", {"margin": "1", "reason": "A bond was counted twice."}, method="put")
    assert officers.one.read(f"{case}waterfall/")["version"] == 3
    assert officers.rows(f"{case}corrections/", "reason") == [
        ("New figures were sent through the API.",),
        ("A bond was counted twice.",),
    ]


def test_under_strict_approvals_a_proposal_lapses_after_a_day(book, officers):
    case = officers.suspend()
    set_strict(book, strict=True)
    proposal = officers.one.call("put", f"{case}rates/", RATES, expect=202)
    lapses_at = datetime.fromisoformat(proposal["lapses_at"])
    assert (lapses_at - clock.now(), proposal["lapsed"]) == (timedelta(days=1), False)

    book.house.at(lapses_at)
    assert officers.approve(proposal, expect=409)["code"] == "lapsed"
    tasks.daily_cycle.apply()
    lapsed = officers.one.read(f"approvals/{proposal['id']}/")
    assert (lapsed["state"], lapsed["lapsed"], lapsed["lapses_at"]) == ("rejected", True, None)
    assert officers.agree(f"{case}rates/", RATES, method="put")["state"] == "approved"


def test_without_strict_approvals_a_proposal_waits(book, officers):
    proposal = officers.one.send(f"{officers.suspend()}settlement/")
    assert proposal["lapses_at"] is None
    book.at("06-13")
    assert officers.approve(proposal)["state"] == "approved"


@pytest.mark.parametrize(
    ("method", "path"),
    [
        ("put", "defaults/{id}/resources/"),
        ("put", "defaults/{id}/rates/"),
        ("post", "auctions/{id}/private-sale/"),
        ("post", "positions/adjustments/"),
    ],
)
def test_the_document_gives_both_answers(method, path):
    responses = openapi_document()["paths"][f"/api/v1/{path}"][method]["responses"]
    assert "content" not in responses["204"]
    assert responses["202"]["content"]["application/json"]["schema"]["$ref"].endswith("/Approval")
