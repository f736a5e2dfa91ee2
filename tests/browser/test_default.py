import pytest

from auctions import tasks
from auctions.models import Round, Sheet
from common import clock
from common.tables import write_xlsx

pytestmark = pytest.mark.browser

PORTFOLIO = b"Underlying,Type,Strike,Expiry,Quantity,Mark\nSPX,put,3000,2031-12-19,-500000,1000\n"


def let_the_deadline_pass():
    Round.objects.filter(state="open").update(closes_at=clock.now())
    tasks.sweep.apply()


def type_lines(visitor, *lines):
    for number, (percent, price) in enumerate(lines, 1):
        visitor.fill({f"Line {number} share": percent, f"Line {number} price": price})
    return visitor


def bid(visitor, *lines):
    return type_lines(visitor.go("/").press("Enter your sheet"), *lines).press("Review the sheet")


def approve(officer):
    officer.go("/").page.get_by_role("cell").get_by_role("link").first.click()
    return officer.sees("Proposed by one").press("Approve").sees("Approved, and done")


@pytest.mark.slow
def test_a_whole_default_with_an_outlier_and_a_re_auction(signed_in):
    one = signed_in("operator", name="one")
    two = signed_in("operator", name="two")
    a = signed_in("bidder", "A")
    b = signed_in("bidder", "B", javascript=False)
    c = signed_in("bidder", "C")
    a.sees("Nothing is due")

    one.press("Declare a default").fill({"Member": "Z", "Reason": "It did not pay.", "Its own margin": "380,000,000"})
    one.press("Review").sees("Z is suspended from").press("Propose to a second officer").sees(
        "second officer must approve"
    )
    approve(two).press("Load a portfolio").fill({"Name of the lot": "Puts", "File": ("lot.csv", PORTFOLIO)})
    two.press("Review").sees("a liability of $500,000,000.00").press("Load").sees("Blocked")
    two.press("Record the finding").fill({"Why no other": "Nobody will quote it."}).press("Record").sees(
        "Finding: Nobody"
    )
    two.press("Go to the lot", "Open for bids", "Review").sees(
        "Nobody can sign in to bid for D", "Accept these warnings"
    )
    two.fill({"Open despite": True}).press("Review", "Open the auction").sees("0 of 4")

    a.sees("You must bid for at least", "46%").press("Read the terms", "Acknowledge for my firm", "See the portfolio")
    a.sees("−500,000")
    bid(a, ("30", "505,000,000")).sees("16% under the minimum bid of 46%")
    type_lines(a, ("30", "505,000,000"), ("20", "600,000,000")).sees("Your lines total 50%, which meets")
    a.press("Review the sheet").sees("The house pays you $151,500,000.00", "as much as $120,000,000.00")
    a.press("Submit this sheet").sees("accepted, and counts").press("Replace your sheet")
    a.fill({"Line 2 price": "520,000,000", "Line 2 for": "Tern Fund"}).press("Review the sheet", "Submit this sheet")
    a.sees("Replaced", "Tern Fund")
    bid(b, ("20", "510000000"), ("15", "530000000")).press("Submit this sheet").sees("accepted")
    bid(c, ("5", "540000000"), ("18", "900000000")).press("Submit this sheet").sees("Nothing was submitted")
    c.fill({"I mean these prices": True}).press("Submit this sheet").sees("accepted")
    two.sees("3 of 4")
    assert "505" not in two.page.get_by_role("main").inner_text()

    type_lines(c.press("Replace your sheet"), ("23", "1")).press("Review the sheet").fill({"I mean these prices": True})
    let_the_deadline_pass()
    c.press("Submit this sheet").sees("This sheet was not accepted")
    one.go("/").press("See the bids").sees("below the fence: an outlier", "Outlier fence", "$324,000,000.00")
    one.press("Follow the recommendation", "Review").sees("90% of the lot is sold").press("Propose to a second officer")
    approve(two)

    a.go("/").sees("round 2", "The house pays you $270,000,000.00")
    bid(a, ("60", "56000000")).press("Submit this sheet")
    bid(b, ("40", "54000000")).press("Submit this sheet")
    bid(c, ("1", "57000000")).fill({"declare this sheet short": True}).press("Review the sheet").sees(
        "breach is recorded"
    )
    c.press("Submit this sheet")
    let_the_deadline_pass()
    one.go("/").press("See the bids", "Follow the recommendation", "Review", "Propose to a second officer")
    approve(two)
    one.go(two.page.url).press("Settle").sees("The loss: $542,000,000.00").press("Propose to a second officer")
    approve(two).sees("Who bears the loss")

    c.go("/").press("Default of Z").sees("Your firm bears $78,675,675.68", "$75,000,000.00", "Closeout's own")
    assert c.download("PDF")[1].startswith(b"%PDF")
    assert b"-250000" in a.go("/").press("Puts, round 1").sees("You won 50%").download("Positions won CSV")[1]


def test_an_uploaded_sheet_needs_a_second_person_where_the_firm_says_so(house, signed_in):
    house.open_round()
    manager = signed_in("firm_administrator", "A")
    colleague = signed_in("bidder", "A")
    manager.go("/firms/A/").press("Change who releases").fill({"A second person": True}).press("Save").sees(
        "A second person"
    )

    manager.go("/").press("Enter your sheet").page.get_by_text("Paste from a spreadsheet").click()
    manager.fill({"Paste cells": "46\tlots"}).press("Load the lines").sees("price: ")
    workbook = write_xlsx(
        {"Bid": [["Percent", "Price", "Third party"], [26, -505_000_000, ""], ["20%", "(520,000,000.50)", "tern fund"]]}
    )
    manager.fill({"Paste cells": "", "Or choose": ("bid.xlsx", workbook)}).press("Load the lines").sees(
        "2 lines are loaded"
    )
    manager.press("Review the sheet").sees("−$520,000,000.50", "Tern Fund").press("Send for release").sees("is held")
    manager.press("Review and release", "Release this sheet").sees("a second person must release it")
    assert not Sheet.objects.exists()

    colleague.go("/").press("Review and release").sees("−$520,000,000.50").press("Release this sheet").sees(
        "accepted, and counts"
    )
    assert Sheet.objects.get().submitted_by == "firm_administrator-a, released by bidder-a"
