from datetime import timedelta
from decimal import Decimal

import pytest

from common import clock
from common.access import SYSTEM
from common.days import Calendar, house_time
from contracts.services.events import report_value
from defaults.services.book import keep_up
from tests.house import book_with_a_short_put

pytestmark = pytest.mark.browser


def test_a_member_exercises_an_option_and_reads_its_report(signed_in):
    calendar = Calendar()
    today = clock.today()
    book_with_a_short_put("B", expiry=calendar.on_or_after(today + timedelta(days=400)))
    holder = signed_in("bidder", "A")
    writer = signed_in("viewer", "B")
    operator = signed_in("operator")
    holder.go("/book/positions/").sees("PUT").press("Exercise").fill({"Contracts": "101"}).press("Review").sees(
        "has 100 long"
    )
    holder.fill({"Contracts": "40"}).press("Review").sees("40 contracts are exercised on").press(
        "Give the notice"
    ).sees("Pending")

    day = calendar.on_or_after(today)
    with clock.fixed_at(house_time(day) + timedelta(hours=16)):
        report_value("SPX", Decimal("2900.50"), actor=SYSTEM)
    settles = calendar.add(day, 1)
    with clock.fixed_at(house_time(settles)):
        keep_up()

    report = f"/book/report/?day={settles}"
    holder.go(report).sees("The house pays you $3,980.00", "Exercise")
    assert holder.download("PDF")[1].startswith(b"%PDF")
    writer.go(report).sees("You pay the house $3,980.00", "Assignment")
    operator.go("/house/book/").press("Record payments").fill({"The house pays A": True}).press(
        "Review", "Record as paid"
    )
    holder.go(report).sees("Paid")
