"""A has bought options from B, and is to pay it $1,000 on Tuesday 11 June."""

import pytest
from django.db import DatabaseError, transaction

from common.access import SYSTEM
from common.errors import Conflict, Forbidden, Invalid
from common.models import HOUSE, AuditEvent
from contracts.models import Payment, PaymentRecord
from contracts.services import payments
from defaults.services.book import keep_up
from defaults.services.integrity import faults
from tests.contracts.book import PANEL, day
from tests.house import everything_stored

WHY = "The wire was another member's."


@pytest.fixture
def book(book):
    book.trade(premium=1000_00)
    return book.at("06-11 08:00")


def payment(member="A"):
    return Payment.objects.filter(member=member).earliest("day")


def standing(member="A"):
    return payment(member).state, payment(member).outstanding


def part(size, member="A"):
    return payments.record_part(payment(member), size, actor=SYSTEM)


def reverse(member="A", **options):
    return payments.reverse(payment(member), WHY, actor=SYSTEM, **options)


def test_a_part_lowers_what_is_outstanding_and_the_last_part_makes_it_paid(book):
    part(400_00)
    assert standing() == ("due", -600_00)
    assert "You pay the house $600.00" in book.told("A", "payment.part_recorded")[0]
    part(600_00)
    assert standing() == ("paid", 0)
    audited = AuditEvent.objects.filter(action="payment.recorded")
    assert [event.detail["amount"] for event in audited] == ["-400.00", "-600.00"]


def test_recording_a_payment_as_paid_records_only_what_was_left(book):
    part(400_00)
    book.pay("A")
    assert [record.amount for record in payment().records.all()] == [-400_00, -600_00]


@pytest.mark.parametrize("size", [0, -1, 1000_01])
def test_a_part_is_above_zero_and_at_most_what_is_left(book, size):
    stored = everything_stored()
    with pytest.raises(Invalid, match=r"1,000\.00 that is left"):
        part(size)
    assert everything_stored() == stored


def test_what_a_part_leaves_unpaid_is_chased(book):
    part(400_00)
    assert "$600.00" in book.at("06-11 09:00").told("A", "payment.missed")[0]


def test_the_house_pays_no_part_to_a_member_that_has_paid_only_part(book):
    book.trade("B customer X", "A customer X", premium=300_00)
    book.at("06-12 08:00")
    collects = Payment.objects.get(member="A", account="customer")
    part(999_99)
    with pytest.raises(Conflict, match="its own obligations"):
        payments.record_part(collects, 100_00, actor=SYSTEM)
    part(1)
    assert payments.record_part(collects, 100_00, actor=SYSTEM).outstanding == 200_00


def test_a_reversal_makes_the_amount_due_and_chased_again(book):
    book.at("06-11 09:30").pay("A")
    reverse()
    keep_up()
    assert (standing(), payment().settled_at) == (("due", -1000_00), None)
    assert len(book.told("A", "payment.missed")) == 2
    assert WHY in book.told("A", "payment.reversed")[0]
    assert WHY in book.told(HOUSE, "payment.reversed")[0]
    assert AuditEvent.objects.get(action="payment.reversed").detail["reason"] == WHY


def test_the_houses_own_payment_can_be_reversed(book):
    book.pay("B")
    reverse("B")
    assert standing("B") == ("due", 1000_00)


def test_a_record_is_reversed_once_and_a_reversal_never(book):
    part(400_00)
    part(100_00)
    mistake = payment().records.first()
    reverse(record_id=mistake.pk)
    assert standing() == ("due", -900_00)
    for record in (mistake, mistake.reversal):
        with pytest.raises(Conflict, match="already reversed"):
            reverse(record_id=record.pk)
    reverse()
    with pytest.raises(Conflict, match="nothing to reverse"):
        reverse()
    assert standing() == ("due", -1000_00)


def test_a_reversal_needs_a_reason_and_an_operator(book):
    book.pay("A")
    with pytest.raises(Invalid, match="Say why"):
        payments.reverse(payment(), " ", actor=SYSTEM)
    with pytest.raises(Forbidden):
        payments.reverse(payment(), WHY, actor=book.house.person("auditor").actor)
    assert standing() == ("paid", 0)


def test_a_record_cannot_be_edited(book):
    part(400_00)
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        PaymentRecord.objects.update(amount=1)


def test_a_payment_that_is_reversed_after_its_day_was_moved_is_due_on_the_new_day(book):
    book.pay("A")
    payments.move_settlement(day("06-11"), day("06-13"), None, PANEL, actor=SYSTEM)
    reverse()
    assert not book.at("06-13 08:59").told("A", "payment.missed")
    assert book.at("06-13 09:00").told("A", "payment.missed")


def test_a_backloaded_trade_waits_for_the_sellers_last_part_and_outlives_a_reversal(book):
    trade = book.trade("B", "A", premium_date="06-03")
    book.at("06-12 09:30")
    part(400_00)
    trade.refresh_from_db()
    assert trade.status == "backloaded"
    part(600_00)
    reverse()
    trade.refresh_from_db()
    assert trade.status == "accepted"


def test_a_reversal_for_a_member_since_suspended_goes_through_its_liquidating_account(book):
    book.pay("A")
    default = book.house.suspend("A")
    reverse()
    assert standing() == ("due", -1000_00)
    keep_up()
    assert list(default.flows.values_list("side", "amount_cents")) == [("firm", -1000_00)]
    assert list(faults()) == []


def test_a_liquidating_account_takes_what_a_part_left_and_then_nothing_can_be_recorded(book):
    part(400_00)
    default = book.house.suspend("A")
    keep_up()
    assert list(default.flows.values_list("side", "amount_cents")) == [("firm", -600_00)]
    with pytest.raises(Conflict, match="liquidating account"):
        reverse()
    with pytest.raises(Conflict, match="no longer due"):
        part(1)


def test_the_report_and_the_home_page_show_what_is_left_to_pay(book):
    part(400_00)
    part(50_00)
    reverse(record_id=payment().records.last().pk)
    browser = book.house.browser("viewer", "A")
    report = browser.get("/book/report/").text
    for words in ("You pay the house $600.00", "A paid the house $400.00", "$50.00 was recorded by mistake"):
        assert words in report
    assert "You pay the house $600.00" in browser.get("/").text


def test_parts_and_reversals_are_recorded_over_the_api_and_only_their_firm_reads_them(book):
    api = book.house.api("operator")
    path = f"payments/{payment().pk}"
    api.send(f"{path}/parts/", {"amount": "0.001"}, expect=400)
    assert api.send(f"{path}/parts/", {"amount": "400.25"})["outstanding"] == "-599.75"
    api.send(f"{path}/reversals/", {}, expect=400)
    assert api.send(f"{path}/reversals/", {"reason": WHY})["outstanding"] == "-1000.00"
    api.send(f"{path}/reversals/", {"reason": WHY}, expect=409)

    paid, reversal = book.house.api("viewer", "A").read(f"{path}/records/")["results"]
    assert (paid["amount"], paid["reverses"]) == ("-400.25", None)
    assert (reversal["amount"], reversal["reverses"], reversal["reason"]) == ("400.25", paid["id"], WHY)
    book.house.api("viewer", "B").read(f"{path}/records/", expect=404)
