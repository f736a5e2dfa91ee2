"""The forms with which the house loads a lot, runs its rounds and sells it."""

import re
from datetime import date, time, timedelta
from decimal import Decimal

from auctions.models import Announcement, Auction, PrivateSale, Round
from common import clock
from common.access import SYSTEM
from common.days import house_time
from common.models import Notice
from common.portfolios import Holding
from contracts.models import Position
from contracts.services.book import load_positions
from contracts.services.series import list_series
from tests.forms.browser import submits, upload
from tests.house import DAY, FULL_BIDS, OUTLIER_BIDS, M, book_with_a_short_put

PROPOSE = "Propose to a second officer"
PORTFOLIO = """underlying,type,strike,expiry,quantity,mark
SPX,put,3000,2021-12-17,-500000,820.25
SPX,call,2500,2021-12-17,1000,100
"""


def awards_of(round):
    return list(round.awards.values_list("member", "share_ppm", "cash_cents"))


def link_to(text, page):
    return re.search(f'href="([^"]+)">{text}<', page.text)[1]


@submits("lot-new")
def test_a_portfolio_file_becomes_a_lot_valued_at_its_marks(house, operator):
    default = house.suspend()
    review = operator.open("lot-new", default.pk).press(
        "Review",
        name="Index options",
        side="customer",
        file=upload(PORTFOLIO),
        tolerance_cents="9,000,000",
    )
    assert not Auction.objects.exists()

    review.press("Load")
    auction = default.auctions.get()
    assert (auction.name, auction.side, auction.tolerance_cents) == ("Index options", "customer", 9 * M)
    assert auction.nav_cents == -410_025_000_00
    assert list(auction.positions.values_list("type", "strike", "quantity", "mark")) == [
        ("put", 3000, -500_000, Decimal("820.25")),
        ("call", 2500, 1000, 100),
    ]


@submits("lot-new")
def test_a_lot_can_be_a_nav_with_no_file(house, operator):
    default = house.suspend()
    operator.open("lot-new", default.pk).press("Review", name="Swaps", nav_cents="-500,000,000").press("Load")
    auction = default.auctions.get()
    assert (auction.side, auction.nav_cents, auction.positions.count()) == ("firm", -500 * M, 0)


@submits("lot-draw")
def test_a_lot_drawn_from_the_book_sets_aside_its_otc_positions_and_the_hedges_ticked(house, operator):
    book_with_a_short_put("Z")
    call = {"kind": "stock", "underlying": "QRS", "type": "call", "expiry": date(2020, 12, 18), "shares": 100}
    for name, strike in (("HEDGE", 60), ("KEPT", 70)):
        list_series([call | {"series": name, "strike": Decimal(strike)}], actor=SYSTEM)
        long = {"series": name, "account": "firm", "member": "Z", "quantity": 5}
        load_positions([long, long | {"member": "B", "quantity": -5}], actor=SYSTEM)
    default = house.suspend()

    form = operator.open("lot-draw", default.pk)
    form.press("Review", name="The book", hedges=["HEDGE"], nav_cents="-80,000", tolerance_cents="500").press("Load")
    auction = default.auctions.get()
    assert (auction.name, auction.nav_cents, auction.tolerance_cents) == ("The book", -80_000_00, 500_00)
    assert dict(auction.positions.values_list("series", "quantity")) == {"PUT": -100, "HEDGE": 5}
    lot_by_series = dict(Position.objects.filter(member="Z").values_list("series__name", "lot"))
    assert lot_by_series == {"PUT": auction.pk, "HEDGE": auction.pk, "KEPT": 0}


@submits("lot-mark")
def test_two_officers_mark_the_position_that_has_no_mark(house, operator, second_officer):
    expiry = date(2021, 12, 17)
    marked = Holding("SPX", "put", Decimal(3000), expiry, "european", "close", 1, -10, Decimal(820))
    unmarked = Holding("SPX", "put", Decimal(2000), expiry, "european", "close", 1, -10, None)
    auction = house.lot(nav=None, holdings=[marked, unmarked])

    review = operator.open("lot-mark", auction.pk).press("Review", mark="12.40", reason="Three dealers' mean.")
    second_officer.visit(review.press(PROPOSE).address).press("Approve")
    assert list(auction.positions.values_list("mark", flat=True)) == [Decimal(820), Decimal("12.40")]


@submits("lot-remove")
def test_a_draft_is_removed(house, operator):
    operator.open("lot-remove", house.lot().pk).press("Remove")
    assert not Auction.objects.exists()


@submits("lot-open")
def test_a_lot_opens_at_the_time_chosen_once_its_warnings_are_accepted(house, operator):
    auction = house.lot()
    refused = operator.open("lot-open", auction.pk).press("Review", minutes=90, opens_at="2020-03-20T13:30", expect=409)
    review = refused.press("Review", accept_warnings=True)
    assert not Round.objects.exists()

    review.press("Open the auction")
    round = auction.rounds.get()
    assert (round.opens_at, round.closes_at) == (house_time(DAY, time(13, 30)), house_time(DAY, time(15)))
    minimum_bids = dict(auction.participants.values_list("member", "minimum_bid_ppm"))
    assert minimum_bids == {"A": 460_000, "B": 345_000, "C": 230_000, "D": 115_000}


@submits("extend")
def test_the_deadline_is_extended_in_chicago_time(house, operator):
    round = house.open_round()
    operator.open("extend", round.pk).press("Review", closes_at="2020-03-20T11:15", reason="An outage.").press("Extend")
    assert Round.objects.get().closes_at == house_time(DAY, time(11, 15))
    assert Announcement.objects.get().text.endswith("An outage.")


@submits("announce")
def test_an_announcement_reaches_every_bidder(house, operator):
    round = house.open_round()
    operator.open("announce", round.pk).press("Review", text="Marks are as of the close.").press("Announce")
    assert Announcement.objects.get().text == "Marks are as of the close."
    told = Notice.objects.filter(kind="auction.announcement").values_list("audience", flat=True)
    assert sorted(told) == ["A", "B", "C", "D"]


@submits("remind")
def test_a_reminder_reaches_only_those_who_have_not_bid(house, operator):
    round = house.open_round()
    house.bid(round, {"A": FULL_BIDS["A"], "C": FULL_BIDS["C"]})
    operator.open("remind", round.pk).press("Remind")
    assert sorted(Notice.objects.filter(kind="round.reminder").values_list("audience", flat=True)) == ["B", "D"]


@submits("decide")
def test_following_the_recommendation_awards_its_price_and_auctions_the_rest(house, operator, second_officer):
    round = house.close(house.open_round(), OUTLIER_BIDS)
    form = operator.visit(link_to("Follow the recommendation", operator.open("house-round", round.pk)))
    proposal = form.press("Review", minutes=45).press(PROPOSE)
    assert awards_of(round) == []

    second_officer.visit(proposal.address).press("Approve")
    assert awards_of(round) == [("A", 500_000, -270 * M), ("B", 350_000, -189 * M), ("C", 50_000, -27 * M)]
    reauction = round.auction.rounds.get(number=2)
    assert (reauction.lot_share, reauction.closes_at) == ("1/10", clock.now() + timedelta(minutes=45))


@submits("decide", "lot-sale")
def test_a_remainder_that_is_held_back_is_sold_privately(house, operator, second_officer):
    round = house.close(house.open_round(), OUTLIER_BIDS)
    review = operator.open("decide", round.pk).press(
        "Review",
        outcome="partial",
        price_cents="-530,000,000",
        reason="A buyer is waiting.",
        minutes="",
    )
    second_officer.visit(review.press(PROPOSE).address).press("Approve")
    assert Round.objects.values_list("sold_ppm", "price_cents", "reason").get() == (
        850_000,
        -530 * M,
        "The house finds that the clearing bid is an outlier. A buyer is waiting.",
    )

    form = operator.open("lot-sale", round.auction_id)
    review = form.press("Review", buyer="Tern Fund", direction="out", amount="81,000,000")
    proposal = review.press(PROPOSE)
    assert not PrivateSale.objects.exists()
    second_officer.visit(proposal.address).press("Approve")
    assert PrivateSale.objects.values_list("buyer", "lot_share", "proceeds_cents").get() == (
        "Tern Fund",
        "3/20",
        -81 * M,
    )
    assert round.auction.lot.default.flows.last().amount_cents == -81 * M
