"""Routes for a lot's value and risk, and for asking what if."""

from collections.abc import Sequence

from django.shortcuts import get_object_or_404
from rest_framework import serializers

from auctions.models import Auction
from auctions.services.access import auctions_for, portfolio_for
from common.access import READERS, Actor, Permission
from common.api.fields import Body, DecimalField, IntegerField, MoneyField, PercentField, ProseField
from common.api.routes import Routes
from common.errors import Invalid
from common.money import WHOLE, decimal_text
from common.signing import Json
from contracts.api.serializers import AmountField
from defaults.api.cases import PROPOSAL
from defaults.models import Approval
from defaults.services import approvals, lots, marking, packs, what_if
from defaults.services.actions import MarkByHand
from risk.api import EpisodeBody, MarkSerializer, RiskSerializer, ValuationSerializer
from risk.models import Valuation
from risk.moves import Move
from risk.services import market, showing
from settlement.waterfall import LAYERS

route = Routes("Market and risk")


class ManualMarkBody(Body):
    position = IntegerField(min_value=1, help_text="Its place in the lot, counted from 1.")
    mark = DecimalField()
    reason = ProseField()


class WhatIfBody(Body):
    """Either an `episode`, or the two moves."""

    episode = EpisodeBody(required=False)
    index_move = PercentField(required=False)
    volatility_move = PercentField(required=False, help_text="Of a 30-day volatility index.")
    discount = PercentField(help_text="Of the size of the NAV after the move.")


class UnmarkedCashSerializer(serializers.Serializer):
    side = serializers.CharField(help_text="`firm` or `customer`.")
    currency = serializers.CharField()
    amount = AmountField(help_text="Positive when the member collects.")


class FailureSerializer(serializers.Serializer):
    member = serializers.CharField(source="member.code")
    nav_before = MoneyField(source="nav_before_cents")
    nav_after = MoneyField(source="reckoning.account.nav")
    left_out = serializers.IntegerField(help_text="Positions that the model cannot value.")
    deepest_layer = serializers.ChoiceField(list(LAYERS), allow_null=True)
    waterfall = serializers.DictField(child=MoneyField(), source="reckoning.result.totals")
    payers = serializers.DictField(child=MoneyField())
    unsettled_cash = MoneyField(source="cash_cents", help_text="In the loss. Positive when the member collects.")
    cash_left_out = UnmarkedCashSerializer(many=True, help_text="Not in the loss, since its currency has no mark.")


class WhatIfSerializer(serializers.Serializer):
    snapshot = serializers.IntegerField()
    warnings = serializers.ListField(child=serializers.CharField())
    failures = FailureSerializer(many=True, help_text="Worst first.")


def _confidential_lot(actor: Actor, id: int) -> Auction:
    auction = get_object_or_404(auctions_for(actor), pk=id)
    portfolio_for(auction, actor)  # the risk is as confidential as the positions
    return auction


@route("GET auctions/<id:id>/risk/", *READERS, returns=RiskSerializer)
def read_lot_risk(actor: Actor, id: int) -> Json:
    """Read the risk of what the latest round offers. A firm must first acknowledge the terms."""
    auction = _confidential_lot(actor, id)
    showing.require_done(marking.valuation_required(auction))
    return packs.risk_of(auction)


@route("GET auctions/<id:id>/marks/", *READERS, returns=MarkSerializer, paged=True)
def list_lot_marks(actor: Actor, id: int) -> Sequence[object]:
    """List the model's marks and Greeks, in the order of the lot's positions."""
    return showing.StoredMarks(marking.valuation_required(_confidential_lot(actor, id)))


@route("POST auctions/<id:id>/valuation/", Permission.OPERATE, returns=ValuationSerializer, status=202)
def value_lot(actor: Actor, id: int) -> Valuation:
    """Value a lot again, from the quotes in use. An open lot keeps its NAV."""
    return lots.value_lot(get_object_or_404(Auction, pk=id), actor=actor)


@route(
    "POST auctions/<id:id>/manual-marks/",
    Permission.OPERATE,
    body=ManualMarkBody,
    example={"position": 3, "mark": "12.40", "reason": "The mean of three dealers' prices."},
    **PROPOSAL,
)
def mark_by_hand(actor: Actor, data: Json, id: int) -> Approval:
    """Propose a mark for a position of a lot that has no NAV yet."""
    auction = get_object_or_404(Auction, pk=id)
    action = MarkByHand(auction.pk, number=data["position"], mark=decimal_text(data["mark"]), reason=data["reason"])
    return approvals.propose(action, actor=actor)


@route(
    "POST what-if/",
    Permission.READ_HOUSE,
    body=WhatIfBody,
    returns=WhatIfSerializer,
    example={"index_move": "-20", "volatility_move": "100", "discount": "10"},
)
def ask_what_if(actor: Actor, data: Json) -> Json:
    """Work out the waterfall for each member failing in turn. It changes nothing."""
    has_episode = "episode" in data
    has_moves = "index_move" in data or "volatility_move" in data
    if has_episode == has_moves:
        raise Invalid("Give either an episode, or index_move and volatility_move.")
    snapshot = market.required()
    failures = what_if.failures(snapshot, _chosen_move(data), data["discount"], actor=actor)
    return {"snapshot": snapshot.pk, "warnings": snapshot.warnings, "failures": failures}


def _chosen_move(data: Json) -> Move:
    if "episode" in data:
        return market.episode(data["episode"]["first"], data["episode"]["last"]).move
    return Move(
        level=1 + data.get("index_move", 0) / WHOLE,
        volatility=1 + data.get("volatility_move", 0) / WHOLE,
    )
