"""Steps of a liquidation, for tests. Z is the member that fails, and amounts in millions are written `* M`."""

from collections import Counter
from datetime import date
from decimal import Decimal

from closeout.scenarios.playing import FIRST, agree
from common.portfolios import Holding
from contracts.models import Obligation, Payment
from contracts.services.payments import record_paid
from defaults.services import cases, lots, ports
from defaults.services.actions import Restate
from defaults.services.exit_actions import MakePort, MakeTrade
from defaults.services.integrity import faults
from members.models import Member
from tests.house import FULL_BIDS, HOUR, M, bidder

SHORT = {"C": 1000, "Z": -1000}  # FULL_BIDS award 50% to A, 40% to B and 10% to C


def put(quantity, strike=5000, mark=None):
    """A row with the terms of the test book's OTC series."""
    return Holding(
        underlying="SPX",
        type="put",
        strike=Decimal(strike),
        expiry=date(2024, 6, 21),
        style="american",
        settlement="close",
        multiplier=1,
        quantity=quantity,
        mark=None if mark is None else Decimal(mark),
    )


def draw(default, name="Lot", nav=-500, **terms):
    cases.record_finding(default, "Nothing else is feasible.", actor=FIRST)
    return lots.draw_lot(default, name, nav_cents=nav * M, actor=FIRST, **terms)


def open_for_bids(book, auction, window=HOUR, **terms):
    return book.house.sweep(lots.open_lot(auction, window=window, accept_warnings=True, actor=FIRST, **terms))


def offer(book, default, window=HOUR, **terms):
    return open_for_bids(book, draw(default, **terms), window)


def sell(book, round, bids=FULL_BIDS, **options):
    return book.house.decide(book.house.close(round, bids), **options)


def trade(default, member, quantity, cash, series="S", **terms):
    agree(MakeTrade(default.pk, member=member, series=series, quantity=quantity, cash_cents=cash, **terms))


def accepted_port(default, customer="X", receiver="B"):
    offered = ports.offer_port(default, customer, receiver, actor=FIRST)
    return ports.answer_port(offered, accept=True, actor=bidder(receiver))


def port(default, customer="X", receiver="B"):
    accepted = accepted_port(default, customer, receiver)
    agree(MakePort(accepted.pk))
    accepted.refresh_from_db()
    return accepted


def losing(house, member, millions):
    default = house.suspend(member, margin=0)
    cases.record_flow(default, -millions * M, "Close-out", "firm", actor=FIRST)
    return default


def restate(default, millions, side="firm"):
    agree(Restate(default.pk, millions * M, "Late", side))
    return waterfall(default)


def pay_everything():
    due = Payment.objects.filter(state="due", member__suspended_on=None)
    record_paid(list(due.values_list("id", flat=True)), actor=FIRST)


# What has come of it


def contents(auction):
    return list(auction.positions.values_list("series", "unsold"))


def flows(default):
    return list(default.flows.filter(auction=None).values_list("side", "amount_cents"))


def waterfall(default):
    return default.settlements.last().reckoning.result


def due(*purposes):
    """What each member collects, of the cash of defaults."""
    net = Counter()
    for member, cents in Obligation.objects.filter(purpose__in=purposes).values_list("member", "amount"):
        net[member] += cents
    return {member: cents for member, cents in net.items() if cents}


def drawn():
    return dict(Member.objects.exclude(drawn_cents=0).values_list("code", "drawn_cents"))


def assert_both_laws_hold():
    assert list(faults()) == []
