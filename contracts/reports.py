"""A member's report for one day."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime

from django.db.models import QuerySet

from common import clock
from common.currencies import CommonUnits
from common.days import day_words
from common.documents import Cell, Document, Money, Section, Status, Table
from common.models import Closure
from common.money import cash_words, money_words
from contracts.cycle.netting import gross_amounts, net
from contracts.models import FailureStep, Obligation, Payment, PaymentRecord
from contracts.requirements import Exposure
from contracts.services.requirements import exposures
from members.models import Account, Member

MOST_LINES = 20_000


def payment_status(payment: Payment, now: datetime) -> Status:
    if payment.state == Payment.State.PAID:
        return Status(payment.get_state_display(), "good")
    if payment.state != Payment.State.DUE:
        return Status(payment.get_state_display(), "quiet")
    if payment.outstanding < 0 and payment.due_at <= now:
        return Status("Missed", "bad")
    return Status("Due", "warn")


def exposures_table(found: Sequence[Exposure]) -> Table:
    rows: list[Sequence[Cell]] = [
        (
            exposure.member,
            Account(exposure.account).label,
            exposure.what,
            exposure.currency,
            Money(exposure.amount, exposure.currency),
            "No mark" if exposure.marked_cents is None else Money(exposure.marked_cents),
        )
        for exposure in found
    ]
    headers = ["Member", "Account", "What", "Currency", "Amount", "Marked value"]
    return Table(headers, rows, empty="Nothing is left to margin.")


def daily_report(member: Member, day: date) -> Document:
    day_before = Closure.calendar().add(day, -1)
    own = Obligation.objects.filter(member=member).select_related("series")
    due = own.filter(settles_on=day)
    later = own.filter(settles_on__gt=day, arose_on__gte=day_before, arose_on__lte=day)
    payments = list(member.payments.filter(day=day))
    sections = [
        _net_settlement(payments, due, day),
        _parts_and_reversals(payments),
        _payment_amounts(due),
        _settling(due),
        Section("New, and settling later", table=_lines(later[:MOST_LINES])),
        _after_a_late_payment(payments),
        _still_to_be_margined(member),
    ]
    return Document(
        title=f"Settlement report for {member.code}, {day_words(day)}",
        lead="Members pay by 09:00, and the house by 10:00, Chicago time.",
        sections=[section for section in sections if section],
    )


def _net_settlement(payments: Sequence[Payment], due: QuerySet[Obligation], day: date) -> Section:
    now = clock.now()
    rows: list[Sequence[Cell]] = []
    if payments or day <= clock.today():
        for payment in payments:
            amount = cash_words(-payment.amount, currency=payment.currency)
            left = cash_words(-payment.outstanding, currency=payment.currency) if payment.outstanding else "Nothing"
            rows.append((payment.get_account_display(), amount, payment.due_at, payment_status(payment, now), left))
    else:
        for account, so_far in net(due).items():
            amount = cash_words(-so_far.amount, currency=account.currency)
            rows.append((Account(account.account).label, amount, day, Status("May still change", "quiet"), None))
    table = Table(["Account", "Amount", "By", "State", "Left to pay"], rows, empty="Nothing settles on this day.")
    return Section("Net settlement", table=table)


def record_words(record: PaymentRecord, party: str) -> str:
    size = money_words(abs(record.amount), record.currency)
    if record.reverses_id:
        return f"{size} was recorded by mistake, and is reversed"
    if record.amount > 0:
        return f"The house paid {party} {size}"
    return f"{party} paid the house {size}"


def _parts_and_reversals(payments: Sequence[Payment]) -> Section | None:
    """A payment that was made in one go needs no more than its state."""
    records = list(PaymentRecord.objects.filter(payment__in=payments).select_related("payment"))
    in_steps = {record.payment_id for record in records if record.amount != record.payment.amount}
    rows: list[Sequence[Cell]] = [
        (record.at, record.payment.get_account_display(), record_words(record, record.payment.member_id), record.reason)
        for record in records
        if record.payment_id in in_steps
    ]
    if not rows:
        return None
    return Section("Part payments and reversals", table=Table(["Recorded", "Account", "What", "Why"], rows))


def _payment_amounts(due: QuerySet[Obligation]) -> Section | None:
    to_collect: Counter[str] = Counter()
    to_pay: Counter[str] = Counter()
    collected = list(gross_amounts(due.filter(pooled=True, amount__gt=0)))
    paid = list(gross_amounts(due.filter(pooled=True, amount__lte=0)))
    units = CommonUnits(gross.currency for gross in [*collected, *paid])
    for gross in collected:
        to_collect[units.currency(gross.currency)] += units.amount(gross.amount, gross.currency)
    for gross in paid:
        to_pay[units.currency(gross.currency)] -= units.amount(gross.amount, gross.currency)
    rows: list[Sequence[Cell]] = [
        (
            currency,
            Money(to_collect[currency], currency),
            Money(to_pay[currency], currency),
            cash_words(to_pay[currency] - to_collect[currency], currency=currency),
        )
        for currency in sorted(to_collect.keys() | to_pay.keys())
    ]
    if not rows:
        return None
    return Section(
        "Cross-rate Payment Amounts",
        paragraphs=["Netted across all of this clearing number's accounts, and settled in its firm account."],
        table=Table(["Currency", "Gross to collect", "Gross to pay", "Net"], rows),
    )


def _settling(due: QuerySet[Obligation]) -> Section:
    paragraphs = []
    if due.count() > MOST_LINES:
        paragraphs.append(f"Only the first {MOST_LINES:,} lines are shown. The API has them all.")
    return Section("Amounts that settle", paragraphs, _lines(due[:MOST_LINES]))


def _lines(obligations: Iterable[Obligation]) -> Table:
    headers = ["For", "Series", "Account", "Contracts", "Settles", "Currency", "You collect", "You pay"]
    return Table(headers, [_line(obligation) for obligation in obligations], empty="There are none.")


def _line(obligation: Obligation) -> Sequence[Cell]:
    size = Money(abs(obligation.amount), obligation.currency)
    collects = obligation.amount >= 0
    return (
        obligation.label,
        obligation.series.name if obligation.series else "",
        f"{obligation.get_account_display()} {obligation.customer_id}".strip(),
        obligation.quantity,
        obligation.settles_on,
        obligation.currency,
        size if collects else None,
        None if collects else size,
    )


def _after_a_late_payment(payments: Sequence[Payment]) -> Section | None:
    steps = [(step.day, step.text) for step in FailureStep.objects.filter(payment__in=payments)]
    if not steps:
        return None
    return Section("After a late payment", table=Table(["Day", "What was done"], steps))


def _still_to_be_margined(member: Member) -> Section:
    text = (
        "As things stand now. A negative amount is owed. "
        "No deposit is taken in place of margin on fixed return or credit options."
    )
    return Section("Still to be margined", [text], exposures_table(exposures(member.code)))
