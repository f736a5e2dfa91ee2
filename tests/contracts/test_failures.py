"""A was to pay JPY 1,600,000 and collect EUR 10,000 on Friday 12 July. Japan's banks are closed on Monday."""

import pytest

from common import audit, clock
from common.access import SYSTEM
from common.errors import Conflict, Invalid
from contracts.models import Obligation, Payment
from contracts.services import failures, payments
from contracts.services.decisions import Decision
from defaults.services.integrity import faults
from settlement.ledger import balances
from settlement.models import Transfer
from tests.contracts.book import PANEL


@pytest.fixture
def book(book):
    book.open("cross_rate")
    book.at("07-08").exercise(10)
    return book.at("07-12 09:00")


def payment(member="A", currency="JPY"):
    return Payment.objects.filter(member=member, currency=currency).earliest("day")


def step(name, of=(), decision=PANEL, **figures):
    return failures.take_step(payment(*of), name, failures.Figures(**figures), decision, actor=SYSTEM)


def flags():
    return " ".join(failures.flags(payment()))


def test_a_payment_fails_on_the_dot_and_is_flagged_until_good_cause_is_found(book):
    book.at("07-12 08:59:59")
    assert (failures.next_steps(payment()), flags()) == ([], "")
    book.at("07-12 09:00")
    assert "discipline" in flags()
    step("good_cause")
    assert flags() == ""


def test_every_step_is_recorded_with_who_decided_and_why(book):
    with pytest.raises(Invalid):
        step("borrow", decision=Decision("", "No name."))
    assert PANEL.decided_by in step("borrow").decision
    assert book.told("A", "failure.borrow")


@pytest.mark.parametrize(
    "steps", [["pledge"], ["sell"], ["buy_in"], ["defer"], ["interest"], ["borrow", "direct_buy_in"]], ids=str
)
def test_a_step_out_of_turn_is_refused(book, steps):
    for name in steps[:-1]:
        step(name)
    with pytest.raises(Conflict):
        step(steps[-1])


def test_what_is_withheld_is_paid_only_once_the_member_has_paid(book):
    step("withhold")
    step("pledge")
    with pytest.raises(Conflict):
        book.pay("A", currency="EUR")
    book.pay("A")
    assert payment("A", "EUR").state == "paid"


def test_what_is_withheld_can_be_sold_for_the_members_account(book):
    step("withhold")
    step("sell", sold="EUR", amount=10_700_00, currency="USD")
    assert (payment("A", "EUR").outstanding, book.at("07-15").cash()) == (0, {"07-15": 10_700_00})


def test_collectors_buy_in_within_two_foreign_business_days_and_the_member_repays_the_cost(book):
    step("direct_buy_in")
    assert "17 Jul 2024" in book.told("B", "failure.direct_buy_in")[0]
    book.at("07-17")
    assert "is due by 17 Jul" in flags()
    step("buy_in", buyer="B", quantity=600_000, amount=4000_00, currency="USD")
    book.at("07-18")
    assert "was due by 17 Jul" in flags()
    with pytest.raises(Invalid):
        step("buy_in", buyer="B", quantity=1_000_001, amount=1, currency="USD")
    step("buy_in", buyer="B", amount=6500_00, currency="USD")
    assert book.at("07-19").cash("B") == {"07-18": 4000_00, "07-19": 6500_00}
    assert book.cash("A") == {"07-18": -4000_00, "07-19": -6500_00}
    assert [amount for (_, currency), amount in balances(Transfer.objects.all()).items() if currency == "JPY"] == [
        0
    ] * 3
    assert (payment().outstanding, payment("B").outstanding, list(faults())) == (0, 0, [])


def test_after_borrowing_five_foreign_business_days_unpaid_call_for_a_buy_in_by_the_seventh(book):
    step("borrow")
    book.pay("B")
    book.at("07-22")
    with pytest.raises(Conflict, match="five foreign business days"):
        step("buy_in", amount=10_500_00, currency="USD")
    book.at("07-23")
    assert "is due by 24 Jul" in flags()
    step("buy_in", amount=10_500_00, currency="USD")
    assert (book.at("07-24").cash("A"), book.cash("B")) == ({"07-24": -10_500_00}, {})


def test_a_buy_in_can_be_deferred_on_record(book):
    step("borrow")
    step("defer")
    book.at("07-31")
    assert "deferred" in flags()
    assert "due" not in flags()


def test_whoever_is_late_owes_interest_once_whether_member_or_house(book):
    book.at("07-22").pay("A", "B")
    for of in (("A", "JPY"), ("B", "JPY")):
        step("interest", of, rate_ppm=36_000)
    with pytest.raises(Conflict):
        step("interest", rate_ppm=36_000)
    assert (book.at("07-23").cash("A", "JPY")["07-23"], book.cash("B", "JPY")["07-23"]) == (-1600, 1600)


def part(size):
    payments.record_part(payment(), size, actor=SYSTEM)


def reverse(*of):
    payments.reverse(payment(*of), "It never arrived.", actor=SYSTEM)


def buy_in(quantity):
    step("buy_in", buyer="B", quantity=quantity, amount=1000_00, currency="USD")


def interest_charged():
    return list(Obligation.objects.filter(cause="failure", currency="JPY").values_list("amount", flat=True))


def test_each_part_bears_interest_only_until_it_is_paid(book):
    part(600_000)
    book.at("07-17")
    part(400_000)
    book.at("07-22").pay("A")
    assert "already paid" in step("interest", rate_ppm=36_000).text
    assert interest_charged() == [-(200 + 600)]  # 400,000 for five days, and 600,000 for ten


def test_after_a_reversal_interest_is_charged_again_for_the_further_delay_alone(book):
    book.at("07-17")
    part(600_000)
    book.at("07-22").pay("A")
    step("interest", rate_ppm=36_000)
    reverse()
    assert "interest" not in failures.next_steps(payment())
    book.at("07-24").pay("A", day=payment().day)
    step("interest", rate_ppm=36_000)
    assert interest_charged() == [-1300, -620]  # together, 1,600,000 for twelve days
    assert "interest" not in failures.next_steps(payment())


def test_a_buy_in_covers_what_a_part_left_and_a_reversal_reopens_only_the_part(book):
    part(600_000)
    step("direct_buy_in")
    with pytest.raises(Invalid, match="1,000,000 is unpaid"):
        buy_in(1_000_001)
    buy_in(1_000_000)
    reverse()
    assert (payment().state, payment().outstanding) == ("due", -600_000)
    buy_in(600_000)  # which leaves nothing outstanding for a second time
    assert (payment().state, list(faults())) == ("closed_out", [])


def test_what_was_withheld_and_then_paid_by_mistake_can_be_withheld_again(book):
    step("withhold")
    book.pay("A")
    reverse()
    reverse("A", "EUR")
    step("withhold")
    assert payment("A", "EUR").state == "withheld"
    assert "withhold" not in failures.next_steps(payment())


def test_a_payment_from_before_records_were_kept_is_reversed_by_what_was_paid(book):
    step("direct_buy_in")
    buy_in(600_000)
    # All that the first release wrote when a payment was recorded.
    Payment.objects.filter(pk=payment().pk).update(state="paid", outstanding=0, settled_at=clock.now())
    audit.record(SYSTEM, "payment.recorded", f"payment:{payment().pk}", member="A", amount="-1000000", currency="JPY")

    (listed,) = book.house.api("auditor").read(f"payments/{payment().pk}/records/")["results"]
    assert (listed["id"], listed["amount"]) == (None, "-1000000")
    reverse()
    assert (payment().state, payment().outstanding) == ("due", -1_000_000)
    assert [record.amount for record in payment().records.all()] == [-1_000_000, 1_000_000]
