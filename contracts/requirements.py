"""What the book asks of each member: its share of the fund, and figures for the risk system to margin."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from common.currencies import CommonUnits, decimals
from common.money import round_half_away, split, to_minor
from contracts.kinds import KINDS, Terms
from contracts.kinds.terms import LISTED_WEIGHT
from contracts.netting import CashAccount, Gross, settled_in


def shares_of_fund(fund_cents: int, open_interest: Mapping[str, int]) -> dict[str, int]:
    """In proportion to each member's open interest over the month. With nothing open, nobody has a share."""
    if not any(open_interest.values()):
        return dict.fromkeys(open_interest, 0)
    return split(fund_cents, open_interest)


def daily_average(open_interest: int, business_days: int) -> Decimal:
    """In listed contracts, to two decimals, from a month's sum of daily weights."""
    average = Fraction(open_interest, LISTED_WEIGHT * max(business_days, 1))
    return Decimal(round_half_away(average * 100)).scaleb(-2)


@dataclass(frozen=True)
class Exposure:
    """An amount that is still to be margined."""

    member: str
    account: str
    what: str
    currency: str
    amount: int  # positive when the member collects; for fixed margin, what it must post
    marked_cents: int | None


class ForeignPayment(NamedTuple):
    account: CashAccount
    day: date
    amount: int
    outstanding: int


def unsettled_amounts(
    coming: Iterable[Gross], foreign_payments: Iterable[ForeignPayment], today: date
) -> dict[CashAccount, int]:
    """A foreign currency is margined until it is paid, and not only until it falls due."""
    amounts = [(settled_in(gross), gross.amount) for gross in coming]
    for payment in foreign_payments:
        amounts.append((payment.account, payment.outstanding))
        if payment.day > today:
            # One that is fixed early is among the coming amounts already.
            amounts.append((payment.account, -payment.amount))

    units = CommonUnits(account.currency for account, _ in amounts)
    unsettled: Counter[CashAccount] = Counter()
    for account, amount in amounts:
        unsettled[account.counted_in(units)] += units.amount(amount, account.currency)
    return unsettled


def marked_exposures(unsettled: Mapping[CashAccount, int], marks: Mapping[str, Decimal]) -> Iterator[Exposure]:
    """`marks` are dollars a unit, by currency."""
    for (member, account, currency), amount in sorted(unsettled.items()):
        if amount:
            yield Exposure(
                member=member,
                account=account,
                what="Unsettled",
                currency=currency,
                amount=amount,
                marked_cents=in_dollars(amount, currency, marks[currency]) if currency in marks else None,
            )


class HeldContracts(NamedTuple):
    member: str
    account: str
    terms: Terms
    quantity: int


def fixed_margins(positions: Iterable[HeldContracts], basket_margin_ppm: int) -> Iterator[Exposure]:
    """One for each account and kind of contract. A customer account's longs are segregated."""
    grouped = defaultdict(list)
    for held in positions:
        grouped[held.member, held.account, held.terms.kind].append((held.terms, held.quantity))
    for (member, account, kind_name), of_kind in sorted(grouped.items()):
        kind = KINDS[kind_name]
        margin_cents = kind.fixed_margin(of_kind, basket_margin_ppm, segregated=account == "customer")
        if margin_cents:
            yield Exposure(
                member=member,
                account=account,
                what=kind.fixed_margin_label,
                currency="USD",
                amount=margin_cents,
                marked_cents=margin_cents,
            )


def in_dollars(amount: int, currency: str, dollars_a_unit: Decimal) -> int:
    """Cents, from an amount in the currency's minor unit."""
    units = Fraction(amount, 10 ** decimals(currency))
    return to_minor(units * Fraction(dollars_a_unit))
