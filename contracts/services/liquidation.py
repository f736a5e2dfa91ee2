"""A default's cash in the daily settlement. `defaults` calls these inside its own transactions."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from datetime import date

from django.db.models import Case, Exists, F, Min, OuterRef, Q, QuerySet, Sum, Value, When

from common import clock
from common.models import Closure
from common.money import split
from contracts.banks import dollar_day
from contracts.cycle.netting import MADE_THE_FIRMS
from contracts.kinds import kinds_where
from contracts.liquidation import Candidate, for_sale
from contracts.models import UNSETTLED, CycleRun, Obligation, Payment, Position, Series
from contracts.netting import deadline
from contracts.services.book import segregated
from contracts.services.failed_book import FailedBook
from members.models import Account, Member, Side


def _next_dollar_day() -> date:
    calendar = Closure.calendar()
    return dollar_day(calendar.add(clock.today(), 1), calendar)


def make_due(
    case_number: int,
    purpose: Obligation.Purpose,
    amounts_cents: Mapping[str, int],
    *,
    series: Series | None = None,
    contracts: int = 0,
) -> date:
    """Each member collects its amount on the next business day, which is returned, or pays a negative one."""
    today = clock.today()
    settles_on = _next_dollar_day()
    Obligation.objects.bulk_create(
        Obligation(
            member_id=member,
            account=Account.FIRM,
            series=series,
            cause=Obligation.Cause.FAILURE,
            quantity=contracts,
            arose_on=today,
            settles_on=settles_on,
            currency="USD",
            amount=cents,
            pooled=False,
            purpose=purpose,
            case_number=case_number,
        )
        for member, cents in amounts_cents.items()
        if cents
    )
    return settles_on


def cash_of(case_number: int) -> QuerySet[Obligation]:
    return Obligation.objects.filter(case_number=case_number)


def has_cash_of_a_default(payment: Payment) -> bool:
    """Whether an award, a trade, an assessment or a refund is netted in it."""
    netted = Obligation.objects.filter(member=payment.member_id, settles_on=payment.day, case_number__isnull=False)
    return payment.cash_account == (payment.member_id, Account.FIRM, "USD") and netted.exists()


def _payments_of_an_obligation() -> QuerySet[Payment]:
    """For a subquery of obligations that are annotated by `_with_cash_account`."""
    return Payment.objects.filter(
        member=OuterRef("member"),
        account=OuterRef("cash_account"),
        currency=OuterRef("currency"),
        day=OuterRef("settles_on"),
    )


def _with_cash_account(obligations: QuerySet[Obligation]) -> QuerySet[Obligation]:
    return obligations.annotate(cash_account=Case(When(pooled=True, then=Value("firm")), default=F("account")))


def unpaid(obligations: QuerySet[Obligation]) -> QuerySet[Obligation]:
    """Those that are not yet netted, or whose net payment is still due."""
    still_due = Exists(_payments_of_an_obligation().filter(state__in=UNSETTLED))
    # By the cycle and not the clock, since the cycle may be behind.
    last_run = CycleRun.last_day() or date.min
    recent = obligations.filter(settles_on__gte=_first_day(Payment.objects.filter(state__in=UNSETTLED), last_run))
    return _with_cash_account(recent).filter(Q(settles_on__gt=last_run) | still_due)


def _first_day(payments: QuerySet[Payment], at_latest: date) -> date:
    """A bound for a query of obligations, which are indexed by day and may be millions."""
    return min(payments.aggregate(first=Min("day"))["first"] or at_latest, at_latest)


def customer_amounts(member: str, suspended_on: date) -> QuerySet[Obligation]:
    """The premiums and exercises of a failed member's customers that go through its liquidating account."""
    payments = _payments_of_an_obligation()
    not_paid = Exists(payments.filter(state__in=[*UNSETTLED, Payment.State.LIQUIDATED]))
    to_come_or_netted_to_nothing = Q(settles_on__gte=suspended_on) & ~Exists(payments)
    since = _first_day(Payment.objects.filter(member=member).exclude(state=Payment.State.PAID), suspended_on)
    own = Obligation.objects.filter(member=member, account=Account.CUSTOMER, segregated=False, settles_on__gte=since)
    return _with_cash_account(own.exclude(MADE_THE_FIRMS)).filter(to_come_or_netted_to_nothing | not_paid)


def customers_part_payments(member: str) -> Iterator[tuple[str, int, str]]:
    """What was paid of those before the suspension, shared among the customers that owed: ID, amount and currency."""
    taken_over = Payment.objects.filter(member=member, account=Account.CUSTOMER, state=Payment.State.LIQUIDATED)
    for payment in taken_over.filter(handed_over__gt=F("amount")):
        netted = Obligation.objects.filter(
            member=member,
            account=Account.CUSTOMER,
            settles_on=payment.day,
            currency=payment.currency,
            pooled=False,
        )
        totals = netted.order_by().values_list("customer_id").annotate(total=Sum("amount"))
        debts = {customer_id: -int(total) for customer_id, total in totals if total < 0}
        for customer_id, amount in split((payment.handed_over or 0) - payment.amount, debts).items():
            yield customer_id, amount, payment.currency


def awaiting_liquidation() -> QuerySet[Payment]:
    """What suspended members were to pay or collect. Everyone on the other side is paid as usual."""
    unsettled = Payment.objects.filter(state__in=UNSETTLED, member__suspended_on__isnull=False)
    return unsettled.order_by("day", "currency", "id")


def hand_over(payment: Payment) -> dict[str, int]:
    """Mark it as going through the liquidating account, and return its amount on each side."""
    Payment.objects.filter(pk=payment.pk).update(
        state=Payment.State.LIQUIDATED,
        outstanding=0,
        handed_over=payment.outstanding,
        settled_at=clock.now(),
    )
    customers = payment.customers_outstanding
    return {Side.FIRM: payment.outstanding - customers, Side.CUSTOMER: customers}


def hand_back(member: str) -> None:
    """Its suspension is withdrawn, so what went through its account falls due again, on the next business day."""
    due_on = _next_dollar_day()
    Obligation.objects.filter(member=member, segregated=True).update(segregated=False)
    for payment in Payment.objects.filter(member=member, state__in=[*UNSETTLED, Payment.State.LIQUIDATED]):
        if payment.state == Payment.State.LIQUIDATED:
            payment.outstanding = payment.amount if payment.handed_over is None else payment.handed_over
        payment.state = Payment.State.DUE if payment.outstanding else Payment.State.PAID
        payment.settled_at = None if payment.outstanding else clock.now()
        payment.due_at = max(payment.due_at, deadline(due_on, payment.outstanding))
        payment.chased = False
        payment.segregated = None
        payment.handed_over = None
        payment.save()


def _in_every_lot() -> Q:
    return Q(series__kind__in=kinds_where(lambda kind: kind.joins_every_lot))


# Released names. `FailedBook` does their work for the product.


def _book_of(member: str) -> FailedBook:
    return FailedBook(Member.objects.get(code=member).case_number or 0, member)


def on_side(member: str, side: str) -> QuerySet[Position]:
    """Those that are not yet set aside for a lot."""
    free = Position.objects.filter(member=member, lot=0).select_related("series")
    if side == Side.CUSTOMER:
        return free.filter(account=Account.CUSTOMER)
    return free.exclude(account=Account.CUSTOMER)


def sellable(member: str, side: str, hedges: Collection[str]) -> list[tuple[Position, int]]:
    """The positions that every lot takes and the named hedges, each with the quantity that can be sold."""
    positions = list(on_side(member, side).filter(_in_every_lot() | Q(series__name__in=hedges)))
    locked = segregated(positions)
    candidates = [
        Candidate(
            id=position.pk,
            series_id=position.series_id,
            quantity=position.quantity,
            segregated=locked.get(position.pk, 0),
        )
        for position in positions
    ]
    quantities = for_sale(candidates)
    return [(position, quantities[position.pk]) for position in positions if position.pk in quantities]


def set_aside(parts: Collection[tuple[Position, int]], lot: int) -> None:
    for position, quantity in parts:
        _book_of(position.member_id).set_aside({position.series: {position.holder: quantity}}, lot)


def put_back(member: str, lot: int) -> None:
    _book_of(member).put_back(lot)


def in_lot(member: str, lot: int) -> Counter[str]:
    return _book_of(member).in_lot(lot)


def deliver(member: str, side: str, lot: int, won: Mapping[str, Mapping[str, int]]) -> None:
    _book_of(member).deliver(side, lot, won)
