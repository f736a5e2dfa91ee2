"""Backloaded trades wait for the seller's morning settlement."""

from datetime import datetime

from django.db.models import Q

from common import audit
from common.access import Actor
from common.days import HOUSE_ZONE, house_time
from common.notices import notify
from contracts.cycle.positions import move
from contracts.models import Payment, Trade
from contracts.netting import MEMBERS_PAY_BY

WAITING = Trade.objects.filter(status=Trade.Status.BACKLOADED).order_by("id")


def accept_backloaded(now: datetime, *, actor: Actor) -> None:
    today = now.astimezone(HOUSE_ZONE).date()
    for trade in WAITING.filter(due_on__lte=today).select_related("series"):
        assert trade.series and trade.due_on and trade.quantity
        owed = Payment.objects.filter(member=trade.seller, day__lte=trade.due_on, outstanding__lt=0)
        if trade.series.closed_on or trade.series.expiry < today:
            _conclude(trade, rejected_for="The option expired before the trade could be accepted.", actor=actor)
        elif now >= house_time(trade.due_on, MEMBERS_PAY_BY) and not owed.exists():
            buyer, seller = trade.parties
            move(trade.series, {buyer: trade.quantity, seller: -trade.quantity})
            _conclude(trade, actor=actor)


def reject_backloaded(member: str, *, actor: Actor) -> None:
    for trade in WAITING.filter(Q(buyer=member) | Q(seller=member)):
        reason = f"{member} was suspended before this backloaded trade was accepted."
        _conclude(trade, rejected_for=reason, actor=actor)


def _conclude(trade: Trade, *, rejected_for: str = "", actor: Actor) -> None:
    if rejected_for:
        trade.status = Trade.Status.REJECTED
        trade.reasons = [rejected_for]
    else:
        trade.status = Trade.Status.ACCEPTED
        trade.reasons = []
    trade.save(update_fields=["status", "reasons"])
    audit.record(actor, f"trade.{trade.status}", f"trade:{trade.pk}", trade_id=trade.trade_id)
    notify(
        [trade.buyer, trade.seller],
        f"trade.{trade.status}",
        subject=f"Backloaded trade {trade.trade_id} is {trade.status}",
        body=rejected_for or trade.description,
        path="/book/trades/",
    )
