"""Netting a day's obligations into payments, and posting them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import F, Q, QuerySet, Sum

from common.access import Actor
from common.currencies import CommonUnits, as_stored, in_finer_unit
from common.days import Calendar, day_words
from common.money import MAX_UNITS
from contracts import netting as rules
from contracts.banks import dollar_day
from contracts.models import Obligation, Payment, Postponement
from contracts.netting import CashAccount, Gross, Net
from members.models import Account, Member
from settlement import ledger
from settlement.models import LIVE
from settlement.postings import CLEARING, Movement, member_account

# Their released names.
MEMBERS_PAY_BY = rules.MEMBERS_PAY_BY
HOUSE_PAYS_BY = rules.HOUSE_PAYS_BY
Key = CashAccount

# It would take millions of amounts below this to fill a column, so they are spared a query.
SMALL_AMOUNT = 10**12

# A cross-rate amount is the firm account's (Rule 2105(a)(5)), unless it was exercised after the member's suspension.
_AFTER_SUSPENSION = Q(member__suspended_on__lte=F("arose_on")) | Q(segregated=True)
MADE_THE_FIRMS = Q(pooled=True) & ~_AFTER_SUSPENSION


def has_room(amount: int, currency: str, today: date) -> bool:
    """Whether one more amount still lets all that is to settle be added up in a 64-bit column."""
    if amount < SMALL_AMOUNT:
        return True
    coming = Obligation.objects.filter(settles_on__gte=today, currency=currency, amount__gt=0)
    already = list(gross_amounts(coming))
    units = CommonUnits([currency, *(gross.currency for gross in already)])
    total = sum(units.amount(gross.amount, gross.currency) for gross in already)
    return total + units.amount(amount, currency) < MAX_UNITS


def gross_amounts(obligations: QuerySet[Obligation]) -> Iterator[Gross]:
    """Added up in the database, since a day may have a million."""
    groups = obligations.order_by().values_list("member", "account", "currency", "currency_decimals", "pooled")
    for member, account, code, places, pooled, total in groups.annotate(total=Sum("amount")):
        yield Gross(member, account, as_stored(code, places), pooled, total)


def gross_by_owner(obligations: QuerySet[Obligation]) -> Iterator[Gross]:
    """The same, each under the account whose result it is."""
    yield from gross_amounts(obligations.exclude(MADE_THE_FIRMS))
    for gross in gross_amounts(obligations.filter(MADE_THE_FIRMS)):
        yield gross._replace(account=Account.FIRM)


def net(obligations: QuerySet[Obligation]) -> dict[CashAccount, Net]:
    """One amount for each account and currency, with the part of it that is customers'."""
    return rules.net_by_account(gross_by_owner(obligations))


def postpone(postponement: Postponement) -> int:
    due = Obligation.objects.filter(settles_on=postponement.from_day)
    if postponement.series_id:
        due = due.filter(series=postponement.series_id)
    return due.update(settles_on=postponement.to_day)


def settle_day(day: date, calendar: Calendar, *, actor: Actor) -> None:
    # Amounts that were due on a day which has since been declared a closure.
    Obligation.objects.filter(settles_on__gt=calendar.add(day, -1), settles_on__lt=day).update(settles_on=day)
    # Every move that is still ahead, in order: an advance must catch its amounts before their new day has passed.
    for postponement in Postponement.objects.filter(from_day__gte=day, to_day__gte=day):
        postpone(postponement)
    _wait_for_the_fed(day, calendar)
    fix_payments(day, Obligation.objects.filter(settles_on=day), actor=actor)
    _clear_cash_of_defaults(day, actor)
    _mark_segregated_parts(day)


def _wait_for_the_fed(day: date, calendar: Calendar) -> None:
    """A cross-rate amount's date already allows for its banks."""
    moves_on = dollar_day(day, calendar)
    if moves_on != day:
        Obligation.objects.filter(settles_on=day, currency="USD", pooled=False).update(settles_on=moves_on)


def _clear_cash_of_defaults(day: date, actor: Actor) -> None:
    """It has no other member on the far side, and the default has already posted it to the member."""
    due = Obligation.objects.filter(case_number__isnull=False, settles_on=day)
    memo = f"Cash of defaults, {day_words(day)}"
    movements = [
        Movement(member_account(member, "due"), CLEARING, int(total), memo)
        for member, total in due.order_by("member").values_list("member").annotate(total=Sum("amount"))
    ]
    ledger.post(LIVE, f"payments:{day}:defaults", movements, actor=actor)


def _mark_segregated_parts(day: date) -> None:
    """They are their owners', even where other customers' debts net the account's payment to nothing."""
    parts: dict[CashAccount, Counter[str]] = defaultdict(Counter)
    suspended = Member.objects.exclude(suspended_on=None).values_list("code", flat=True)
    for each in Obligation.objects.filter(settles_on=day, member__in=list(suspended), segregated=True):
        gross = Gross(each.member_id, each.account, each.currency, each.pooled, each.amount)
        parts[rules.settled_in(gross)][each.customer_id] += each.amount
    for account, by_customer in parts.items():
        whose = {"member_id": account.member, "account": account.account, "currency": account.currency, "day": day}
        payment = Payment.objects.filter(state=Payment.State.DUE, **whose).last()
        if not payment:
            payment = Payment(amount=0, customer_part=0, outstanding=0, due_at=rules.deadline(day, 0), **whose)
        payment.segregated = {
            customer_id: in_finer_unit(amount, account.currency, payment.currency)
            for customer_id, amount in by_customer.items()
        }
        payment.save()


def fix_payments(
    day: date, obligations: QuerySet[Obligation], *, early: datetime | None = None, actor: Actor
) -> list[Payment]:
    """Whatever an early debit has already fixed is left out."""
    due = net(obligations)
    fixed = []
    for payment in Payment.objects.filter(day=day):
        # An early debit concerns only its own account, where the day's netting concerns them all.
        if payment.cash_account in due or not early:
            fixed.append((payment.cash_account, Net(payment.amount, payment.customer_part)))

    payments = Payment.objects.bulk_create(
        Payment(
            member_id=account.member,
            account=account.account,
            day=day,
            currency=account.currency,
            amount=left.amount,
            customer_part=left.customer_part,
            outstanding=left.amount,
            due_at=early or rules.deadline(day, left.amount),
        )
        for account, left in rules.left_to_fix(due, fixed).items()
    )
    if payments:
        movements = (_movement(payment) for payment in payments)
        ledger.post(LIVE, f"payments:{day}:{payments[0].pk}", movements, actor=actor)
    return payments


def _movement(payment: Payment) -> Movement:
    memo = f"{payment.get_account_display()} account, {day_words(payment.day)}"
    return Movement(CLEARING, member_account(payment.member_id, "settlement"), payment.amount, memo, payment.currency)
