"""What a member is to pay or collect, on its home page: payments that are due, and those still to be netted."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime
from typing import NamedTuple

from common import clock
from common.documents import Cell, Link, Status, Table
from common.money import cash_words
from common.web.pages import Panel, url
from contracts.models import UNSETTLED, Obligation, Payment
from contracts.netting import CashAccount, deadline
from contracts.reports import payment_status
from contracts.services.unsettled import coming_payments
from members.models import Account, Member


class _Line(NamedTuple):
    due_at: datetime
    day: date
    account: CashAccount
    amount: int  # positive when the member collects
    state: Status


def payments_panel(firm: Member) -> Panel | None:
    """A suspended member's amounts go through its liquidating account, so it has none."""
    if firm.suspended_on:
        return None
    lines = sorted([*_netted(firm), *_coming(firm)], key=lambda line: line.due_at)
    if not lines:
        return None
    purposes = _purposes(firm, {line.day for line in lines})
    rows = [_cells(line, purposes[line.day]) for line in lines]
    return Panel(
        "Payments",
        table=Table(["Amount", "By", "Account", "State", "Detail"], rows),
        urgent=any(line.amount < 0 for line in lines),
    )


def _netted(firm: Member) -> list[_Line]:
    now = clock.now()
    return [
        _Line(payment.due_at, payment.day, payment.cash_account, payment.outstanding, payment_status(payment, now))
        for payment in Payment.objects.filter(member=firm, state__in=UNSETTLED).exclude(outstanding=0)
    ]


def _coming(firm: Member) -> list[_Line]:
    return [
        _Line(deadline(day, amount), day, account, amount, Status("Coming", "info"))
        for day, account, amount in coming_payments(firm.code)
    ]


def _purposes(firm: Member, days: Collection[date]) -> dict[date, list[str]]:
    """By day, which of a default's cash is netted in."""
    cash = Obligation.objects.filter(member=firm, settles_on__in=days, case_number__isnull=False)
    purposes = defaultdict(list)
    for day, purpose in cash.order_by("purpose").values_list("settles_on", "purpose").distinct():
        purposes[day].append(Obligation.Purpose(purpose).label.lower())
    return purposes


def _cells(line: _Line, purposes: list[str]) -> tuple[Cell, ...]:
    detail = "Report"
    if purposes and (line.account.account, line.account.currency) == (Account.FIRM, "USD"):
        detail = f"Report, with a default's cash: {', '.join(purposes)}"
    return (
        cash_words(-line.amount, currency=line.account.currency),
        line.due_at,
        Account(line.account.account).label,
        line.state,
        Link(detail, f"{url('report')}?day={line.day}"),
    )
