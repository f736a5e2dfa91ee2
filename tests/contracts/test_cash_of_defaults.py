"""How a default's cash is shown. Beside a premium, A has an award from default 7 and an assessment from default 8."""

import pytest

from contracts.models import Obligation
from tests.contracts.book import START, day


def owe(purpose, case_number, cents):
    Obligation.objects.create(
        member_id="A",
        account="firm",
        cause="failure",
        purpose=purpose,
        case_number=case_number,
        quantity=0,
        arose_on=START,
        settles_on=day("06-11"),
        currency="USD",
        amount=cents,
        pooled=False,
    )


@pytest.fixture
def book(book):
    book.trade()
    owe("award", case_number=7, cents=900_00)
    owe("assessment", case_number=8, cents=-100_00)
    return book


def test_obligations_say_which_default_they_are_of_and_what_for(book):
    rows = book.house.api("viewer", "A").read("obligations/")["results"]
    assert [(row["cause"], row["purpose"], row["default"], row["segregated"]) for row in rows] == [
        ("premium", None, None, False),
        ("failure", "award", 7, False),
        ("failure", "assessment", 8, False),
    ]


def test_obligations_are_filtered_by_purpose_and_by_default(book):
    api = book.house.api("auditor")
    assert [row["amount"] for row in api.read("obligations/?purpose=award")["results"]] == ["900.00"]
    assert [row["amount"] for row in api.read("obligations/?default=8")["results"]] == ["-100.00"]
    api.read("obligations/?purpose=gift", expect=400)
    api.read("obligations/?default=first", expect=400)


def test_the_report_names_a_defaults_cash_by_its_purpose(book):
    report = book.house.browser("viewer", "A").get("/book/report/?day=2024-06-11").text
    for label in (">Premium<", ">Award<", ">Assessment<"):
        assert label in report
    assert "Failure to pay" not in report
