"""What the book asks of each member: its share of the fund, and figures for the risk system to margin."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from fractions import Fraction

from django.db.models import Max, Min, Q, Sum

from common import clock
from common.days import DAY, house_time, month_end
from common.models import Closure, Policy
from common.money import decimals, split, to_minor
from contracts.cycle import LISTED_WEIGHT
from contracts.kinds import Credit
from contracts.kinds.credit import account_margin
from contracts.models import CycleRun, FinalValue, Obligation, OpenInterest, Payment, Position
from members.models import Account, Member

MARKET_OPENS = time(8, 30)


@dataclass(frozen=True)
class FundShare:
    member: Member
    average_contracts: Decimal  # in listed contracts
    share_cents: int

    @property
    def shortfall_cents(self) -> int:
        return max(self.share_cents - self.member.deposit_cents, 0)


def fund_shares(month: date) -> list[FundShare]:
    """The fund, split by each active member's daily average of open contracts over the month."""
    counts = OpenInterest.objects.filter(day__range=(month, month_end(month)))
    members, days = list(Member.objects.filter(suspended_on=None)), _days_counted(month)
    summed = dict(counts.values_list("member").annotate(total=Sum("weight")))
    weights = {member.code: summed.get(member.code, 0) for member in members}
    fund = Policy.current().fund_cents or sum(member.deposit_cents for member in members)
    shares = split(fund if any(weights.values()) else 0, weights)
    return [
        FundShare(
            member,
            Decimal(to_minor(Fraction(weights[member.code], LISTED_WEIGHT * (days or 1)))).scaleb(-2),
            shares[member.code],
        )
        for member in members
    ]


def _days_counted(month: date) -> int:
    """The month's business days that the cycle has seen end, whether or not anything was open."""
    ran = CycleRun.objects.aggregate(first=Min("day"), last=Max("day"))
    if not ran["first"]:
        return 0
    return len(list(Closure.calendar().between(max(month, ran["first"]), min(month_end(month), ran["last"] - DAY))))


@dataclass(frozen=True)
class Exposure:
    """An amount that is still to be margined."""

    member: str
    account: str
    what: str
    currency: str
    amount: int  # positive when the member collects; for fixed margin, what it must post
    marked_cents: int | None


def exposures(member: str | None = None) -> list[Exposure]:
    """Margin on an exercise stops at the open on its settlement day; on a foreign currency, when it is paid."""
    own = {"member": member} if member else {}
    today = clock.today()
    margined = Q(settles_on__gt=today)
    if clock.now() < house_time(today, MARKET_OPENS):
        margined |= Q(settles_on=today, currency="USD")
    coming = Obligation.objects.filter(margined, **own).order_by()
    unsettled: Counter[tuple[str, str, str]] = Counter()
    for code, account, currency, pooled, total in coming.values_list(
        "member", "account", "currency", "pooled"
    ).annotate(total=Sum("amount")):
        unsettled[code, Account.FIRM.value if pooled else account, currency] += total
    for payment in Payment.objects.filter(**own).exclude(currency="USD").exclude(outstanding=0, day__lte=today):
        # One that is fixed early is among the coming obligations already.
        counted = payment.amount if payment.day > today else 0
        unsettled[payment.member_id, payment.account, payment.currency] += payment.outstanding - counted
    marks = {"USD": Decimal(1)} | dict(
        FinalValue.objects.filter(underlying__in={currency for _, _, currency in unsettled})
        .order_by("day")
        .values_list("underlying", "value")
    )
    found = [
        Exposure(
            code,
            account,
            "Unsettled",
            currency,
            amount,
            in_dollars(amount, currency, marks[currency]) if currency in marks else None,
        )
        for (code, account, currency), amount in sorted(unsettled.items())
        if amount
    ]
    credits, basket_ppm = defaultdict(list), Policy.current().basket_margin_ppm
    for position in Position.objects.filter(series__kind=Credit.kind, **own).select_related("series"):
        assert isinstance(position.series.terms, Credit)
        credits[position.member_id, position.account].append((position.series.terms, position.quantity))
    for (code, account), held in sorted(credits.items()):
        if margin := account_margin(held, basket_ppm, segregated=account == Account.CUSTOMER):
            found.append(Exposure(code, account, "Fixed margin on credit default options", "USD", margin, margin))
    return found


def in_dollars(amount: int, currency: str, dollars_a_unit: Decimal) -> int:
    return to_minor(Fraction(amount, 10 ** decimals(currency)) * Fraction(dollars_a_unit))
