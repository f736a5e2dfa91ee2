import pytest
from drf_spectacular.validation import validate_schema

from auctions.models import Round, Sheet
from members.models import ApiKey
from members.services.people import revoke_key
from tests.house import FULL_BIDS, Api, everything_stored

SHEET = {"lines": [{"percent": "30", "price": "-505000000"}, {"percent": "20", "price": "-520000000.25"}]}


def test_a_whole_default_over_rest(house):
    risk = house.api("administrator", scopes=["feed", "read_house"])
    one = house.api("operator", name="one")
    two = house.api("operator", name="two")

    def agreed(path, body=None):
        return two.send(f"approvals/{one.send(path, body, expect=202)['id']}/approval/")

    assert risk.send("members/", {"members": [{"member": "a", "deposit": "100000000"}]})["corrected"] == 1
    proposal = risk.send("defaults/", {"member": "Z", "date": "2020-03-20", "margin": "380000000"}, expect=202)
    case = f"defaults/{one.send('approvals/{id}/approval/'.format(**proposal))['default']}"
    position = {
        "underlying": "SPX",
        "type": "put",
        "strike": "3000",
        "expiry": "2021-12-17",
        "quantity": -500_000,
        "mark": "1000",
    }
    auction = risk.send(f"{case}/auctions/", {"name": "Puts", "positions": [position]})
    assert auction["nav"] == "-500000000.00"
    one.call("put", f"{case}/finding/", {"text": "No other way."})
    opened = one.send(f"auctions/{auction['id']}/rounds/", {"window_seconds": 60, "accept_warnings": True})
    round = house.sweep(Round.objects.get(pk=opened["id"]))

    alder = house.api("bidder", "A")
    assert alder.read(f"rounds/{round.pk}/obligation/")["participant"]["minimum_bid"] == "46.0000"
    assert alder.read(f"auctions/{auction['id']}/positions/", expect=403)["code"] == "terms_not_acknowledged"
    alder.send(f"auctions/{auction['id']}/acknowledgement/")
    assert alder.read(f"auctions/{auction['id']}/positions/")["results"][0]["unsold"] == -500_000
    alder.send(f"rounds/{round.pk}/sheets/", SHEET, expect=201)
    house.close(round, {"B": [(50, -510)]})

    assert one.read(f"rounds/{round.pk}/recommendation/")["price"] == "-520000000.25"
    agreed(f"rounds/{round.pk}/decision/", {"outcome": "full"})
    agreed(f"{case}/settlement/")
    assert risk.read(f"{case}/waterfall/")["loss"] == "520000000.25"
    assert [(a["member"], a["cash"], a["quantities"]) for a in alder.read("awards/")["results"]] == [
        ("A", "-260000000.13", [-250_000])
    ]
    assert [charge["member"] for charge in alder.read(f"{case}/charges/")["results"]] == ["A"]
    agreed(f"{case}/restatements/", {"amount": "0.25", "memo": "Recovery"})
    assert risk.read(f"{case}/waterfall/")["version"] == 2


@pytest.mark.parametrize(
    ("who", "body", "status", "code"),
    [
        (("bidder", "A"), {"lines": SHEET["lines"][:1]}, 400, "under_minimum"),
        (("bidder", "A"), {"lines": [{"percent": 50, "price": "-1"}]}, 400, "invalid"),
        (("bidder", "A"), {"lines": [{"percent": "50", "price": "-1.001"}]}, 400, "invalid"),
        (("bidder", "A"), SHEET | {"member": "B"}, 400, "invalid"),
        (("bidder", "A"), '{"lines": [], "lines": []}', 400, "invalid"),
        (("bidder", "N"), SHEET, 404, "not_a_participant"),
        (("bidder", "D"), SHEET, 403, "suspended"),
        (("viewer", "A"), SHEET, 403, "forbidden"),
        (("operator",), SHEET, 403, "forbidden"),
        (None, SHEET, 401, "authentication_failed"),
    ],
)
def test_a_refusal_has_one_shape_and_changes_nothing(house, who, body, status, code):
    round = house.open_round()
    house.suspend("D")
    client = house.api(*who) if who else Api("clo_unknown")
    before = everything_stored()
    error = client.send(f"rounds/{round.pk}/sheets/", body, expect=status, **{"Idempotency-Key": "k"})
    assert (error["code"], set(error)) == (code, {"code", "message", "problems"})
    assert everything_stored() == before


def test_a_short_sheet_is_accepted_when_declared_and_a_late_one_never(house):
    round = house.open_round()
    alder = house.api("bidder", "A")
    answer = alder.send(f"rounds/{round.pk}/sheets/", {"lines": [{"percent": "1", "price": "5"}], "short": True})
    assert answer["sheet"]["short"] is True
    assert "opposite sign" in answer["warnings"][0]["message"]
    house.at(round.closes_at)
    assert alder.send(f"rounds/{round.pk}/sheets/", SHEET, expect=409)["code"] == "too_late"


def test_another_firms_sheet_is_not_found_and_the_house_waits_for_the_close(house):
    round = house.open_round()
    house.bid(round, FULL_BIDS)
    path = f"sheets/{Sheet.objects.get(member='A').pk}/"
    assert house.api("bidder", "B").read(path, expect=404)["code"] == "not_found"
    assert house.api("operator").read(path, expect=403)["code"] == "sealed"
    house.close(round)
    assert house.api("operator").read(path)["sheet"]["lines"][0]["price"] == "-505000000.00"
    assert house.api("bidder", "B").read("sheets/")["count"] == 1


def test_a_retry_gets_the_first_answer_even_after_the_deadline_and_another_body_gets_409(house):
    round = house.open_round()
    alder = house.api("bidder", "A")
    key = {"Idempotency-Key": "one"}
    path = f"rounds/{round.pk}/sheets/"
    first = alder.send(path, SHEET, **key)
    assert house.api("bidder", "B").send(path, SHEET, **key)["receipt"] != first["receipt"]
    house.close(round)
    assert alder.send(path, SHEET, expect=201, **key) == first
    assert alder.send(path, SHEET | {"short": True}, expect=409, **key)["code"] == "idempotency_conflict"
    assert Sheet.objects.filter(member="A").count() == 1


def test_a_bulk_load_names_every_bad_row_and_loads_nothing(house):
    risk = house.api("administrator")
    row = {"member": "A", "account": "firm", "date": "2020-03-02", "risk_margin": "1"}
    before = everything_stored()
    shape = risk.send("margins/", {"margins": [row, row | {"date": "2020-02-30"}]}, expect=400)
    rule = risk.send("margins/", {"margins": [row, row | {"member": "Q"}, row]}, expect=400)
    assert [(p["field"], p["line"]) for p in shape["problems"] + rule["problems"]] == [
        ("margins.date", 2),
        ("member", 2),
        ("date", 3),
    ]
    assert everything_stored() == before


def test_lists_are_paged_and_filtered(house):
    page = house.api("auditor").read("margins/?member=a&from=2020-02-10&page_size=5")
    assert (page["count"], len(page["results"])) == (14, 5)
    assert "page=2" in page["next"]
    assert house.api("auditor").read("margins/?from=soon", expect=400)["problems"][0]["field"] == "from"


def test_a_key_is_hashed_scoped_and_revocable(house):
    secret = house.key("administrator", scopes=["read_house"])
    assert secret not in repr(everything_stored())
    assert Api(secret).read("members/")["count"] == 6
    assert "feed" in Api(secret).send("members/", {"members": []}, expect=403)["message"]
    revoke_key(ApiKey.objects.get(), actor=house.person("administrator").actor)
    Api(secret).read("members/", expect=401)


def test_the_schema_is_public_valid_and_has_an_example_for_every_body(client, db):
    schema = client.get("/api/v1/schema/").json()
    validate_schema(schema)
    bodies = [op["requestBody"] for path in schema["paths"].values() for op in path.values() if "requestBody" in op]
    assert bodies
    assert all(media["examples"] for body in bodies for kind, media in body["content"].items() if "json" in kind)
    assert client.get("/api/v1/nothing/").json()["code"] == "not_found"
