"""A kind of contract is one module and one line to register it."""

import ast
from dataclasses import dataclass
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from common.errors import Invalid
from contracts.holdings import as_holding
from contracts.kinds import FORMATS, KINDS, register
from contracts.kinds.listing import SHARED_TERMS, OwnTerm, TermType
from contracts.models import OpenInterest, Payment
from contracts.services.failed_book import FailedBook
from contracts.services.linking import possible_hedges
from contracts.services.requirements import exposures
from contracts.services.series import get_series
from contracts.tables import TERM_KINDS
from tests.contracts.range_option import RANGE_OPTION, RangeOption
from tests.plainness import sources
from tests.release.names import PACKAGES
from tests.support import ROOT

ROW = {
    "series": "S",
    "kind": "range",
    "underlying": "XYZ",
    "expiry": "2024-06-21",
    "floor": "90",
    "ceiling": "110",
    "prize": "25.00",
}
DESCRIPTION = "XYZ from 90 to 110, 21 Jun 2024, pays $25.00"
DECISION = {"decided_by": "The panel", "reason": "It is fair to both sides."}


@pytest.fixture
def registered():
    register(RangeOption, RANGE_OPTION)
    yield
    del KINDS["range"]
    del FORMATS["range"]


@pytest.fixture
def api(registered, book):
    return book.house.api("administrator")


@pytest.fixture
def series(api):
    """A holds 10, which B wrote."""
    api.send("series/", {"series": [ROW]})
    positions = [
        {"member": "A", "account": "firm", "series": "S", "quantity": 10},
        {"member": "B", "account": "firm", "series": "S", "quantity": -10},
    ]
    api.send("positions/", {"positions": positions})
    return get_series("S")


def test_a_new_kind_is_listed_and_read_back_with_its_own_terms(api, series):
    [listed] = api.read("series/")["results"]
    assert listed["kind"] == "range"
    assert listed["description"] == DESCRIPTION
    assert listed["terms"]["prize"] == "25.00"


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"floor": "120"}, "The floor must be below the ceiling."),
        ({"strike": "100"}, "The kind range has no strike."),
        ({"fixing": "noon"}, "not a valid choice"),
    ],
)
def test_a_new_kind_is_refused_by_its_own_rules(api, change, refusal):
    assert refusal in str(api.send("series/", {"series": [ROW | change]}, expect=400))


def test_a_new_kind_is_listed_from_a_table(registered, book):
    table = f"{','.join(ROW)}\n{','.join(ROW.values())}\n"
    upload = {"file": SimpleUploadedFile("series.csv", table.encode()), "confirmed": "1"}
    assert book.house.browser("administrator").post("/book/series/import/", upload).status_code == 302
    assert get_series("S").description == DESCRIPTION


def test_a_new_kind_is_traded_margined_exercised_and_paid(book, series):
    assert book.listed_trade(2, "3.50").status == "accepted"
    book.at("06-11").pay("A", "B")
    assert [(each.member, each.what, each.amount) for each in exposures()] == [
        ("B", "Fixed margin on range options", 12 * 25_00)
    ]
    assert OpenInterest.objects.get(member="A").weight == 12 * 10

    book.at("06-21").value(100, "XYZ")
    book.at("06-24").pay("A", "B")
    assert book.cash("A") == {"06-11": -7_00, "06-24": 300_00}
    assert book.cash("B") == {"06-11": 7_00, "06-24": -300_00}
    assert set(Payment.objects.values_list("state", flat=True)) == {"paid"}
    assert book.held() == {}


def test_a_new_kind_waits_for_its_value_and_can_expire_worthless(book, series):
    book.at("06-24")
    assert "Waiting for a value" in book.house.browser("operator").get("/house/book/").text
    book.value(111, "XYZ", of="06-21")
    book.at("06-26")
    assert get_series("S").closed_on
    assert book.cash("A") == {}


def test_a_new_kind_keeps_the_default_of_each_rule_that_it_does_not_state(book, series):
    with pytest.raises(Invalid, match="never by notice"):
        book.exercise(1)
    assert book.announce("split", "XYZ", ratio="2:1").message.endswith("Series that change: 0.")
    copy = FailedBook(case_number=1, member="B", drill=True)
    copy.begin()
    assert possible_hedges(copy) == ["S"]
    assert as_holding("S", series.terms, -10).type == "range"


def test_the_pages_show_a_new_kind(book, series):
    browser = book.house.browser("operator")
    assert DESCRIPTION in browser.get("/book/series/").text
    assert "Range option" in browser.get(f"/book/series/{series.pk}/").text
    assert f"/book/series/{series.pk}/" in book.house.browser("bidder").get("/book/positions/").text
    assert "Fixed margin on range options" in browser.get("/house/book/").text
    book.at("06-21").value(100, "XYZ")
    book.at("06-24")
    assert "The house pays you $250.00" in browser.get("/book/report/A/").text


def test_a_panel_amends_the_own_terms_that_a_new_kind_allows(book, api, series):
    browser = book.house.browser("operator")
    address = f"/book/series/{series.pk}/amend/"
    fields = list(browser.get(address).context["form"].fields)
    assert fields == ["underlying", "expiry", "ceiling", "fixing", "decided_by", "reason"]

    form = {"underlying": "XYZ", "expiry": "2024-06-21", "ceiling": "120", "fixing": "close", "confirmed": "1"}
    assert browser.post(address, form | DECISION).status_code == 302
    api.send(f"series/{series.pk}/amendments/", {"fixing": "open", "decision": DECISION})
    api.send(f"series/{series.pk}/amendments/", {"floor": "1", "decision": DECISION}, expect=400)
    assert book.terms() == series.terms.amended({"ceiling": Decimal(120), "fixing": "open"})


def test_a_new_kind_needs_no_migration(registered, db, capsys):
    call_command("makemigrations", "contracts", check=True, dry_run=True)
    assert "No changes detected" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("declared", "refusal"),
    [
        ({"kind": "stock"}, "already registered"),
        ({"fungible_by_terms": True}, "needs an identity"),
        ({"own_terms": ()}, "must declare ceiling, fixing, floor, prize"),
        ({"own_terms": (OwnTerm("strike", TermType.COUNT, "Strike"),)}, "strike already has another meaning"),
    ],
)
def test_a_kind_that_is_declared_wrongly_is_not_registered(declared, refusal):
    wrong = dataclass(frozen=True)(type("Wrong", (RangeOption,), declared))
    with pytest.raises(ValueError, match=refusal):
        register(wrong, RANGE_OPTION)
    assert wrong not in KINDS.values()


def test_the_series_table_reads_every_shared_term():
    assert tuple(TERM_KINDS) == SHARED_TERMS


def names_a_kind(node):
    """By its class, or by its name as text."""
    classes = {kind.__name__ for kind in KINDS.values()}
    for part in ast.walk(node):
        if isinstance(part, ast.Constant) and part.value in KINDS:
            return True
        if getattr(part, "id", None) in classes or getattr(part, "attr", None) in classes:
            return True
    return False


def is_a_switch(node):
    if isinstance(node, ast.Compare | ast.pattern):
        return names_a_kind(node)
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass"):
        return names_a_kind(node)
    if isinstance(node, ast.keyword) and "kind" in (node.arg or ""):
        return names_a_kind(node.value)
    if isinstance(node, ast.Attribute) and node.attr == "kind":
        return names_a_kind(node.value)
    if isinstance(node, ast.Dict):
        return any(names_a_kind(key) for key in node.keys if key)
    return False


def lines_that_switch(source):
    return sorted({node.lineno for node in ast.walk(ast.parse(source)) if is_a_switch(node)})


def test_nothing_outside_the_kinds_switches_on_a_kind():
    found = []
    for path in sources(*(ROOT / package for package in PACKAGES)):
        if not path.is_relative_to(ROOT / "contracts" / "kinds"):
            found += [f"{path.relative_to(ROOT)}:{line}" for line in lines_that_switch(path.read_text())]
    assert found == []


@pytest.mark.parametrize(
    "source",
    [
        "isinstance(terms, OtcIndex | Stock)",
        "type(terms) is kinds.Credit",
        "series.kind in ('stock', 'credit')",
        "names = [CrossRate.kind]",
        "When(series__kind='otc_index', then=1)",
        "weights = {'otc_index': 1}",
        "match terms:\n    case FixedReturn(): pass",
        "match series.kind:\n    case 'stock': pass",
    ],
)
def test_each_way_of_switching_on_a_kind_is_noticed(source):
    assert lines_that_switch(source)
