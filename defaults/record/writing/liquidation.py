"""What both records of format 2 say of a case."""

from auctions.models import Auction, Round
from common.money import money_text
from common.signing import Json
from contracts.models import Obligation
from defaults.models import CaseTrade, Correction, Default
from defaults.record.format_2.layout import OTC_OPTIONS
from defaults.services import closing
from defaults.services.own_part import ToldCorrection


def standing_json(default: Default) -> Json:
    return {"stage": closing.stage_of(default), "why_provisional": closing.why_provisional(default)}


def lot_json(auction: Auction) -> Json:
    return {
        "mechanism": OTC_OPTIONS,
        "name": auction.name,
        "nav": money_text(auction.nav_cents or 0),
        "withdrawn": bool(auction.withdrawn_at),
    }


def void_json(round: Round) -> Json:
    return {"voided": round.voided, "cut_short": round.cut_short}


def trade_json(trade: CaseTrade) -> Json:
    return {"series": trade.series.name, "quantity": trade.quantity, "cash": money_text(trade.cash_cents)}


def amount_due_json(obligation: Obligation) -> Json:
    """Positive when the member collects."""
    return {
        "purpose": obligation.purpose,
        "amount": money_text(obligation.amount),
        "due_on": obligation.settles_on.isoformat(),
    }


def correction_json(correction: Correction | ToldCorrection) -> Json:
    return {
        "at": correction.at.isoformat(),
        "kind": str(correction.kind),
        "text": correction.text,
        "reason": correction.reason,
    }
