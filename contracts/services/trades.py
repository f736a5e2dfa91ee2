"""Confirmed trades: OTC ones from a trade source, and listed ones from an exchange."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet

from common import audit, clock
from common.access import Actor, Permission
from common.days import Calendar
from common.errors import Invalid
from common.models import Policy
from common.money import MAX_UNITS
from contracts import eligibility, listed_trades
from contracts.assignment import Holder
from contracts.cycle import open_book
from contracts.cycle.backloads import WAITING
from contracts.cycle.netting import has_room
from contracts.cycle.positions import held_by, move
from contracts.eligibility import Limits, Ticket, WaitingTrade
from contracts.fpml import read_fpml
from contracts.listed_trades import ListedTicket
from contracts.models import Obligation, Series, Trade
from contracts.services.book import standings
from contracts.services.series import fungible_with, otc_series
from contracts.stored import fingerprint
from members.models import Member

_LONGEST_ID = 200
_PREMIUM_TOO_LARGE = "The premium is too large."


def trades_for(actor: Actor) -> QuerySet[Trade]:
    if actor.can(Permission.READ_HOUSE) or actor.can(Permission.SUBMIT_TRADES):
        return Trade.objects.all()
    member = actor.require_firm(Permission.READ)
    return Trade.objects.filter(Q(buyer=member) | Q(seller=member))


@transaction.atomic
def submit_trades(tickets: Sequence[Ticket | ListedTicket], *, actor: Actor) -> list[Trade]:
    """Each is judged by itself, in order. A repeat gets its first answer, and never books twice."""
    today, calendar = open_book(actor, Permission.SUBMIT_TRADES)
    if not all(0 < len(ticket.trade_id) <= _LONGEST_ID for ticket in tickets):
        raise Invalid(f"Every trade needs an ID of at most {_LONGEST_ID} characters.")
    judge = _Judge(today, calendar)
    return [_submit(ticket, judge, actor) for ticket in tickets]


def submit_fpml(data: bytes, *, actor: Actor) -> list[Trade]:
    members = set(Member.objects.values_list("code", flat=True))
    return submit_trades(read_fpml(data, members, clock.today()), actor=actor)


def _submit(ticket: Ticket | ListedTicket, judge: "_Judge", actor: Actor) -> Trade:
    earlier = Trade.objects.filter(trade_id=ticket.trade_id).first()
    if earlier and earlier.fingerprint == fingerprint(ticket):
        return earlier

    trade = _as_submitted(ticket, actor)
    if isinstance(ticket, Ticket):
        judge.otc(trade, ticket)
    else:
        judge.listed(trade, ticket)
    if not has_room(trade.premium or 0, trade.currency, judge.today):
        trade.reasons.append(_PREMIUM_TOO_LARGE)
    if earlier:
        trade.reasons.insert(0, f"The ID {ticket.trade_id} belongs to another trade. Submit this one under a new ID.")

    if trade.reasons:
        trade.status = Trade.Status.REJECTED
        trade.due_on = None
    elif isinstance(ticket, Ticket) and ticket.terms:
        trade.series = otc_series(ticket.terms)
    # One whose ID is taken is answered, but cannot be kept.
    if not earlier:
        _record(trade, judge.today, actor)
    return trade


def _as_submitted(ticket: Ticket | ListedTicket, actor: Actor) -> Trade:
    return Trade(
        trade_id=ticket.trade_id,
        fingerprint=fingerprint(ticket),
        source=actor.signature,
        submitted_at=clock.now(),
        buyer=ticket.buyer.member,
        buyer_account=ticket.buyer.account,
        buyer_customer_id=ticket.buyer.customer_id,
        seller=ticket.seller.member,
        seller_account=ticket.seller.account,
        seller_customer_id=ticket.seller.customer_id,
    )


class _Judge:
    """Fills in a trade as it would be accepted, with any reasons to reject it."""

    def __init__(self, today: date, calendar: Calendar) -> None:
        self.today = today
        self.calendar = calendar
        self.members = standings()
        policy = Policy.current()
        self.limits = Limits(
            indexes=policy.otc_indexes.split(),
            least_months=policy.otc_least_months,
            least_short_dated=policy.otc_least_short_dated,
            least_medium_dated=policy.otc_least_medium_dated,
        )

    def otc(self, trade: Trade, ticket: Ticket) -> None:
        reasons = eligibility.reasons_to_reject(
            ticket,
            self.members,
            self.limits,
            self.today,
            self.calendar,
            only_closes=_only_closes(ticket),
        )
        trade.reasons = list(reasons)
        trade.description = str(ticket.terms) if ticket.terms else ""
        trade.quantity = _storable(ticket.quantity)
        trade.premium = ticket.premium_cents
        trade.trade_date = ticket.trade_date or self.today
        if eligibility.is_backloaded(ticket, self.today):
            trade.status = Trade.Status.BACKLOADED
            trade.due_on = self.calendar.add(self.today, 1)
        else:
            trade.status = Trade.Status.ACCEPTED
            trade.due_on = eligibility.premium_day(ticket.premium_date or self.today, self.today, self.calendar)

    def listed(self, trade: Trade, ticket: ListedTicket) -> None:
        trade.status = Trade.Status.ACCEPTED
        trade.trade_date = self.today
        trade.due_on = self.calendar.add(self.today, 1)
        trade.quantity = ticket.quantity
        trade.reasons = list(listed_trades.ticket_faults(ticket, self.members))

        series = Series.objects.filter(name=ticket.series).first()
        if not series:
            trade.description = ticket.series
            trade.reasons.append(f"There is no series {ticket.series}.")
            return
        terms = series.terms
        trade.series = series
        trade.description = series.description
        trade.reasons += listed_trades.series_faults(series.name, terms, self.today, closed=bool(series.closed_on))
        if terms.exchange_traded:
            trade.currency = terms.premium_currency
            trade.premium = _storable(listed_trades.premium(ticket, terms))
            if trade.premium is None:
                trade.reasons.append(_PREMIUM_TOO_LARGE)


def _storable(number: Decimal | int | None) -> int | None:
    """None unless it is whole, and fits its column."""
    if number is None or not -MAX_UNITS < number < MAX_UNITS or number != int(number):
        return None
    return int(number)


def _only_closes(ticket: Ticket) -> bool:
    """Whether the trade opens nothing, on either side."""
    series = fungible_with(ticket.terms) if ticket.terms else None
    if not series or not ticket.quantity:
        return False
    waiting = [WaitingTrade(*trade.parties, trade.quantity or 0) for trade in WAITING.filter(series=series)]
    if ticket.quantity > eligibility.closable_by_buying(ticket.buyer, held_by(series, ticket.buyer), waiting):
        return False
    return ticket.quantity <= eligibility.closable_by_selling(ticket.seller, held_by(series, ticket.seller), waiting)


def _record(trade: Trade, today: date, actor: Actor) -> None:
    trade.save()
    audit.record(actor, f"trade.{trade.status}", f"trade:{trade.pk}", trade_id=trade.trade_id)
    if trade.status != Trade.Status.ACCEPTED:
        return
    assert trade.series and trade.quantity and trade.premium is not None
    buyer, seller = trade.parties
    move(trade.series, {buyer: trade.quantity, seller: -trade.quantity})
    Obligation.objects.bulk_create(
        [
            _premium_obligation(trade, buyer, amount=-trade.premium, today=today),
            _premium_obligation(trade, seller, amount=trade.premium, today=today),
        ]
    )


def _premium_obligation(trade: Trade, holder: Holder, *, amount: int, today: date) -> Obligation:
    assert trade.quantity and trade.due_on
    return Obligation(
        member_id=holder.member,
        account=holder.account,
        customer_id=holder.customer_id,
        series=trade.series,
        cause=Obligation.Cause.PREMIUM,
        quantity=trade.quantity,
        arose_on=today,
        settles_on=trade.due_on,
        currency=trade.currency,
        amount=amount,
        pooled=False,
    )
