import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from common.access import SYSTEM, Role
from common.errors import Forbidden, Refusal
from common.models import AuditEvent
from members.models import Member, Person, RiskMargin
from members.services import people
from tests.house import PASSWORD, M


def sign_in(client, name, password):
    return client.post("/sign-in/", {"username": name, "password": password})


def test_five_failures_lock_a_name_in_any_case_until_its_administrator_restores_it(house, client):
    person = house.person("bidder")
    for name in ("bidder-a", "BIDDER-A", "Bidder-A", " bidder-a", "bidder-A"):
        sign_in(client, name, "wrong")
    assert "Too many failed attempts" in sign_in(client, "bidder-a", PASSWORD).text
    assert sign_in(client, house.person("viewer").username, PASSWORD).status_code == 302
    house.browser("firm_administrator").post(f"/people/{person.pk}/restore/")
    assert sign_in(client, "bidder-a", PASSWORD).status_code == 302


def test_a_firm_adds_its_own_people_by_invitation(house, client):
    page = house.browser("firm_administrator", "B").post(
        "/people/add/", {"username": "New", "role": "viewer", "member": "A"}
    )
    form = client.get(re.search(r"<code>(.*?)</code>", page.text)[1]).url
    client.post(form, {"new_password1": PASSWORD, "new_password2": PASSWORD})
    assert sign_in(client, "new", PASSWORD).status_code == 302
    assert Person.objects.get(username="new").member_id == "B"


@pytest.mark.parametrize(
    ("role", "member"), [("bidder", "B"), ("operator", None), ("committee", "A"), ("administrator", "A")]
)
def test_a_firm_cannot_add_anyone_to_another_firm_the_house_or_the_committee(house, role, member):
    firm = Member.objects.filter(code=member).first()
    with pytest.raises(Refusal):
        people.add_person("x", Role(role), member=firm, actor=house.person("firm_administrator", "A").actor)


def test_a_key_has_no_more_than_its_person_has_today(house):
    manager = house.person("firm_administrator")
    with pytest.raises(Forbidden):
        people.issue_key("k", ["read_house"], actor=manager.actor)
    secret = people.issue_key("k", ["read", "bid"], actor=manager.actor)
    people.change_person(manager, role=Role.VIEWER, active=True, actor=SYSTEM)
    assert people.actor_for_key(secret).permissions == {"read"}
    people.change_person(manager, role=Role.VIEWER, active=False, actor=SYSTEM)
    assert people.actor_for_key(secret) is None


def test_an_import_shows_a_preview_first_and_corrects_on_record(house):
    operator = house.browser("operator")
    row = RiskMargin.objects.filter(member="A", date="2020-02-03")
    file = SimpleUploadedFile("m.csv", b"Member;Account;Date;Risk Margin\na;Firm;03/02/2020;1.250,50\n")
    ambiguous = operator.post("/house/margins/import/", {"file": file})
    assert ambiguous.status_code == 400
    form = {"held": ambiguous.context["form"].data["held"], "date_order": "dmy"}
    assert "400000000.00 → 1250.50" in operator.post("/house/margins/import/", form).text
    assert row.get().cents == 400 * M
    operator.post("/house/margins/import/", form | {"confirmed": "yes"})
    assert row.get().cents == 125_050
    assert AuditEvent.objects.last().detail["corrections"] == ["A firm 2020-02-03: 400000000.00 → 1250.50"]
