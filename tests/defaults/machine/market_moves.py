"""What happens whether or not anyone has failed: days, exercises, events, payments and approvals."""

from datetime import time

from auctions import tasks
from closeout.scenarios.playing import FIRST
from common import clock
from common.days import house_time
from common.models import Closure
from contracts.cycle.exercising import missing_values
from contracts.models import UNSETTLED, Payment, Position, Series
from contracts.services import events, instructions, payments
from defaults.services.book import keep_up
from members.models import OTC_STEPS, Member
from members.services.firms import set_otc_steps

_VALUES = {"SPX": [4650, 4800, 4950, 5100], "XYZ": [90, 110, 110], "QRS": [10, 70]}


def go_to(walk, moment):
    walk.house.at(moment)
    keep_up()
    tasks.sweep.apply()


def pass_a_day(walk):
    """Now and then the day's values come late."""
    today = clock.today()
    calendar = Closure.calendar()
    for wanted in missing_values(today, calendar):
        value = walk.pick(_VALUES[wanted.underlying])
        walk.book.value(value, wanted.underlying, of=wanted.day.isoformat(), settlement=wanted.settlement)
    if walk.chance(85):
        for underlying, values in _VALUES.items():
            walk.book.value(walk.pick(values), underlying)
    walk.do("a day passed", lambda day: go_to(walk, house_time(day, time(8))), calendar.add(today, 1))


def give_notice(walk):
    longs = Position.objects.filter(quantity__gt=0, series__kind__in=["otc_index", "cross_rate", "stock"])
    if walk.chance(40):
        longs = longs.filter(series__kind="cross_rate")
    if position := walk.pick(longs):
        quantity = walk.pick([position.quantity, position.quantity // 3 + 1, 7])
        walk.attempt("notice", instructions.instruct, position.series, position.holder._replace(lot=0), quantity)


def confirm_credit_event(walk):
    walk.attempt("credit event", events.confirm_credit_event, walk.pick(["ACME", "BOLT"]))
    keep_up()


def split_the_stock(walk):
    series = Series.objects.get(name="STOCK")
    if walk.attempt("announcement", events.announce_action, walk.book.action("split", "QRS", ratio="2:1")):
        keep_up()
        if Series.objects.get(pk=series.pk).terms != series.terms:
            walk.model.split("STOCK", 2)
            walk.reached["split"] += 1


def pay_everything(walk):
    due = list(Payment.objects.filter(state__in=UNSETTLED, member__suspended_on=None))
    if due and walk.attempt("payment", payments.record_paid, [payment.pk for payment in due]):
        for payment in due:
            walk.model.paid[payment.member_id, payment.currency] += payment.outstanding


def pay_a_part(walk):
    payment = walk.pick(Payment.objects.filter(state__in=UNSETTLED).exclude(outstanding=0))
    if not payment:
        return
    size = walk.random.randint(1, abs(payment.outstanding))
    if walk.attempt("part payment", payments.record_part, payment, size):
        walk.model.paid[payment.member_id, payment.currency] += size if payment.outstanding > 0 else -size


def reverse_a_payment(walk):
    payment = walk.pick(Payment.objects.filter(records__isnull=False))
    if payment and walk.attempt("reversed payment", payments.reverse, payment, "It never came."):
        walk.model.paid[payment.member_id, payment.currency] -= payment.amount - payment.outstanding
        keep_up()


def change_an_approval(walk):
    """A keeps its own, so that somebody can always bid."""
    member = Member.objects.get(code=walk.pick("BCD"))
    if member.otc:
        by_house = walk.chance(50)
        what = "approval withdrawn" if by_house else "approval given up"
        walk.do(what, set_otc_steps, member, [], withdrawn_by_house=by_house, actor=FIRST)
        walk.model.approved.remove(member.code)
        walk.model.strike_sheets(member.code)
    else:
        walk.do("approval regained", set_otc_steps, member, OTC_STEPS, actor=FIRST)
        walk.model.approved.add(member.code)
    keep_up()
