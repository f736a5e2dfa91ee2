"""The forms with which a firm bids."""

import pytest

from auctions.models import HeldSheet, Participant, Sheet
from auctions.services.sealing import open_sheet
from auctions.sheets import Line
from common import clock
from common.access import SYSTEM
from members.models import Member
from members.services.firms import set_two_person_release
from tests import house as firms
from tests.forms.browser import submits, upload
from tests.house import M


@pytest.fixture
def round(house):
    """Of a lot marked at −$500m, for which A must bid at least 46%."""
    return house.open_round()


def accepted_content():
    return open_sheet(Sheet.objects.get(member="A"), actor=firms.bidder("A"))


@submits("terms")
def test_terms_are_acknowledged_for_the_firm_alone(round, bidder):
    bidder.open("terms", round.pk).press("Acknowledge for my firm")
    acknowledged = Participant.objects.exclude(acknowledged_at=None).values_list("member", "acknowledged_at")
    assert list(acknowledged) == [("A", clock.now())]


@submits("bid")
def test_typed_lines_survive_more_lines_and_a_correction_and_are_sealed_exactly(round, bidder):
    entry = bidder.open("bid", round.pk).press("Add lines", percent=["30.0001"], price=["505,000,000.01"])
    review = entry.press("Review the sheet", percent=["30.0001", "25"], price=["505,000,000.01", "510,000,000"])
    corrected = review.press("Back to edit").press("Review the sheet", third_party=["", "Tern Fund"])
    assert not Sheet.objects.exists()

    corrected.press("Submit this sheet")
    assert list(accepted_content().lines) == [Line(300_001, -505 * M - 1), Line(250_000, -510 * M, "Tern Fund")]
    assert not accepted_content().short
    assert Sheet.objects.get().submitted_by == "trader"


@submits("bid")
@pytest.mark.parametrize("source", ["pasted", "file"])
def test_pasted_or_uploaded_lines_keep_their_signs(round, bidder, source):
    text = "percent\tprice\tthird party\n40\t-505000000\t\n10\t-520000000\ttern fund\n"
    entry = {"pasted": text} if source == "pasted" else {"file": upload(text)}
    loaded = bidder.open("bid", round.pk).press("Load the lines", **entry)
    loaded.press("Review the sheet").press("Submit this sheet")
    assert list(accepted_content().lines) == [Line(400_000, -505 * M), Line(100_000, -520 * M, "Tern Fund")]


@submits("bid")
def test_a_short_sheet_at_a_surprising_price_counts_once_both_are_declared(round, bidder):
    review = bidder.open("bid", round.pk).press("Review the sheet", percent=10, payer="firm", price="1,000", short=True)
    refused = review.press("Submit this sheet", expect=400)
    assert not Sheet.objects.exists()

    refused.press("Submit this sheet", prices_confirmed=True)
    assert list(accepted_content().lines) == [Line(100_000, 1_000_00)]
    assert accepted_content().short


@submits("bid", "release")
def test_a_held_sheet_becomes_a_bid_when_a_colleague_releases_it(round, bidder, firm_administrator):
    set_two_person_release(Member.objects.get(code="A"), True, actor=SYSTEM)
    bidder.open("bid", round.pk).press("Review the sheet", percent=50, price="505,000,000").press("Send for release")
    assert not Sheet.objects.exists()

    firm_administrator.open("release", round.pk, HeldSheet.objects.get().pk).press("Release this sheet")
    assert list(accepted_content().lines) == [Line(500_000, -505 * M)]
    assert not HeldSheet.objects.exists()
