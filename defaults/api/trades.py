"""Routes for a default's negotiated trades and hedges, and for cancelling positions that offset each other."""

from typing import Any

from django.db.models import QuerySet, Value
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from common.access import READERS, Actor, Permission
from common.api.fields import Body, CodeField, IntegerField, MoneyField, ProseField, TextField
from common.api.routes import Routes
from common.signing import Json
from defaults.api.cases import read_default
from defaults.api.proposals import PROPOSAL
from defaults.models import Approval, CaseTrade, Default
from defaults.services import approvals
from defaults.services.exit_actions import CancelOffsetting, MakeTrade
from members.models import Side

route = Routes("Defaults")
_QUANTITY = "What the member takes into its firm account. Negative is short."
_CASH = "Positive when the member pays the house."


class CaseTradeBody(Body):
    member = CodeField(max_length=32, help_text="The other member.")
    series = TextField(max_length=300)
    quantity = IntegerField(help_text=_QUANTITY)
    cash = MoneyField(source="cash_cents", help_text=_CASH)
    side = serializers.ChoiceField(Side.values, default=Side.FIRM.value)
    customer_id = TextField(
        default="",
        allow_blank=True,
        help_text="Without it, a trade on the customer side is shared among all who hold the series.",
    )
    instruction = ProseField(default="", allow_blank=True, help_text="Its owner's, to sell a segregated long.")


class CaseTradeDetailSerializer(serializers.ModelSerializer):
    """What a trade did to the failed member's book."""

    hedged = serializers.IntegerField(help_text="How many of the contracts opened or added to a position.")

    class Meta:
        model = CaseTrade
        fields = ["side", "customer_id", "hedged", "instruction", "agreed_by"]


class CaseTradeSerializer(serializers.ModelSerializer):
    series = serializers.CharField(source="series.name")
    quantity = serializers.IntegerField(help_text=_QUANTITY)
    cash = MoneyField(source="cash_cents", help_text=_CASH)
    detail = serializers.SerializerMethodField(help_text="Null for a firm.")

    class Meta:
        model = CaseTrade
        fields = ["id", "default", "at", "member", "series", "quantity", "cash", "detail"]

    @extend_schema_field(CaseTradeDetailSerializer(allow_null=True))
    def get_detail(self, trade: Any) -> Json | None:
        """`trade` is a row of `list_case_trades`."""
        return None if trade.withheld else CaseTradeDetailSerializer(trade).data


class OffsetBody(Body):
    side = serializers.ChoiceField(Side.values)


@route("GET defaults/<id:id>/trades/", *READERS, returns=CaseTradeSerializer, paged=True)
def list_case_trades(actor: Actor, id: int) -> QuerySet[CaseTrade]:
    """List a default's trades and hedges. A firm sees only its own, and none of a drill's."""
    is_house = actor.can(Permission.READ_HOUSE)
    readable = Default.objects.all() if is_house else Default.objects.filter(drill=False)
    trades = get_object_or_404(readable, pk=id).trades.select_related("series")
    return actor.visible(trades.annotate(withheld=Value(not is_house)))


@route(
    "POST defaults/<id:id>/trades/",
    Permission.OPERATE,
    body=CaseTradeBody,
    example={"member": "ALDER", "series": "XYZ-HIGH-100", "quantity": -500, "cash": "-21000.00"},
    **PROPOSAL,
)
def make_case_trade(actor: Actor, data: Json, id: int) -> Approval:
    """Propose a trade at a negotiated price. One that opens or adds to a position is a hedge."""
    default = read_default(actor, id)
    return approvals.propose(MakeTrade(default.pk, **data), actor=actor)


@route("POST defaults/<id:id>/offsets/", Permission.OPERATE, body=OffsetBody, example={"side": "customer"}, **PROPOSAL)
def cancel_offsetting(actor: Actor, data: Json, id: int) -> Approval:
    """Propose to cancel the free positions of one side that offset each other. No money moves."""
    default = read_default(actor, id)
    return approvals.propose(CancelOffsetting(default.pk, side=data["side"]), actor=actor)
