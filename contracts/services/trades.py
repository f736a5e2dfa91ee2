"""Confirmed trades: OTC ones from a trade source, and listed ones from an exchange."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db import transaction
from django.db.models import Q, QuerySet

from common import audit, clock
from common.access import Actor, Permission
from common.days import Calendar, day_words
from common.errors import Invalid
from common.models import Policy
from common.money import MAX_UNITS, to_minor
from common.signing import digest
from contracts import eligibility
from contracts.assignment import Holder
from contracts.cycle import open_book
from contracts.cycle.backloads import WAITING
from contracts.cycle.netting import has_room
from contracts.cycle.positions import held_by, move
from contracts.eligibility import Limits, Standing, Ticket
from contracts.fpml import read_fpml
from contracts.kinds import Credit, CrossRate, OtcIndex, to_json
from contracts.kinds.terms import MAX_CONTRACTS, positive
from contracts.models import Obligation, Series, Trade
from contracts.services.book import standings
from contracts.services.series import fungible_with, otc_series
from members.models import Member


@dataclass(frozen=True)
class ListedTicket:
    trade_id: str
    buyer: Holder
    seller: Holder
    series: str
    quantity: int
    price: Decimal


def trades_for(actor: Actor) -> QuerySet[Trade]:
    if actor.can(Permission.READ_HOUSE) or actor.can(Permission.SUBMIT_TRADES):
        return Trade.objects.all()
    member = actor.require_firm(Permission.READ)
    return Trade.objects.filter(Q(buyer=member) | Q(seller=member))


@transaction.atomic
def submit_trades(tickets: Sequence[Ticket | ListedTicket], *, actor: Actor) -> list[Trade]:
    """Each is judged by itself, in order. A repeat gets its first answer, and never books twice."""
    today, calendar = open_book(actor, Permission.SUBMIT_TRADES)
    if not all(0 < len(ticket.trade_id) <= 200 for ticket in tickets):
        raise Invalid("Every trade needs an ID of at most 200 characters.")
    members, policy = standings(), Policy.current()
    limits = Limits(
        policy.otc_indexes.split(), policy.otc_least_months, policy.otc_least_short_dated, policy.otc_least_medium_dated
    )
    trades = []
    for ticket in tickets:
        content = to_json(ticket)
        first = Trade.objects.filter(trade_id=ticket.trade_id).first()
        if first and first.fingerprint == digest(content):
            trades.append(first)
            continue
        trade = Trade(
            trade_id=ticket.trade_id, fingerprint=digest(content), source=actor.signature, submitted_at=clock.now()
        )
        trade.buyer, trade.buyer_account, trade.buyer_customer_id = ticket.buyer[:3]
        trade.seller, trade.seller_account, trade.seller_customer_id = ticket.seller[:3]
        if isinstance(ticket, Ticket):
            _judge_otc(trade, ticket, members, limits, today, calendar)
        else:
            _judge_listed(trade, ticket, members, today, calendar)
        if not has_room(trade.premium or 0, trade.currency, today):
            trade.reasons.append("The premium is too large.")
        if first:
            trade.reasons.insert(
                0, f"The ID {ticket.trade_id} belongs to another trade. Submit this one under a new ID."
            )
        if trade.reasons:
            trade.status, trade.due_on = Trade.Status.REJECTED, None
        elif isinstance(ticket, Ticket) and ticket.terms:
            trade.series = otc_series(ticket.terms)
        if not first:
            _book(trade, today, actor)
        trades.append(trade)
    return trades


def submit_fpml(data: bytes, *, actor: Actor) -> list[Trade]:
    return submit_trades(
        read_fpml(data, set(Member.objects.values_list("code", flat=True)), clock.today()), actor=actor
    )


def _judge_otc(
    trade: Trade, ticket: Ticket, members: Mapping[str, Standing], limits: Limits, today: date, calendar: Calendar
) -> None:
    quantity, series = ticket.quantity, fungible_with(ticket.terms) if ticket.terms else None
    only_closes = bool(series and quantity and _only_closes(series, ticket.buyer, ticket.seller, quantity))
    trade.reasons = list(
        eligibility.reasons_to_reject(ticket, members, limits, today, calendar, only_closes=only_closes)
    )
    trade.description, trade.premium, trade.trade_date = (
        str(ticket.terms or ""),
        ticket.premium_cents,
        ticket.trade_date or today,
    )
    if quantity is not None and abs(quantity) < MAX_UNITS and quantity == int(quantity):
        trade.quantity = int(quantity)
    if eligibility.is_backloaded(ticket, today):
        trade.status, trade.due_on = Trade.Status.BACKLOADED, calendar.add(today, 1)
    else:
        trade.status, trade.due_on = (
            Trade.Status.ACCEPTED,
            eligibility.premium_day(ticket.premium_date or today, today, calendar),
        )


def _only_closes(series: Series, buyer: Holder, seller: Holder, quantity: Decimal) -> bool:
    """Backloaded trades that are still waiting may close the same contracts first, so they count against this one."""
    bought: Counter[Holder] = Counter()
    sold: Counter[Holder] = Counter()
    for waiting in WAITING.filter(series=series):
        bought[waiting.parties[0]] += waiting.quantity or 0
        sold[waiting.parties[1]] += waiting.quantity or 0
    return held_by(series, buyer) + bought[buyer] <= -quantity and held_by(series, seller) - sold[seller] >= quantity


def _judge_listed(
    trade: Trade, ticket: ListedTicket, members: Mapping[str, Standing], today: date, calendar: Calendar
) -> None:
    trade.status, trade.trade_date, trade.due_on = Trade.Status.ACCEPTED, today, calendar.add(today, 1)
    trade.series, trade.quantity = Series.objects.filter(name=ticket.series).first(), ticket.quantity
    trade.description = trade.series.description if trade.series else ticket.series
    trade.reasons = [
        *eligibility.party_faults("buyer", ticket.buyer, members, otc=False),
        *eligibility.party_faults("seller", ticket.seller, members, otc=False),
        *["The buyer and the seller are the same account."] * (ticket.buyer == ticket.seller),
        *positive("quantity", ticket.quantity, MAX_CONTRACTS),
        *["The price cannot be negative."] * (ticket.price < 0),
        *_series_faults(trade.series, ticket.series, today),
    ]
    if trade.series and not isinstance(terms := trade.series.terms, OtcIndex):
        trade.currency, size = (
            (terms.currency, terms.units) if isinstance(terms, CrossRate) else ("USD", terms.multiplier)
        )
        premium = to_minor(Fraction(ticket.price) * size * ticket.quantity, trade.currency)
        trade.premium = premium if abs(premium) < MAX_UNITS else None
        trade.reasons += ["The premium is too large."] * (trade.premium is None)


def _series_faults(series: Series | None, name: str, today: date) -> Iterable[str]:
    if not series:
        return [f"There is no series {name}."]
    terms = series.terms
    if isinstance(terms, OtcIndex):
        return [f"{name} is an OTC series, so its trades come with their six terms."]
    if series.closed_on or (isinstance(terms, Credit) and terms.payout == "single" and terms.confirmed):
        return [f"{name} has expired or been exercised."]
    last = min(terms.last_trading_day, terms.expiry) if isinstance(terms, Credit) else terms.expiry
    return [f"Trading in {name} ended on {day_words(last)}."] * (today > last)


def _book(trade: Trade, today: date, actor: Actor) -> None:
    trade.save()
    audit.record(actor, f"trade.{trade.status}", f"trade:{trade.pk}", trade_id=trade.trade_id)
    if trade.status == Trade.Status.ACCEPTED:
        assert trade.series and trade.quantity and trade.premium is not None and trade.due_on
        buyer, seller = trade.parties
        move(trade.series, {buyer: trade.quantity, seller: -trade.quantity})
        Obligation.objects.bulk_create(
            Obligation(
                member_id=holder.member,
                account=holder.account,
                customer_id=holder.customer_id,
                series=trade.series,
                cause=Obligation.Cause.PREMIUM,
                quantity=trade.quantity,
                arose_on=today,
                settles_on=trade.due_on,
                currency=trade.currency,
                amount=sign * trade.premium,
                pooled=False,
            )
            for holder, sign in ((buyer, -1), (seller, 1))
        )
