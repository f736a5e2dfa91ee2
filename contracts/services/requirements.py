"""Reading what the book asks of each member: its share of the fund, and figures for the risk system to margin."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal

from django.db.models import Max, Min, Q, Sum

from common import clock
from common.days import DAY, house_time, month_end
from common.models import Closure, Policy
from contracts import requirements as rules
from contracts.cycle.netting import gross_amounts
from contracts.kinds import kinds_where
from contracts.models import CycleRun, FinalValue, Obligation, OpenInterest, Payment, Position
from contracts.netting import Gross
from contracts.requirements import Exposure, ForeignPayment, HeldContracts
from members.models import Member

in_dollars = rules.in_dollars  # its released name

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
    members = list(Member.objects.filter(suspended_on=None))
    business_days = _days_counted(month)
    counts = OpenInterest.objects.filter(day__range=(month, month_end(month)))
    summed = dict(counts.values_list("member").annotate(total=Sum("weight")))
    open_interest = {member.code: summed.get(member.code, 0) for member in members}
    fund_cents = Policy.current().fund_cents
    if not fund_cents:
        fund_cents = sum(member.deposit_cents for member in members)
    shares = rules.shares_of_fund(fund_cents, open_interest)
    return [
        FundShare(
            member=member,
            average_contracts=rules.daily_average(open_interest[member.code], business_days),
            share_cents=shares[member.code],
        )
        for member in members
    ]


def _days_counted(month: date) -> int:
    """The month's business days that the cycle has seen end, whether or not anything was open."""
    ran = CycleRun.objects.aggregate(first=Min("day"), last=Max("day"))
    if not ran["first"]:
        return 0
    first = max(month, ran["first"])
    last = min(month_end(month), ran["last"] - DAY)
    return len(list(Closure.calendar().between(first, last)))


def exposures(member: str | None = None) -> list[Exposure]:
    """Margin on an exercise stops at the open on its settlement day; on a foreign currency, when it is paid."""
    whose = Q(member=member) if member else Q()
    today = clock.today()
    unsettled = rules.unsettled_amounts(_coming_amounts(whose, today), _foreign_payments(whose, today), today)
    marks = latest_marks({account.currency for account in unsettled})
    margins = rules.fixed_margins(_with_fixed_margin(whose), Policy.current().basket_margin_ppm)
    return [*rules.marked_exposures(unsettled, marks), *margins]


def _coming_amounts(whose: Q, today: date) -> Iterator[Gross]:
    margined = Q(settles_on__gt=today)
    if clock.now() < house_time(today, MARKET_OPENS):
        margined |= Q(settles_on=today, currency="USD")
    return gross_amounts(Obligation.objects.filter(whose, margined))


def _foreign_payments(whose: Q, today: date) -> Iterator[ForeignPayment]:
    for payment in Payment.objects.filter(whose).exclude(currency="USD").exclude(outstanding=0, day__lte=today):
        yield ForeignPayment(payment.cash_account, payment.day, payment.amount, payment.outstanding)


def latest_marks(currencies: Iterable[str]) -> dict[str, Decimal]:
    """Dollars a unit. A currency that has no mark is left out."""
    marks = {"USD": Decimal(1)}
    oldest_first = FinalValue.objects.filter(underlying__in=currencies).order_by("day")
    marks.update(oldest_first.values_list("underlying", "value"))
    return marks


def _with_fixed_margin(whose: Q) -> Iterator[HeldContracts]:
    kinds = kinds_where(lambda kind: kind.fixed_margin_label)
    for position in Position.objects.filter(whose, series__kind__in=kinds).select_related("series"):
        yield HeldContracts(position.member_id, position.account, position.series.terms, position.quantity)
