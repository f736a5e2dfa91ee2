"""The course of a walk: random moves, then whatever it takes to close every case, then a few more."""

from datetime import time

from auctions.models import UNFINISHED, Auction, PrivateSale, Round
from common import checkpoints, clock
from common.days import house_time
from contracts.models import Position
from defaults.models import Default, Lot
from tests.defaults.machine import case_moves, exit_moves, lot_moves, market_moves
from tests.defaults.machine.opening import ALL_BUT_ONE_HAVE_EXPIRED

# Each move, with its weight.
_MISTAKES = {
    market_moves.pass_a_day: 5,
    market_moves.give_notice: 5,
    market_moves.pay_a_part: 2,
    market_moves.change_an_approval: 1,
    lot_moves.make_a_lot: 3,
    case_moves.record_rates: 2,
    case_moves.record_a_flow: 1,
    case_moves.pay_out: 4,
    case_moves.suspend: 1,
    case_moves.withdraw_the_suspension: 2,
    case_moves.change_the_date: 2,
    case_moves.freeze_the_levels_again: 3,
}
_DEALING = {
    market_moves.pass_a_day: 3,
    market_moves.give_notice: 3,
    market_moves.confirm_credit_event: 2,
    market_moves.split_the_stock: 2,
    market_moves.pay_a_part: 1,
    exit_moves.offer_a_port: 2,
    exit_moves.make_a_port: 4,
    exit_moves.trade: 2,
    exit_moves.hedge: 2,
    exit_moves.sell_on_instruction: 2,
    exit_moves.cancel_offsetting: 3,
    exit_moves.adjust_by_hand: 2,
    case_moves.record_rates: 1,
    case_moves.pay_out: 2,
}
_AUCTIONS = {
    market_moves.pass_a_day: 3,
    market_moves.give_notice: 1,
    market_moves.change_an_approval: 2,
    lot_moves.make_a_lot: 5,
    lot_moves.load_an_older_lot: 2,
    lot_moves.link_an_older_lot: 2,
    lot_moves.offer: 3,
    lot_moves.bid: 1,
    lot_moves.decide: 16,
    lot_moves.sell_privately: 3,
    lot_moves.take_out: 6,
    lot_moves.withdraw_a_lot: 1,
    case_moves.freeze_the_levels_again: 1,
}
_SETTLING = {
    market_moves.pass_a_day: 2,
    market_moves.pay_everything: 2,
    market_moves.pay_a_part: 1,
    market_moves.reverse_a_payment: 3,
    exit_moves.sell_on_instruction: 1,
    case_moves.suspend: 1,
    case_moves.withdraw_the_suspension: 1,
    case_moves.record_a_flow: 8,
    case_moves.settle: 12,
    case_moves.replenish: 3,
    case_moves.change_the_resources: 1,
    case_moves.close: 1,
    case_moves.pay_out: 4,
}
_ANYTHING = _MISTAKES | _DEALING | _SETTLING | _AUCTIONS

# A walk dwells on one part of a liquidation, or it would seldom get far into any. Each phase has so many steps.
COURSES = [
    [(_MISTAKES, 14), (_DEALING, 14), (_ANYTHING, 8)],
    [(_AUCTIONS, 22), (_ANYTHING, 8)],
    [(_DEALING, 4), (_SETTLING, 12), (_ANYTHING, 12)],
    [(_MISTAKES, 4), (_DEALING | _AUCTIONS, 22), (_ANYTHING, 6)],
]


def run(walk, phases):
    _wander(walk, {market_moves.give_notice: 2, market_moves.pass_a_day: 1}, steps=walk.pick([0, 3]))
    for weights, steps in phases:
        _suspend_two(walk)
        _wander(walk, weights, steps=steps)
    _suspend_two(walk)
    _close_every_case(walk)
    _wander(walk, _SETTLING, steps=6)
    _note_endings(walk)
    checkpoints.add_checkpoint()


def _wander(walk, weights, *, steps):
    """A move that changes nothing is not a step."""
    while steps:
        [move] = walk.random.choices(list(weights), weights.values())
        if walk.step(move):
            steps -= 1


def _suspend_two(walk):
    while len(walk.model.failed) < 2:
        walk.step(case_moves.suspend)


def _close_every_case(walk):
    defaults = Default.objects.filter(withdrawn_at=None, closed_at=None)
    walk.step(lot_moves.link_an_older_lot)
    _let_the_book_run_off(walk)
    while auction := Auction.objects.filter(UNFINISHED).first():
        assert walk.step(_end_a_lot, auction)
    for default in defaults.all():
        walk.step(case_moves.record_rates, default)
        for position in Position.objects.filter(member=default.member_id):
            walk.step(exit_moves.trade_away, default, position)
    for default in defaults.filter(settled_at=None):
        walk.step(case_moves.settle, default)
    # One default's assessment can restate another, which makes more cash due.
    for _ in range(30):
        walk.step(market_moves.pass_a_day)
        walk.step(market_moves.pay_everything)
        for default in defaults.all():
            walk.step(case_moves.close, default)
        if not defaults.exists():
            return
    raise AssertionError("A case cannot be closed.")


def _let_the_book_run_off(walk):
    walk.step(market_moves.pass_a_day)
    if clock.today() < ALL_BUT_ONE_HAVE_EXPIRED:
        walk.step(_skip_to, house_time(ALL_BUT_ONE_HAVE_EXPIRED, time(8)))
    while Position.objects.exclude(series__name="FAR").exists():
        walk.step(market_moves.pass_a_day)


def _skip_to(walk, moment):
    walk.do("weeks passed", lambda moment: market_moves.go_to(walk, moment), moment)


def _end_a_lot(walk, auction):
    if auction.status == "open":
        _skip_to(walk, auction.last_round.closes_at)
    elif auction.status == "closed":
        lot_moves.decide(walk)
    elif auction.has_sold_any:
        lot_moves.sell_privately(walk, auction)
    else:
        lot_moves.withdraw_a_lot(walk, auction)


def _note_endings(walk):
    """Those that no move asks for."""
    walk.reached["remainder ran off"] += PrivateSale.objects.filter(kind="run_off").count()
    walk.reached["remainder joined another lot"] += sum(1 for lot in Lot.objects.all() if lot.carried)
    walk.reached["round voided by run-off"] += Round.objects.filter(voided=True, reason__startswith="Exercise").count()
