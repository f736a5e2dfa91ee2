"""Where a case stands: its loss, its cash and what it needs next. Nothing here changes the case."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Sum

from auctions.models import Auction
from common import clock
from contracts.models import Obligation
from contracts.services import liquidation
from contracts.services.unsettled import UnsettledCash, still_to_settle
from defaults.at_marks import with_flows
from defaults.models import WAITING_PORTS, Approval, Default, Port, Settlement
from defaults.next_steps import LotInHand, Named, Situation
from defaults.services import closing, reckoning
from defaults.services.closing import Payable
from defaults.services.marked_book import MarkedBook, marked_book
from settlement.snapshot import Reckoning


class CashLine(NamedTuple):
    """What one member pays or collects on a day, for one purpose."""

    day: date
    member: str
    purpose: str
    cents: int  # positive when the member collects
    is_paid: bool


@dataclass(frozen=True)
class Overview:
    default: Default
    stage: str
    book: MarkedBook
    auctions: Sequence[Auction]
    settlement: Settlement | None
    so_far: Reckoning
    to_settle: Sequence[UnsettledCash]  # the failed member's own amounts
    cash: Sequence[CashLine]
    payables: Sequence[Payable]

    @property
    def at_marks(self) -> Reckoning:
        """What has no mark is in no amount here, so show `book.worth`'s counts and `unmarked_cash` beside it."""
        worth = self.book.worth
        flows = [*worth.open_cents.items(), *worth.lots_cents.items(), *self.to_settle_cents.items()]
        return with_flows(self.so_far, flows)

    @property
    def has_more_to_come(self) -> bool:
        """Whether anything is left that could change the loss."""
        worth = self.book.worth
        return bool(worth.marked_positions or worth.unmarked_positions or worth.lots_at_nav or self.to_settle)

    @property
    def to_settle_cents(self) -> Counter[str]:
        """By side, so far as it has a mark."""
        by_side: Counter[str] = Counter()
        for cash in self.to_settle:
            if cash.marked_cents is not None:
                by_side[cash.side] += cash.marked_cents
        return by_side

    @property
    def unmarked_cash(self) -> list[UnsettledCash]:
        return [cash for cash in self.to_settle if cash.marked_cents is None]


def overview(default: Default) -> Overview:
    settlement = default.settlements.last()
    return Overview(
        default=default,
        stage=closing.stage_of(default),
        book=marked_book(default),
        auctions=lots_of(default),
        settlement=settlement,
        so_far=settlement.reckoning if settlement else reckoning.waterfall_inputs(default).reckon(),
        to_settle=_to_settle(default),
        cash=cash_lines(default),
        payables=closing.payables(default),
    )


def lots_of(default: Default) -> list[Auction]:
    return list(default.auctions.select_related("lot", "private_sale").prefetch_related("rounds"))


def _to_settle(default: Default) -> list[UnsettledCash]:
    if default.drill or default.withdrawn_at:
        return []
    return still_to_settle(default.member_id, {currency: Decimal(rate) for currency, rate in default.rates.items()})


def cash_lines(default: Default) -> list[CashLine]:
    """What is not yet paid comes first."""
    columns = ("settles_on", "member", "purpose")
    cash = liquidation.cash_of(default.pk).order_by(*columns)
    unpaid = set(liquidation.unpaid(cash).values_list(*columns).distinct())
    lines = [
        CashLine(day, member, purpose, int(total), is_paid=(day, member, purpose) not in unpaid)
        for day, member, purpose, total in cash.values_list(*columns).annotate(total=Sum("amount"))
    ]
    return sorted(lines, key=lambda line: line.is_paid)


def situation(case: Overview) -> Situation:
    default = case.default
    book = case.book
    ports = list(default.ports.filter(state__in=[*WAITING_PORTS, Port.State.DECLINED]).defer("positions"))
    can_wait = {port.customer_id for port in ports}.union(book.only_segregated)
    proposals = default.approvals.filter(state=Approval.State.PENDING).order_by("id")
    unpaid_days = [line.day for line in case.cash if not line.is_paid]
    today = clock.today()
    return Situation(
        stage=case.stage,
        drill=default.drill,
        proposals=[Named(*row) for row in proposals.values_list("id", "title")],
        unrated=reckoning.currencies_without_a_rate(default),
        lots_to_link=[Named(auction.pk, auction.name) for auction in case.auctions if auction.pk in book.lots_to_link],
        accepted_ports=[Named(port.pk, str(port)) for port in ports if port.state == Port.State.ACCEPTED],
        offered_ports=[Named(port.pk, str(port)) for port in ports if port.state == Port.State.OFFERED],
        lacks_customer_margins=bool(default.customer_margin_cents) and not default.customer_parts_cents,
        customers_to_offer=[customer_id for customer_id in book.portable if customer_id not in can_wait],
        other_customers=[customer_id for customer_id in book.portable if customer_id in can_wait],
        has_begun=bool(case.auctions) or (book.has_held_any and not default.drill) or default.flows.exists(),
        has_finding=bool(default.finding),
        lots=[_in_hand(auction) for auction in case.auctions if not auction.is_finished],
        contracts_to_sell=book.to_sell.contracts,
        otc_contracts=book.to_sell.otc_contracts,
        offsetting_contracts=book.to_sell.offsetting_contracts,
        largest_to_sell=book.largest_to_sell.series if book.largest_to_sell else "",
        has_amounts_to_settle=_has_amounts_to_settle(default),
        cash_due=any(day <= today for day in unpaid_days),
        cash_coming_on=min((day for day in unpaid_days if day > today), default=None),
        has_payouts=any(payable.unpaid_cents for payable in case.payables),
    )


def _has_amounts_to_settle(default: Default) -> bool:
    """Even those that net to nothing keep a settlement provisional."""
    if default.drill:
        return False
    return liquidation.unpaid(Obligation.objects.filter(member=default.member_id, segregated=False)).exists()


def _in_hand(auction: Auction) -> LotInHand:
    last = auction.last_round
    return LotInHand(auction.pk, auction.name, auction.status, round=Named(last.pk, str(last)) if last else None)
