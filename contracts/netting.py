"""Netting gross amounts to one for each account and currency. A positive amount is one that the member collects."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from typing import NamedTuple

from common.currencies import CommonUnits
from common.days import house_time

MEMBERS_PAY_BY = time(9)
HOUSE_PAYS_BY = time(10)


class Gross(NamedTuple):
    member: str
    account: str
    currency: str
    pooled: bool  # netted across all of the member's accounts
    amount: int


class CashAccount(NamedTuple):
    member: str
    account: str
    currency: str

    def counted_in(self, units: CommonUnits) -> "CashAccount":
        return self._replace(currency=units.currency(self.currency))


class Net(NamedTuple):
    amount: int
    customer_part: int  # kept apart if the member is suspended

    def counted_in(self, units: CommonUnits, currency: str) -> "Net":
        return Net(units.amount(self.amount, currency), units.amount(self.customer_part, currency))


def settled_in(gross: Gross) -> CashAccount:
    """What is netted across a member's accounts sits in its firm account."""
    account = "firm" if gross.pooled else gross.account
    return CashAccount(gross.member, account, gross.currency)


def net_by_account(amounts: Iterable[Gross]) -> dict[CashAccount, Net]:
    amounts = list(amounts)
    units = CommonUnits(gross.currency for gross in amounts)
    totals: Counter[CashAccount] = Counter()
    customer_parts: Counter[CashAccount] = Counter()
    for gross in amounts:
        account = settled_in(gross).counted_in(units)
        amount = units.amount(gross.amount, gross.currency)
        totals[account] += amount
        if gross.account == "customer":
            customer_parts[account] += amount
    return {account: Net(totals[account], customer_parts[account]) for account in sorted(totals)}


def left_to_fix(due: Mapping[CashAccount, Net], fixed: Sequence[tuple[CashAccount, Net]]) -> dict[CashAccount, Net]:
    """What is due, less what an early debit has already fixed. An account with nothing left is dropped."""
    units = CommonUnits(account.currency for account, _ in [*due.items(), *fixed])
    left = {account.counted_in(units): net.counted_in(units, account.currency) for account, net in due.items()}
    for account, early in fixed:
        early = early.counted_in(units, account.currency)
        net = left.get(account, Net(amount=0, customer_part=0))
        left[account.counted_in(units)] = Net(net.amount - early.amount, net.customer_part - early.customer_part)
    return {account: net for account, net in left.items() if net.amount or net.customer_part}


def deadline(day: date, amount: int) -> datetime:
    """Members pay first, and then the house."""
    return house_time(day, HOUSE_PAYS_BY if amount > 0 else MEMBERS_PAY_BY)
