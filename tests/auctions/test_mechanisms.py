"""The same rounds, run by a mechanism that shares no rule with the OTC Options Auction."""

from datetime import date
from decimal import Decimal

import pytest

from auctions.clearing import Clearing, Demand, Outcome, Recommendation
from auctions.mechanisms.otc_options import OTC_OPTIONS_AUCTION
from auctions.models import Auction
from auctions.participation import Obligation
from auctions.services.sealing import sheets_in_force
from common.errors import Invalid, NotFound
from common.money import WHOLE
from common.portfolios import Holding
from tests.house import M

PUT = Holding("SPX", "put", Decimal(3000), date(2021, 12, 17), "european", "close", 1, -1000, None)
FEE = 7


class BestOfTwo:
    """A and B are invited. A sheet is one line for 1%, and the best takes the whole lot at its price and a fee."""

    def admits(self, *, approved_for_otc, suspended):
        return not suspended

    def obligations(self, weights, *, active):
        return dict.fromkeys("AB", Obligation(level_ppm=0, minimum_bid_ppm=0))

    def minimum_bids(self, levels_ppm):
        return dict.fromkeys(levels_ppm, 0)

    def check_sheet(self, lines, minimum_bid_ppm, *, declared_short):
        if [line.share_ppm for line in lines] != [WHOLE // 100]:
            raise Invalid("Send one line for 1%.")

    def demand(self, sheets):
        return Demand.of(sheets)

    def recommend(self, demand, tolerance_cents, lot_share):
        return Recommendation(Outcome.FULL, demand.ranked[0].price_cents)

    def explain(self, demand, advice, tolerance_cents, lot_share):
        return f"{demand.ranked[0].member} bid best."

    def partial_prices(self, demand):
        return {}

    def clear(self, demand, outcome, price_cents=None):
        best = demand.ranked[0]
        return Clearing(Outcome.FULL, best.price_cents, {best.member: WHOLE})

    def recorded_reason(self, outcome, total_bid_ppm, reason):
        return "The best line takes all."

    def cash(self, clearing):
        return dict.fromkeys(clearing.awards_ppm, clearing.price_cents + FEE)

    def private_sale_credits(self, seats, totals_ppm):
        return {}


@pytest.fixture
def round(house, monkeypatch):
    monkeypatch.setattr(Auction, "mechanism", BestOfTwo())
    return house.open_round(holdings=[PUT])


def test_the_mechanism_says_who_may_bid(house, round):
    assert [seat.member_id for seat in round.auction.participants.all()] == ["A", "B"]
    with pytest.raises(NotFound, match="C is not a participant"):
        house.bid(round, {"C": [(1, -505)]})


def test_the_mechanism_says_what_a_valid_sheet_is(house, round):
    with pytest.raises(Invalid, match="one line for 1%"):
        house.bid(round, {"A": [(50, -505)]})
    house.bid(round, {"A": [(1, -505)]})
    assert round.sheets.count() == 1


def test_the_mechanism_clears_a_round_that_is_sealed_receipted_and_allocated_like_any_other(house, round):
    closed = house.close(round, {"A": [(1, -505)], "B": [(1, -501)]})
    assert closed.counted_digests == sorted(sheet.digest for sheet in sheets_in_force(closed))
    advice = house.api("operator").read(f"rounds/{round.pk}/recommendation/")
    assert (advice["outcome"], advice["explanation"]) == ("full", "B bid best.")

    decided = house.decide(closed)
    award = decided.awards.get()
    assert (award.member_id, award.cash_cents, award.quantities) == ("B", -501 * M + FEE, [-1000])
    assert decided.reason == "The best line takes all."
    assert decided.auction.status == "sold"


def test_the_otc_options_auction_admits_only_approved_members_that_are_not_suspended():
    assert OTC_OPTIONS_AUCTION.admits(approved_for_otc=True, suspended=False)
    assert not OTC_OPTIONS_AUCTION.admits(approved_for_otc=True, suspended=True)
    assert not OTC_OPTIONS_AUCTION.admits(approved_for_otc=False, suspended=False)


def test_a_suspended_member_gets_no_seat_and_the_others_keep_their_levels():
    seats = OTC_OPTIONS_AUCTION.obligations({"A": 3, "B": 1}, active={"A"})
    assert seats == {"A": Obligation(level_ppm=750_000, minimum_bid_ppm=862_500)}
