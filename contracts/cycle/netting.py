"""Netting a day's obligations into payments, and posting them."""

from collections import Counter
from datetime import date, datetime, time

from django.db.models import QuerySet, Sum

from common.access import Actor
from common.days import Calendar, day_words, house_time
from common.money import MAX_UNITS
from contracts.models import Obligation, Payment, Postponement
from members.models import Account
from settlement import ledger
from settlement.models import LIVE
from settlement.postings import CLEARING, Movement, member_account

MEMBERS_PAY_BY, HOUSE_PAYS_BY = time(9), time(10)

Key = tuple[str, str, str]  # member, account and currency


def has_room(amount: int, currency: str, today: date) -> bool:
    """Whether one more amount still lets all that is to settle be added up in a 64-bit column."""
    if amount < 10**12:  # it would take millions of these, so they are spared the query
        return True
    coming = Obligation.objects.filter(settles_on__gte=today, currency=currency, amount__gt=0)
    return amount + (coming.aggregate(total=Sum("amount"))["total"] or 0) < MAX_UNITS


def net(obligations: QuerySet[Obligation]) -> dict[Key, tuple[int, int]]:
    """One amount for each account and currency, with the part of it that is customers'.

    Cross-rate exercises are netted across a member's accounts, and sit in its firm account.
    """
    totals: Counter[Key] = Counter()
    customers: Counter[Key] = Counter()
    sums = obligations.order_by().values_list("member", "account", "currency", "pooled").annotate(total=Sum("amount"))
    for member, account, currency, pooled, total in sums:
        key = (member, Account.FIRM.value if pooled else account, currency)
        totals[key] += total
        customers[key] += total * (account == Account.CUSTOMER)
    return {key: (totals[key], customers[key]) for key in sorted(totals)}


def postpone(postponement: Postponement) -> int:
    due = Obligation.objects.filter(settles_on=postponement.from_day)
    return (due.filter(series=postponement.series_id) if postponement.series_id else due).update(
        settles_on=postponement.to_day
    )


def settle_day(day: date, calendar: Calendar, *, actor: Actor) -> None:
    # Amounts that were due on a day which has since been declared a closure.
    Obligation.objects.filter(settles_on__gt=calendar.add(day, -1), settles_on__lt=day).update(settles_on=day)
    # Every move that is still ahead, in order: an advance must catch its amounts before their new day has passed.
    for postponement in Postponement.objects.filter(from_day__gte=day, to_day__gte=day):
        postpone(postponement)
    fix_payments(day, Obligation.objects.filter(settles_on=day), actor=actor)


def fix_payments(
    day: date, obligations: QuerySet[Obligation], *, early: datetime | None = None, actor: Actor
) -> list[Payment]:
    """Whatever an early debit has already fixed is left out."""
    amounts = net(obligations)
    for payment in Payment.objects.filter(day=day):
        key = (payment.member_id, payment.account, payment.currency)
        if key in amounts or not early:
            total, customers = amounts.get(key, (0, 0))
            amounts[key] = (total - payment.amount, customers - payment.customer_part)
    payments = Payment.objects.bulk_create(
        Payment(
            member_id=member,
            account=account,
            day=day,
            currency=currency,
            amount=amount,
            customer_part=customers,
            outstanding=amount,
            due_at=early or house_time(day, HOUSE_PAYS_BY if amount > 0 else MEMBERS_PAY_BY),
        )
        for (member, account, currency), (amount, customers) in amounts.items()
        if amount or customers
    )
    movements = (
        Movement(
            CLEARING,
            member_account(p.member_id, "settlement"),
            p.amount,
            f"{p.get_account_display()} account, {day_words(day)}",
            p.currency,
        )
        for p in payments
    )
    if payments:
        ledger.post(LIVE, f"payments:{day}:{payments[0].pk}", movements, actor=actor)
    return payments
