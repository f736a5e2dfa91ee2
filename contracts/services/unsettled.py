"""What a member has still to pay or collect, as a liquidating account would take it over."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Sum

from common.currencies import as_stored
from common.days import DAY
from common.models import Closure
from contracts.cycle.netting import gross_by_owner
from contracts.models import UNSETTLED, CycleRun, Obligation, Payment
from contracts.netting import CashAccount, Gross, Net, left_to_fix, net_by_account
from contracts.requirements import in_dollars
from contracts.services.requirements import latest_marks
from members.models import Side


@dataclass(frozen=True)
class UnsettledCash:
    member: str
    side: str
    currency: str
    amount: int  # positive when the member collects
    marked_cents: int | None  # none if the currency has no mark


class ComingPayment(NamedTuple):
    day: date
    account: CashAccount
    amount: int  # positive when the member collects


def unsettled_cash() -> list[UnsettledCash]:
    """One amount for each active member, side and currency."""
    return _unsettled(Q(member__suspended_on=None), rates={})


def still_to_settle(member: str, rates: Mapping[str, Decimal]) -> list[UnsettledCash]:
    """What has yet to reach a failed member's liquidating account, but for what its customers' segregated longs bring.

    `rates` are dollars a unit, and win over a currency's mark.
    """
    return _unsettled(Q(member=member), rates=rates)


def coming_payments(member: str) -> list[ComingPayment]:
    """What the days that are not yet netted come to so far, less what an early debit has already fixed."""
    netted_through = _last_day_netted()
    coming = Obligation.objects.filter(member=member, settles_on__gt=netted_through).order_by("settles_on")
    groups = coming.values_list("settles_on", "account", "currency", "currency_decimals", "pooled")
    by_day = defaultdict(list)
    for day, account, code, places, pooled, total in groups.annotate(total=Sum("amount")):
        by_day[day].append(Gross(member, account, as_stored(code, places), pooled, int(total)))
    fixed = defaultdict(list)
    for payment in Payment.objects.filter(member=member, day__in=list(by_day)):
        fixed[payment.day].append((payment.cash_account, Net(payment.amount, payment.customer_part)))
    return [
        ComingPayment(day, account, net.amount)
        for day, amounts in by_day.items()
        for account, net in left_to_fix(net_by_account(amounts), fixed[day]).items()
        if net.amount
    ]


def _unsettled(whose: Q, *, rates: Mapping[str, Decimal]) -> list[UnsettledCash]:
    netted_through = _last_day_netted()
    totals = net_by_account([*_not_yet_netted(whose, netted_through), *_unsettled_payments(whose, netted_through)])
    marks = latest_marks({account.currency for account in totals}) | dict(rates)
    found = []
    for (member, side, currency), net in totals.items():
        if net.amount:
            marked_cents = in_dollars(net.amount, currency, marks[currency]) if currency in marks else None
            found.append(UnsettledCash(member, side, currency, net.amount, marked_cents))
    return found


def _last_day_netted() -> date:
    """By the cycle and not the clock, since the cycle may be behind."""
    last_run = CycleRun.last_day()
    if not last_run:
        return date.min
    return Closure.calendar().add(last_run + DAY, -1)


def _on_side(member: str, side: str, currency: str, amount: int) -> Gross:
    return Gross(member, account=side, currency=currency, pooled=False, amount=amount)


def _not_yet_netted(whose: Q, netted_through: date) -> Iterator[Gross]:
    coming = Obligation.objects.filter(whose, settles_on__gt=netted_through, segregated=False)
    for gross in gross_by_owner(coming):
        yield _on_side(gross.member, Side.of(gross.account), gross.currency, gross.amount)


def _unsettled_payments(whose: Q, netted_through: date) -> Iterator[Gross]:
    payments = Payment.objects.filter(whose)
    for payment in payments.filter(state__in=UNSETTLED):
        segregated = sum((payment.segregated or {}).values())
        customers = payment.customers_outstanding - segregated
        yield from _by_side(payment, payment.outstanding - segregated, customers=customers)
    for payment in payments.filter(day__gt=netted_through):
        # An early debit is also among the obligations that are not yet netted.
        yield from _by_side(payment, -payment.amount, customers=-payment.customer_part)


def _by_side(payment: Payment, amount: int, *, customers: int) -> Iterator[Gross]:
    yield _on_side(payment.member_id, Side.FIRM, payment.currency, amount - customers)
    yield _on_side(payment.member_id, Side.CUSTOMER, payment.currency, customers)
