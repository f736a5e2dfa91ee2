"""What each active member has still to pay or collect, as a liquidating account would take it over."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Max

from common.days import DAY
from common.models import Closure
from contracts.cycle.netting import gross_amounts
from contracts.models import UNSETTLED, CycleRun, Obligation, Payment
from contracts.netting import Gross, net_by_account
from contracts.requirements import in_dollars
from contracts.services.requirements import latest_marks
from members.models import Account, Side


@dataclass(frozen=True)
class UnsettledCash:
    member: str
    side: str
    currency: str
    amount: int  # positive when the member collects
    marked_cents: int | None  # none if the currency has no mark


def unsettled_cash() -> list[UnsettledCash]:
    """One amount for each member, side and currency."""
    netted_through = _last_day_netted()
    totals = net_by_account([*_not_yet_netted(netted_through), *_unsettled_payments(netted_through)])
    marks = latest_marks({account.currency for account in totals})
    found = []
    for (member, side, currency), net in totals.items():
        if net.amount:
            marked_cents = in_dollars(net.amount, currency, marks[currency]) if currency in marks else None
            found.append(UnsettledCash(member, side, currency, net.amount, marked_cents))
    return found


def _last_day_netted() -> date:
    """By the cycle and not the clock, since the cycle may be behind."""
    last_run = CycleRun.objects.aggregate(last=Max("day"))["last"]
    if not last_run:
        return date.min
    return Closure.calendar().add(last_run + DAY, -1)


def _on_side(member: str, side: str, currency: str, amount: int) -> Gross:
    return Gross(member, account=side, currency=currency, pooled=False, amount=amount)


def _not_yet_netted(netted_through: date) -> Iterator[Gross]:
    coming = Obligation.objects.filter(settles_on__gt=netted_through, member__suspended_on=None)
    for gross in gross_amounts(coming):
        yield _on_side(gross.member, Side.of(gross.account), gross.currency, gross.amount)


def _unsettled_payments(netted_through: date) -> Iterator[Gross]:
    payments = Payment.objects.filter(member__suspended_on=None)
    for payment in payments.filter(state__in=UNSETTLED):
        # A customer account's payment is all customers', however much of it has been paid.
        customers = payment.outstanding if payment.account == Account.CUSTOMER else payment.customer_part
        yield from _by_side(payment, payment.outstanding, customers=customers)
    for payment in payments.filter(day__gt=netted_through):
        # An early debit is also among the obligations that are not yet netted.
        yield from _by_side(payment, -payment.amount, customers=-payment.customer_part)


def _by_side(payment: Payment, amount: int, *, customers: int) -> Iterator[Gross]:
    yield _on_side(payment.member_id, Side.FIRM, payment.currency, amount - customers)
    yield _on_side(payment.member_id, Side.CUSTOMER, payment.currency, customers)
