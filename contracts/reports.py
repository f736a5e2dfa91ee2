"""A member's report for one day."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime

from common import clock
from common.days import day_words
from common.documents import Cell, Document, Money, Section, Status, Table
from common.models import Closure
from common.money import cash_words
from contracts.cycle.netting import net
from contracts.models import FailureStep, Obligation, Payment
from contracts.services.requirements import Exposure, exposures
from members.models import Account, Member

MOST_LINES = 20_000


def payment_status(payment: Payment, now: datetime) -> Status:
    if payment.state == Payment.State.DUE:
        return Status("Missed", "bad") if payment.outstanding < 0 and payment.due_at <= now else Status("Due", "warn")
    return Status(payment.get_state_display(), "good" if payment.state == Payment.State.PAID else "quiet")


def _both_ways(amount: int, currency: str) -> tuple[Cell, Cell]:
    """As two columns: what the member collects, and what it pays."""
    return (Money(amount, currency), None) if amount >= 0 else (None, Money(-amount, currency))


def _lines(obligations: Iterable[Obligation], empty: str) -> Table:
    rows: list[Sequence[Cell]] = [
        (
            o.get_cause_display(),
            o.series.name if o.series else "",
            f"{o.get_account_display()} {o.customer_id}".strip(),
            o.quantity,
            o.settles_on,
            o.currency,
            *_both_ways(o.amount, o.currency),
        )
        for o in obligations
    ]
    return Table(
        ["For", "Series", "Account", "Contracts", "Settles", "Currency", "You collect", "You pay"], rows, empty=empty
    )


def exposures_table(found: Sequence[Exposure]) -> Table:
    rows: list[Sequence[Cell]] = [
        (
            e.member,
            Account(e.account).label,
            e.what,
            e.currency,
            Money(e.amount, e.currency),
            "No mark" if e.marked_cents is None else Money(e.marked_cents),
        )
        for e in found
    ]
    return Table(
        ["Member", "Account", "What", "Currency", "Amount", "Marked value"], rows, empty="Nothing is left to margin."
    )


def daily_report(member: Member, day: date) -> Document:
    calendar, now = Closure.calendar(), clock.now()
    own = Obligation.objects.filter(member=member).select_related("series")
    due, since = own.filter(settles_on=day), calendar.add(day, -1)
    fixed = list(member.payments.filter(day=day))
    payments: list[Sequence[Cell]] = [
        (p.get_account_display(), cash_words(-p.amount, currency=p.currency), p.due_at, payment_status(p, now))
        for p in fixed
    ]
    if day > clock.today() and not fixed:
        payments = [
            (Account(account).label, cash_words(-amount, currency=currency), day, Status("May still change", "quiet"))
            for (_, account, currency), (amount, _) in net(due).items()
        ]
    gross: Counter[tuple[str, bool]] = Counter()
    for currency, amount in due.filter(pooled=True).values_list("currency", "amount"):
        gross[currency, amount > 0] += abs(amount)
    currencies: list[Sequence[Cell]] = [
        (
            c,
            Money(gross[c, True], c),
            Money(gross[c, False], c),
            cash_words(gross[c, False] - gross[c, True], currency=c),
        )
        for c in sorted({currency for currency, _ in gross})
    ]
    later = own.filter(settles_on__gt=day, arose_on__gte=since, arose_on__lte=day)
    cut = [f"Only the first {MOST_LINES:,} lines are shown. The API has them all."] * (due.count() > MOST_LINES)
    sections = [
        Section(
            "Net settlement",
            table=Table(["Account", "Amount", "By", "State"], payments, empty="Nothing settles on this day."),
        ),
        Section("Premiums, exercises and assignments that settle", cut, _lines(due[:MOST_LINES], "There are none.")),
        Section("New, and settling later", table=_lines(later[:MOST_LINES], "There are none.")),
    ]
    if currencies:
        text = "Netted across all of this clearing number's accounts, and settled in its firm account."
        sections.insert(
            1,
            Section(
                "Cross-rate Payment Amounts",
                [text],
                Table(["Currency", "Gross to collect", "Gross to pay", "Net"], currencies),
            ),
        )
    if steps := [(step.day, step.text) for step in FailureStep.objects.filter(payment__in=fixed)]:
        sections.append(Section("After a late payment", table=Table(["Day", "What was done"], steps)))
    text = (
        "As things stand now. A negative amount is owed. "
        "No deposit is taken in place of margin on fixed return or credit options."
    )
    sections.append(Section("Still to be margined", [text], exposures_table(exposures(member.code))))
    return Document(
        f"Settlement report for {member.code}, {day_words(day)}",
        "Members pay by 09:00, and the house by 10:00, Chicago time.",
        sections,
    )
