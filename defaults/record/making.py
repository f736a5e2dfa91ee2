"""Writing a default's signed record, whole for the house or cut down for one member."""

from collections.abc import Iterator
from decimal import Decimal

from auctions.clearing import Clearing, Outcome
from auctions.models import Auction, PrivateSale, Round, Sheet
from auctions.services.awards import demand_of, on_offer
from auctions.services.sealing import open_sheet, sheets_in_force
from common import checkpoints, clock, keyring
from common.access import SYSTEM, Actor, Permission
from common.money import decimal_text, money_text, percent_text
from common.portfolios import holding_record
from common.signing import Json
from defaults.models import Default, Settlement
from defaults.record.format import FORMAT, HOUSE_RECORD, MEMBER_RECORD, award_json, published_totals, tie_at_price
from defaults.results import result_of
from settlement.snapshot import charge_json
from settlement.waterfall import Survivor


def _signed(kind: str, default: Default, body: Json) -> Json:
    heading = {
        "kind": kind,
        "format": FORMAT,
        "made_at": clock.now().isoformat(),
        "default": {"member": default.member_id, "date": default.date.isoformat(), "drill": default.drill},
        # Signed with the rest, so that the key which signs the record vouches for those that signed its receipts.
        "public_keys": keyring.public_keys(),
        "audit_head": checkpoints.head(),
    }
    return keyring.sign(heading | body)


def _deposits(survivor: Survivor) -> Json:
    return {name: money_text(getattr(survivor, name)) for name in ("deposit", "deposit_left", "assessable_left")}


def _sheet(sheet: Sheet, actor: Actor) -> Json:
    return {"sheet": open_sheet(sheet, actor=actor).json, "receipt": sheet.receipt}


def _decided(auction: Auction) -> Iterator[tuple[Round, Json]]:
    for round in auction.rounds.filter(state=Round.State.DECIDED):
        price = None if round.price_cents is None else money_text(round.price_cents)
        yield round, {"manifest": round.manifest, "outcome": round.outcome, "price": price}


def house_record(default: Default, *, actor: Actor) -> Json:
    actor.require(Permission.READ_HOUSE)
    weights, settlement = default.weights_cents or {}, default.settlements.last()
    body: Json = {
        "margin_month": f"{default.margin_month:%Y-%m}",
        "margins": {member: money_text(weight) for member, weight in weights.items()},
        "auctions": [_auction(auction, actor) for auction in default.auctions.exclude(opened_at=None)],
        "other_flows": [
            {"amount": money_text(flow.amount_cents), "side": flow.side, "memo": flow.memo}
            for flow in default.flows.filter(auction=None)
        ],
        "settlement": None,
        "result": result_of(default),
    }
    if settlement:
        reckoning = settlement.reckoning
        resources = ("margin", "customer_margin", "deposit", "other_assets", "house_contribution")
        body["settlement"] = {
            "version": settlement.version,
            "by": settlement.settled_by,
            "resources": {name: money_text(getattr(reckoning.account, name)) for name in resources},
            "survivors": {member: _deposits(survivor) for member, survivor in reckoning.survivors.items()},
            "totals": published_totals(reckoning, weights),
        }
    return _signed(HOUSE_RECORD, default, body)


def _auction(auction: Auction, actor: Actor) -> Json:
    rounds, amendments, since = [], auction.announcements.filter(amends_lot=True).order_by("id"), auction.opened_at
    for round, facts in _decided(auction):
        counted = [sheet for sheet in sheets_in_force(round) if sheet.digest in facts["manifest"]["body"]["digests"]]
        decision = {
            "reason": round.reason,
            "decided_by": round.decided_by,
            "offered": on_offer(round),
            "amendments": list(amendments.filter(at__range=(since, round.decided_at)).values_list("text", flat=True)),
            "sheets": [_sheet(sheet, actor) for sheet in counted],
            "struck": [sheet.member_id for sheet in counted if sheet.member_id not in round.totals_ppm],
        }
        rounds.append(facts | decision)
        since = round.decided_at
    sale = PrivateSale.objects.filter(auction=auction).first()
    return {
        "name": auction.name,
        "side": auction.side,
        "nav": money_text(auction.nav_cents or 0),
        "outlier_tolerance": decimal_text(Decimal(auction.tolerance_cents or 0).scaleb(-2)),
        "positions": [holding_record(position.holding) for position in auction.positions.all()],
        "rounds": rounds,
        "private_sale": sale
        and {"buyer": sale.buyer, "proceeds": money_text(sale.proceeds_cents), "credited": sorted(sale.credited_ppm)},
    }


def member_record(settlement: Settlement, member: str, *, actor: Actor) -> Json:
    actor.require_sight_of(member)
    default, reckoning = settlement.default, settlement.reckoning
    weights, survivor = default.weights_cents or {}, reckoning.survivors[member]
    auctions = default.auctions.filter(participants__member=member)
    body = {
        "member": member,
        "version": settlement.version,
        "margin": money_text(weights.get(member, 0)),
        "level": percent_text(survivor.level_ppm),
        "auctions": [_own_auction(auction, member, actor) for auction in auctions],
        **_deposits(survivor),
        "charges": charge_json(reckoning.result.charges[member]),
        "totals": published_totals(reckoning, weights),
    }
    return _signed(MEMBER_RECORD, default, body)


def _own_auction(auction: Auction, member: str, actor: Actor) -> Json:
    rounds = []
    for round, facts in _decided(auction):
        sheet, award = round.sheets.filter(member=member).last(), round.awards.filter(member=member).first()
        clearing = Clearing(Outcome(round.outcome), round.price_cents)
        own = {
            "sold": percent_text(round.sold_ppm),
            "own": _sheet(sheet, actor) if sheet else None,
            "tie": tie_at_price(demand_of(round, actor=SYSTEM), clearing, member),
            "offered": on_offer(round) if award else [],
            "award": award and award_json(award.share_ppm, award.cash_cents, award.quantities),
        }
        rounds.append(facts | own)
    sale = PrivateSale.objects.filter(auction=auction).first()
    return {
        "name": auction.name,
        "nav": money_text(auction.nav_cents or 0),
        "minimum_bid": percent_text(auction.participants.get(member=member).minimum_bid_ppm),
        "rounds": rounds,
        "sold_privately": bool(sale),
    }
