"""The house's record in format 2: every input of a whole liquidation, and its result."""

from collections.abc import Mapping, Sequence

from auctions.models import Auction, Participant
from common.access import Actor
from common.money import money_text, percent_text
from common.signing import Json
from contracts.services.liquidation import cash_of
from defaults.models import CaseTrade, Default, Flow, Payout, Port, Settlement
from defaults.record.format import charges_json, waterfall_json
from defaults.record.format_2.layout import CONTRACT_STATES, CONTRACTS_TAKEN_IN
from defaults.record.writing.house import flow_json, margins_json, settlement_json
from defaults.record.writing.house_lots_2 import lots_json
from defaults.record.writing.liquidation import amount_due_json, correction_json, standing_json, trade_json
from defaults.record.writing.result import auction_result
from defaults.services import closing, reckoning
from defaults.services.cases import book_of
from members.models import Side


def house_body(default: Default, actor: Actor) -> Json:
    opened = list(default.auctions.exclude(opened_at=None))
    trades = list(default.trades.select_related("series"))
    trade_indexes = {trade.pk: index for index, trade in enumerate(trades)}
    settlement = default.settlements.last()
    return {
        **standing_json(default),
        "contracts": {side.value: _tally(default, side) for side in Side},
        "customer_margin": money_text(default.customer_margin_cents),
        "ports": [_port(port, default) for port in default.ports.filter(state=Port.State.DONE)],
        "trades": [_trade(trade) for trade in trades],
        **margins_json(default),
        "auctions": lots_json(opened, actor),
        "other_flows": [_flow(flow, trade_indexes) for flow in default.flows.filter(auction=None)],
        "fell_due": [{"member": each.member_id} | amount_due_json(each) for each in cash_of(default.pk)],
        "cash_before_upgrade": _amounts(default.before_upgrade["cash"]) if default.before_upgrade else None,
        "corrections": [correction_json(each) | {"by": each.corrected_by} for each in default.corrections.all()],
        "settlement": settlement_json(settlement, default.weights_cents or {}) if settlement else None,
        "closing": _closing(default.settlements.get(version=default.closed_version))
        if default.closed_version
        else None,
        "no_longer_resources": _no_longer_resources(settlement),
        "payouts": [_payout(payout) for payout in default.payouts.all()],
        "result": _result(default, opened, settlement),
    }


def _amounts(cents_by_name: Mapping[str, int]) -> Json:
    return {name: money_text(cents) for name, cents in cents_by_name.items()}


def _tally(default: Default, side: str) -> Json:
    tally = book_of(default).tally(side)
    return {name: getattr(tally, name) for name in (*CONTRACTS_TAKEN_IN, *CONTRACT_STATES, "segregated")}


def _port(port: Port, default: Default) -> Json:
    return {
        "customer_id": port.customer_id,
        "receiver": port.receiver_id,
        "accepted_by": port.answered_by,
        "agreed_by": port.ended_by,
        "reported_margin": money_text(default.customer_parts_cents.get(port.customer_id, 0)),
        "margin": money_text(port.margin_cents),
        "positions": [{"series": row["series"], "quantity": row["quantity"]} for row in port.positions],
    }


def _trade(trade: CaseTrade) -> Json:
    return trade_json(trade) | {
        "member": trade.member_id,
        "hedged": trade.hedged,
        "side": trade.side,
        "customer_id": trade.customer_id,
        "instruction": trade.instruction,
        "agreed_by": trade.agreed_by,
    }


def _flow(flow: Flow, trade_indexes: Mapping[int, int]) -> Json:
    return flow_json(flow) | {
        "trade": trade_indexes[flow.trade_id] if flow.trade_id else None,
        "customer_id": flow.customer_id,
        "segregated": flow.segregated,
    }


def _closing(settlement: Settlement) -> Json:
    figures = settlement.reckoning
    return {
        "version": settlement.version,
        "estate": money_text(figures.result.returned_to_estate),
        "customers": money_text(max(figures.account.customer_balance, 0)),
        "borne_by_others": money_text(figures.result.borne_by_others),
    }


def _no_longer_resources(settlement: Settlement | None) -> Json:
    if not settlement:
        return _amounts({"estate": 0, "customers": 0})
    account = settlement.reckoning.account
    return _amounts({"estate": account.paid_to_estate, "customers": account.paid_for_customers})


def _payout(payout: Payout) -> Json:
    return {"payee": payout.payee, "customer_id": payout.customer_id, "amount": money_text(payout.amount_cents)}


def _result(default: Default, opened: Sequence[Auction], settlement: Settlement | None) -> Json:
    levels_ppm = dict(Participant.objects.filter(auction__in=opened).values_list("member", "level_ppm"))
    counted = reckoning.counted_lots([auction for auction in opened if auction.sold_at])
    auctions = []
    for auction in opened:
        counted_nav = money_text(counted[auction.pk].nav_cents) if auction.sold_at else None
        auctions.append(auction_result(auction, sorted(levels_ppm)) | {"counted_nav": counted_nav})
    waterfall = settlement.reckoning.result if settlement else None
    charges = waterfall.charges if waterfall else {}
    return {
        "levels": {member: percent_text(level_ppm) for member, level_ppm in levels_ppm.items()},
        "auctions": auctions,
        "ported_margin": money_text(default.ported_margin_cents),
        "segregated_proceeds": _amounts(reckoning.segregated_proceeds(default)),
        "waterfall": waterfall_json(waterfall) if waterfall else None,
        "charges": {member: charges_json(charge) for member, charge in charges.items()},
        "claim_on_estate": money_text(closing.claim_on_estate_cents(default)),
    }
