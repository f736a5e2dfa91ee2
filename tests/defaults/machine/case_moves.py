"""A case from suspension to its last payout, and the corrections to it."""

from datetime import date, timedelta

from closeout.scenarios.playing import FIRST
from common import clock
from defaults.models import Default
from defaults.services import cases, closing, fund
from defaults.services.actions import Restate, Settle, Suspend
from defaults.services.correction_actions import ChangeDate, ChangeResources, FreezeLevels, WithdrawSuspension
from defaults.services.exit_actions import CloseCase, RecordRates
from tests.defaults.machine.opening import MAY_FAIL, RATES
from tests.house import DAILY_MARGINS, M


def _resources(walk):
    return {
        "margin_cents": walk.cents(0, 400),
        "customer_margin_cents": walk.cents(0, 80),
        "other_assets_cents": walk.pick([0, walk.cents(0, 20)]),
    }


def suspend(walk):
    member = walk.pick(member for member in MAY_FAIL if member not in walk.model.failed)
    if member:
        default = walk.agree("suspension", Suspend(member, clock.today().isoformat(), **_resources(walk)))
        walk.model.suspend(default)
        cases.record_finding(default, "Nothing else is feasible.", actor=FIRST)


def record_rates(walk, default=None):
    currencies = list(RATES) if default else walk.pick([["EUR"], ["JPY"], list(RATES), list(RATES)])
    default = default or walk.a_default()
    if default and not walk.case(default).rated.issuperset(currencies):
        assert walk.agree("rates", RecordRates(default.pk, {currency: RATES[currency] for currency in currencies}))
        walk.case(default).rated.update(currencies)


def record_a_flow(walk, default=None, cents=None):
    default = default or walk.a_default()
    if not default:
        return
    cents = cents or walk.pick(
        [walk.cents(-900, -200), walk.cents(-900, -200), walk.cents(-99, 99), walk.cents(0, 700)]
    )
    side = walk.pick(["firm", "firm", "customer"])
    if default.settled_at:
        what = "recovery" if cents > 0 else "late loss"
        assert walk.agree(
            f"{what} after closing" if default.closed_at else what, Restate(default.pk, cents, "Late", side)
        )
    else:
        assert walk.attempt("flow", cases.record_flow, default, cents, "Other products", side)
    walk.model.receive(walk.case(default), cents)


def settle(walk, default=None):
    default = default or walk.a_default(settled_at=None)
    if default and walk.agree("settlement", Settle(default.pk)):
        walk.reached["provisional settlement"] += bool(closing.why_provisional(default))


def replenish(walk):
    settled = Default.objects.exclude(settled_at=None)
    default = walk.pick(each for each in settled if walk.case(each).drawn.total())
    if not default:
        return
    member = walk.pick([None, walk.a_member()])
    what = "replenishment by one" if member else "replenishment by all"
    if walk.attempt(what, fund.record_replenishment, default, member=member):
        walk.model.replenish(walk.case(default), [member] if member else walk.model.active)
    if walk.chance(50):
        walk.step(record_a_flow, default, walk.cents(100, 700))


def close(walk, default=None):
    if default := default or walk.a_default(settled_at__isnull=False, closed_at=None):
        walk.agree("closing", CloseCase(default.pk))


def pay_out(walk):
    default = walk.a_default()
    payable = walk.pick(closing.payables(default)) if default else None
    if payable:
        walk.attempt(f"payout to {payable.payee}", closing.record_payout, default, payable.payee, payable.customer_id)


def withdraw_the_suspension(walk):
    default = walk.a_default(settled_at=None)
    if default and walk.agree("suspension withdrawn", WithdrawSuspension(default.pk, "It was another firm.")):
        case = walk.case(default)
        case.withdrawn = True
        case.collects[case.member] -= sum(default.payouts.values_list("amount_cents", flat=True))


def change_the_date(walk):
    if default := walk.a_default(settled_at=None):
        day = walk.pick([date(2024, 5, 31), default.date - timedelta(days=1), clock.today()])
        walk.agree("date changed", ChangeDate(default.pk, day.isoformat(), "It was mistyped."))


def change_the_resources(walk):
    if default := walk.a_default():
        walk.agree("resources changed", ChangeResources(default.pk, **_resources(walk), reason="They were stale."))


def freeze_the_levels_again(walk):
    if default := walk.a_default(weights_cents__isnull=False):
        walk.house.load_margins({"B": DAILY_MARGINS["B"] + walk.random.randrange(200) * M}, default.margin_month)
        walk.agree("levels frozen again", FreezeLevels(default.pk, "The margins were wrong."))
