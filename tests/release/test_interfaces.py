"""A program written against a release keeps working. Each comparison is also shown to notice a break."""

import copy
from dataclasses import make_dataclass

import pytest

from auctions import clearing
from common import money
from settlement import waterfall
from tests.release.addresses import page_addresses
from tests.release.flags import broken_flags, commands
from tests.release.frozen import releases
from tests.release.names import broken_names
from tests.release.openapi import broken_api, openapi_document

# Values that a response's enum has gained since a release, as "Schema.field: value", each with the new feature that
# alone can produce it. A program that uses only released features must never meet one.
NEW_FEATURE_VALUES = {}

each_release = pytest.mark.parametrize("release", releases(), ids=str)
FIRST = releases()[0]


@each_release
def test_no_python_name_is_removed_moved_or_newly_required(release):
    assert list(broken_names(release.json("names.json"))) == []


@each_release
def test_no_command_or_flag_is_removed_or_newly_required(release):
    assert list(broken_flags(release.json("flags.json"), commands())) == []


@each_release
def test_no_page_loses_its_address(release):
    assert set(release.json("addresses.json")) - set(page_addresses()) == set()


@each_release
def test_a_client_generated_from_a_release_still_works(release):
    assert broken_api(release.json("openapi.json.gz"), openapi_document(), NEW_FEATURE_VALUES) == []


def faults_in(*modules):
    names = {name: was for name, was in FIRST.json("names.json").items() if name.partition(":")[0] in modules}
    return list(broken_names(names))


@pytest.mark.parametrize(
    ("split", "faults"),
    [
        (lambda total, weights, ties=None: {}, []),
        (lambda total, weights, ties: {}, ["now requires ties"]),
        (lambda weights, total: {}, ["has moved the argument total", "has moved the argument weights"]),
        (lambda total, *, weights: {}, ["has moved the argument weights"]),
        (lambda total, shares=None: {}, ["has lost the argument weights"]),
    ],
)
def test_a_changed_signature_is_noticed(monkeypatch, split, faults):
    split.__module__ = "common.money"
    monkeypatch.setattr(money, "split", split)
    assert faults_in("common.money") == [f"common.money:split {fault}." for fault in faults]


def test_a_removed_name_or_method_is_noticed(monkeypatch):
    monkeypatch.delattr(money, "WHOLE")
    monkeypatch.delattr(clearing.Demand, "curve")
    assert faults_in("auctions.clearing", "common.money") == [
        "auctions.clearing:Demand.curve is gone.",
        "common.money:WHOLE is gone.",
    ]


def test_a_new_field_with_no_default_is_noticed(monkeypatch):
    grown = make_dataclass("Waterfall", [("recovered", int)], bases=(waterfall.Waterfall,), frozen=True)
    grown.__module__ = waterfall.__name__
    monkeypatch.setattr(waterfall, "Waterfall", grown)
    assert faults_in("settlement.waterfall") == ["settlement.waterfall:Waterfall now requires recovered."]


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("closeout replay --record", None, "is gone"),
        ("closeout verify --key", {"required": True}, "is now required"),
        ("closeout verify --house", {"required": True}, "is new, and required"),
        ("closeout demo --port", {"default": "80"}, "has another default"),
        ("closeout replay #1", {"values": None}, "takes another number of values"),
        ("closeout value --date-order", {"choices": ["dmy"]}, "has fewer choices"),
    ],
)
def test_a_changed_flag_is_noticed(name, change, fault):
    released = FIRST.json("flags.json")
    now = copy.deepcopy(released)
    was = now.pop(name, {})
    if change:
        now[name] = was | change
    assert list(broken_flags(released, now)) == [f"{name} {fault}."]


def schema(document, name):
    return document["components"]["schemas"][name]


def field(document, name):
    owner, _, key = name.partition(".")
    return schema(document, owner)["properties"][key]


def operation(document, path="/api/v1/ledger/"):
    return document["paths"][path]["get"]


API_BREAKS = {
    "GET /api/v1/ledger/ is gone.": lambda api: api["paths"].pop("/api/v1/ledger/"),
    "GET /api/v1/ledger/ has moved to another name or tag.": lambda api: operation(api).update(tags=["Money"]),
    "GET /api/v1/ledger/: the query parameter book is gone.": lambda api: operation(api)["parameters"].pop(0),
    "GET /api/v1/ledger/: the query parameter book is now required.": (
        lambda api: operation(api)["parameters"][0].update(required=True)
    ),
    "Transfer.memo is gone.": lambda api: schema(api, "Transfer")["properties"].pop("memo"),
    "Transfer.memo may now be absent.": lambda api: schema(api, "Transfer")["required"].remove("memo"),
    "Transfer.memo may now be null.": lambda api: field(api, "Transfer.memo").update(nullable=True),
    "Transfer.amount has another type.": lambda api: field(api, "Transfer.amount").update(type="number"),
    "FlowBody.side is now required.": lambda api: schema(api, "FlowBody")["required"].append("side"),
    "FlowBody.side has lost the value customer.": lambda api: field(api, "FlowBody.side")["enum"].remove("customer"),
    "FlowBody.memo has a tighter maxLength.": lambda api: field(api, "FlowBody.memo").update(maxLength=3),
    "Round.state has gained the value paused. Put a new state in a new field.": (
        lambda api: field(api, "Round.state")["enum"].append("paused")
    ),
}


@pytest.mark.parametrize("fault", API_BREAKS)
def test_a_changed_route_is_noticed(fault):
    now = FIRST.json("openapi.json.gz")
    API_BREAKS[fault](now)
    assert broken_api(FIRST.json("openapi.json.gz"), now) == [fault]


def test_an_enum_may_gain_a_value_in_a_request_or_where_only_a_new_feature_produces_it():
    now = FIRST.json("openapi.json.gz")
    field(now, "FlowBody.side")["enum"].append("segregated")
    field(now, "Round.state")["enum"].append("paused")
    assert broken_api(FIRST.json("openapi.json.gz"), now, {"Round.state: paused"}) == []
