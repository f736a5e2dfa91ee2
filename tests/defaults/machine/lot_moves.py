"""Making lots, auctioning them, and ending what is left of them."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from auctions.models import UNFINISHED, Auction, Round
from auctions.services import rounds
from auctions.services.bidding import submit_sheet
from auctions.sheets import Line
from common import clock
from common.money import WHOLE
from contracts.holdings import as_holding
from contracts.models import Position
from defaults.models import Lot
from defaults.services import lots
from defaults.services.actions import Decide
from defaults.services.correction_actions import LinkLot, WithdrawLot
from defaults.services.exit_actions import SellPrivately, TakeOut
from tests.defaults.machine.market_moves import go_to
from tests.defaults.machine.model import side_of
from tests.defaults.machine.opening import OTC
from tests.house import HOUR, M, bidder


def _free_rows(walk, default, side):
    """The net of each series that the house may sell."""
    net = Counter()
    for position in Position.objects.filter(member=default.member_id, lot=0).select_related("series"):
        if side_of(position.account) == side:
            segregated = walk.case(default).segregated[position.series.name, position.customer_id]
            net[position.series] += position.quantity - segregated
    return [as_holding(series.name, series.terms, quantity) for series, quantity in net.items() if quantity]


def _a_file(walk, default, side):
    """Some of the book's rows, whole or in part, as a file has them. One may be too large, or match nothing."""
    rows = []
    for row in _free_rows(walk, default, side):
        if walk.chance(70 if row.series in OTC - {"FAR"} else 30):  # a lot without FAR can run off altogether
            quantity = row.quantity * 9 if walk.chance(3) else walk.pick([row.quantity, row.quantity // 2 or 1])
            rows.append(replace(row, series="", quantity=quantity, mark=Decimal(walk.random.randrange(1, 400))))
    if rows and walk.chance(20):
        rows.append(replace(rows[0], strike=Decimal(1)))
    return rows


def make_a_lot(walk, default=None, side=None):
    default = default or walk.a_default()
    if not default:
        return
    side = side or walk.pick(["firm", "firm", "customer"])
    terms = {"side": side, "nav_cents": walk.cents(-500, 50)}
    if walk.chance(50):
        hedges = [row.series for row in _free_rows(walk, default, side) if walk.chance(30)]
        auction = walk.attempt("drawn lot", lots.draw_lot, default, "Drawn", hedges=hedges, **terms)
    else:
        auction = walk.attempt("uploaded lot", lots.add_lot, default, "File", _a_file(walk, default, side), **terms)
    if auction and walk.chance(85):
        offer(walk, auction)


def load_an_older_lot(walk):
    """As the upgrade leaves one that was uploaded before lots were linked."""
    default = walk.a_default(settled_at=None)
    rows = _a_file(walk, default, "firm") if default else []
    if rows:
        terms = {"drill": False, "nav_cents": walk.cents(-200, 0), "tolerance_cents": None}
        auction = walk.do("older lot", rounds.create_auction, "Older", "firm", rows, **terms)
        Lot.objects.create(default=default, auction=auction, awaits_linking=True)
        offer(walk, auction)


def link_an_older_lot(walk):
    if auction := walk.pick(Auction.objects.filter(lot__awaits_linking=True, withdrawn_at=None)):
        walk.agree("lot linked", LinkLot(auction.pk, "It is the book's."))


def _between_rounds():
    return [auction for auction in Auction.objects.filter(UNFINISHED) if auction.status in ("draft", "unsold")]


def offer(walk, auction=None):
    auction = auction or walk.pick(_between_rounds())
    if not auction:
        return
    terms = {"window": walk.pick([HOUR, HOUR, timedelta(days=2)]), "accept_warnings": True}
    if lots.can_take_fresh_nav(auction):
        terms["nav_cents"] = walk.cents(-300, 0)
    if round := walk.attempt("round", lots.open_lot, auction, **terms):
        bid(walk, walk.house.sweep(round))


def bid(walk, round=None):
    round = round or walk.pick(Round.objects.filter(state="open"))
    if not round:
        return
    has_a_level = round.auction.participants.filter(member__in=round.minimum_bids_ppm, level_ppm__gt=0)
    assert sum(round.minimum_bids_ppm.values()) >= WHOLE or not has_a_level.exists()
    least, most = walk.pick([(50, 70), (37, 42), (37, 42), (20, 50)])
    for seat in round.auction.participants.all():
        shares = [min(seat.minimum_bid_ppm * walk.random.randint(least, most) // 100 + 1, WHOLE // 2) for _ in range(2)]
        lines = [Line(share, round.mark_cents - walk.pick([0, 1, 2, 3, 4, 5, 5, 5, 90]) * M) for share in shares]
        terms = {"declared_short": walk.chance(95), "actor": bidder(seat.member_id)}
        if walk.attempt("bid", submit_sheet, round.pk, lines, **terms):
            assert seat.member_id in walk.model.approved.intersection(walk.model.active)
            walk.model.sheets[round.pk][seat.member_id] = lines


def close_a_round(walk):
    round = Round.objects.filter(state="open", closes_at__lte=clock.now() + HOUR).first()
    if round:
        walk.do("deadline", lambda moment: go_to(walk, moment), round.closes_at)


def decide(walk):
    walk.step(close_a_round)
    round = walk.pick(Round.objects.filter(state="closed"))
    if not round:
        return
    outcome = round.recommended_outcome
    price = round.recommended_price_cents
    if walk.chance(8):
        outcome = "failed"
        price = None
    assert walk.agree(outcome, Decide(round.pk, outcome, price, "At random.", walk.pick([3600, None, None])))
    _check_awards(Round.objects.get(pk=round.pk), walk.model.sheets[round.pk])
    last = walk.house.sweep(round.auction.rounds.last())
    if last.state == "open":
        bid(walk, last)


def _check_awards(round, sheets):
    """Each member wins all that it bid above the price, and at most what it bid at it."""
    won = Counter(dict(round.awards.values_list("member", "share_ppm")))
    assert set(won) <= set(sheets)
    if not won:
        return
    for member, lines in sheets.items():
        above = sum(line.share_ppm for line in lines if line.price_cents > round.price_cents)
        at = sum(line.share_ppm for line in lines if line.price_cents == round.price_cents)
        assert above <= won[member] <= above + at


def sell_privately(walk, auction=None):
    buyer = "A" if auction else walk.pick([walk.a_member(), walk.a_member(), "Tern Fund"])
    auction = auction or walk.pick(each for each in _between_rounds() if each.opened_at)
    cents = walk.cents(-90, 1)
    if auction and walk.agree("private sale", SellPrivately(auction.pk, buyer, cents)):
        walk.model.receive(walk.case(auction.lot.default), cents, payer=buyer if buyer in walk.model.active else None)


def take_out(walk):
    auction = walk.pick(each for each in _between_rounds() if each.opened_at)
    if auction and walk.agree("take-out", TakeOut(auction.pk)) and walk.chance(70):
        walk.step(make_a_lot, auction.lot.default, auction.side)


def withdraw_a_lot(walk, auction=None):
    auction = auction or walk.pick(Auction.objects.filter(UNFINISHED))
    if not auction:
        return
    if auction.opened_at:
        walk.agree("lot withdrawn", WithdrawLot(auction.pk, "The NAV is wrong."))
    else:
        walk.attempt("lot removed", lots.remove_lot, auction)
