"""What the book stores of a corporate action and of a trade's ticket. Series' terms are in `kinds.stored`."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.formats import Format
from common.signing import Json, digest
from contracts.assignment import Holder
from contracts.corporate import CorporateEvent
from contracts.eligibility import Ticket
from contracts.kinds import OtcIndex
from contracts.kinds.storing import spelled
from contracts.listed_trades import ListedTicket


def write_corporate_event(action: CorporateEvent) -> Json:
    return spelled(
        {
            "kind": action.kind,
            "underlying": action.underlying,
            "ex_date": action.ex_date,
            "announced_on": action.announced_on,
            "amount": action.amount,
            "ratio": action.ratio,
            "successor": action.successor,
            "special": action.special,
            "market_price": action.market_price,
            "fund_distribution": action.fund_distribution,
            "ruling": action.ruling,
        }
    )


def _read_corporate_event_1(stored: Json) -> CorporateEvent:
    return CorporateEvent(
        kind=stored["kind"],
        underlying=stored["underlying"],
        ex_date=date.fromisoformat(stored["ex_date"]),
        announced_on=date.fromisoformat(stored["announced_on"]),
        amount=Decimal(stored["amount"]),
        ratio=Fraction(stored["ratio"]),
        successor=stored["successor"],
        special=stored["special"],
        market_price=Decimal(stored["market_price"]),
        fund_distribution=stored["fund_distribution"],
        ruling=stored["ruling"],
    )


_CORPORATE_EVENT = Format("A corporate action", {1: _read_corporate_event_1})


def read_corporate_event(stored: Json) -> CorporateEvent:
    read = _CORPORATE_EVENT.reader_for(stored)
    return read(stored)


def fingerprint(ticket: Ticket | ListedTicket) -> str:
    """By which a trade that is sent again is known.

    Only the digest is stored, so it has no reader and no room for a version. A new field joins it only where the
    field is not at its default, and so every earlier ticket keeps its fingerprint.
    """
    content = _otc_ticket(ticket) if isinstance(ticket, Ticket) else _listed_ticket(ticket)
    return digest(spelled(content))


def _otc_ticket(ticket: Ticket) -> Json:
    return {
        "trade_id": ticket.trade_id,
        "buyer": _party(ticket.buyer),
        "seller": _party(ticket.seller),
        "terms": _six_terms(ticket.terms) if ticket.terms else None,
        "quantity": ticket.quantity,
        "premium_cents": ticket.premium_cents,
        "premium_date": ticket.premium_date,
        "trade_date": ticket.trade_date,
        "faults": ticket.faults,
    }


def _listed_ticket(ticket: ListedTicket) -> Json:
    return {
        "trade_id": ticket.trade_id,
        "buyer": _party(ticket.buyer),
        "seller": _party(ticket.seller),
        "series": ticket.series,
        "quantity": ticket.quantity,
        "price": ticket.price,
    }


def _party(holder: Holder) -> list[str | int]:
    return [holder.member, holder.account, holder.customer_id, holder.lot]


def _six_terms(terms: OtcIndex) -> Json:
    """Not the series' writer, whose layout may take a new version."""
    return {
        "underlying": terms.underlying,
        "type": terms.type,
        "strike": terms.strike,
        "expiry": terms.expiry,
        "style": terms.style,
        "settlement": terms.settlement,
    }
