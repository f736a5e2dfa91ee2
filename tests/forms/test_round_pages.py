"""What the house and a member read of a round that is void, or from which someone has dropped out."""

import pytest
from django.urls import reverse

from auctions.services.bidding import acknowledge_terms
from closeout.scenarios.playing import agree
from common.access import SYSTEM
from defaults.services.correction_actions import WithdrawLot
from members.models import Member
from members.services.firms import set_otc_steps
from tests import house as houses
from tests.forms.failed_member import offers
from tests.house import FULL_BIDS, OUTLIER_BIDS


def end_approval(code, *, by_the_house=False):
    set_otc_steps(Member.objects.get(code=code), [], withdrawn_by_house=by_the_house, actor=SYSTEM)


def test_a_round_that_is_cut_short_is_void_says_why_and_shows_no_breach(house, operator, bidder):
    round = house.open_round()
    house.bid(round, {"A": [(10, -505)]}, short=["A"])
    agree(WithdrawLot(round.auction_id, reason="The NAV was wrong."))

    board = operator.open("house-round", round.pk)
    own = bidder.open("round", round.pk)
    for page in (board, own):
        assert "The round is void" in page.words
        assert "The NAV was wrong." in page.words
    assert ">No bid<" not in board.text
    assert ">Short<" not in board.text
    assert "Does not count" in own.words


@pytest.mark.parametrize(
    ("by_the_house", "charge"),
    [(False, "keeps its level for the Priority Charge"), (True, "counts as having won its level")],
)
def test_a_participant_that_drops_out_is_told_what_it_means(house, operator, bidder, by_the_house, charge):
    round = house.open_round()
    house.bid(round, {"A": FULL_BIDS["A"], "B": FULL_BIDS["B"]})
    end_approval("A", by_the_house=by_the_house)
    house.sweep(round)

    board = operator.open("house-round", round.pk)
    assert charge in board.words
    assert "1 of 3" in board.words
    own = bidder.open("round", round.pk)
    assert charge in own.words
    assert "You must bid" not in own.words
    assert not offers("Replace your sheet", own)


def test_a_past_round_keeps_its_own_minimum_bids_and_its_own_bidders(house, operator, signed_in):
    first = house.close(house.open_round(), OUTLIER_BIDS)
    house.decide(first, reauction=None)
    end_approval("A")
    form = operator.open("lot-open", first.auction_id)
    second = form.press("Review", accept_warnings=True).press("Open the auction")

    assert "57.5000%" in second.words
    board = operator.open("house-round", first.pk)
    assert "34.5000%" in board.words
    assert "57.5000%" not in board.words
    assert ">Short<" not in board.text
    assert ">Dropped out<" not in board.text
    assert "34.5%" in signed_in(house.person("bidder", "B")).open("round", first.pk).words


def test_a_member_that_has_lost_its_approval_can_no_longer_read_the_portfolio(house):
    round = house.open_round()
    acknowledge_terms(round.auction, actor=houses.bidder("A"))
    browser = house.browser("bidder", "A")
    program = house.api("bidder", "A")
    portfolio = reverse("portfolio", args=[round.pk])
    assert browser.get(portfolio).status_code == 200

    end_approval("A")
    assert browser.get(portfolio).status_code == 403
    assert "not_approved" in str(program.read(f"auctions/{round.auction_id}/positions/", expect=403))
