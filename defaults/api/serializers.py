"""The bodies and answers of the routes for defaults and their lots."""

from functools import cached_property
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from auctions.clearing import Outcome
from common.api.fields import (
    Body,
    BooleanField,
    CodeField,
    DateField,
    DecimalField,
    IntegerField,
    LaterMethodField,
    MomentField,
    MoneyField,
    PercentField,
    ProseField,
    TextField,
)
from common.api.positions import PositionBody
from common.money import money_text
from defaults.models import Advice, Approval, Default, Flow, Port
from defaults.services import approvals, closing, reckoning
from members.models import Side
from settlement.waterfall import TOTALS

MAX_WINDOW_SECONDS = 14 * 24 * 3600
_STAGES = ["liquidating", "provisional", "settled", "closed", "withdrawn"]
_PROVISIONAL = "Whether the rest of the liquidation could still change these figures."


class ResourcesBody(Body):
    margin = MoneyField(source="margin_cents")
    customer_margin = MoneyField(source="customer_margin_cents", default=0)
    other_assets = MoneyField(source="other_assets_cents", default=0)
    reason = ProseField(default="New figures were sent through the API.", help_text="For a proposal's record.")


class DeclarationBody(ResourcesBody):
    member = CodeField(max_length=32)
    date = DateField()
    reason = ProseField(default="", allow_blank=True)


class DefaultSerializer(serializers.ModelSerializer):
    status = serializers.ChoiceField(["open", "settled"])
    margin = MoneyField(source="margin_cents")
    customer_margin = MoneyField(source="customer_margin_cents")
    other_assets = MoneyField(source="other_assets_cents")
    deposit = MoneyField(source="deposit_cents")
    auctions = serializers.SerializerMethodField()
    stage = LaterMethodField(help_text="Finer than the status.")
    provisional_because = LaterMethodField(help_text="What could still change the loss.")
    ported_margin = LaterMethodField(help_text="The part of the customer margin that has left with ports.")
    segregated_proceeds = LaterMethodField(help_text="What segregated longs have brought. It belongs to their owners.")
    claim_on_estate = LaterMethodField(help_text="What others have borne of losses that came after the closing.")

    class Meta:
        model = Default
        fields = [
            "id",
            "member",
            "date",
            "drill",
            "status",
            "margin",
            "customer_margin",
            "other_assets",
            "deposit",
            "finding",
            "auctions",
            "stage",
            "provisional_because",
            "closed_at",
            "withdrawn_at",
            "ported_margin",
            "segregated_proceeds",
            "claim_on_estate",
        ]

    def get_auctions(self, default: Default) -> list[int]:
        return sorted(lot.auction_id for lot in default.lots.all())

    @extend_schema_field(serializers.ChoiceField(_STAGES))
    def get_stage(self, default: Default) -> str:
        return closing.stage_of(default)

    def get_provisional_because(self, default: Default) -> list[str]:
        return closing.why_provisional(default)

    @extend_schema_field(MoneyField)
    def get_ported_margin(self, default: Default) -> str:
        # Not `ported_margin_cents`, which would ignore a list's prefetch.
        return money_text(sum(port.margin_cents for port in default.ports.all() if port.state == Port.State.DONE))

    @extend_schema_field(MoneyField)
    def get_segregated_proceeds(self, default: Any) -> str:
        """`default` is a row of `list_defaults`."""
        proceeds = reckoning.segregated_proceeds(default) if default.has_segregated_flows else {}
        return money_text(sum(proceeds.values()))

    @extend_schema_field(MoneyField)
    def get_claim_on_estate(self, default: Default) -> str:
        return money_text(closing.claim_on_estate_cents(default))


class ApprovalSerializer(serializers.ModelSerializer):
    effects = serializers.ListField(child=serializers.CharField())
    lapsed = serializers.BooleanField(required=False, help_text="Whether it is rejected because it waited too long.")
    lapses_at = LaterMethodField(help_text="Null unless it is pending under strict approvals.")

    class Meta:
        model = Approval
        fields = [
            "id",
            "action",
            "default",
            "title",
            "effects",
            "state",
            "proposed_by",
            "proposed_at",
            "decided_by",
            "decided_at",
            "note",
            "lapsed",
            "lapses_at",
        ]

    @cached_property
    def _approvals_are_strict(self) -> bool:
        """Read once for a whole list."""
        return approvals.needs_a_proposal()

    @extend_schema_field(serializers.DateTimeField(allow_null=True))
    def get_lapses_at(self, approval: Approval) -> str | None:
        if approval.state != Approval.State.PENDING or not self._approvals_are_strict:
            return None
        return serializers.DateTimeField().to_representation(approval.proposed_at + approvals.LONGEST_WAIT)


class FlowBody(Body):
    amount = MoneyField(source="amount_cents", help_text="Positive when the liquidating account receives.")
    memo = TextField()
    side = serializers.ChoiceField(Side.values, default=Side.FIRM.value)


class FlowSerializer(serializers.ModelSerializer):
    amount = MoneyField(source="amount_cents")

    class Meta:
        model = Flow
        fields = ["id", "at", "side", "amount", "memo", "recorded_by", "customer_id", "segregated", "trade"]


class LotBody(Body):
    name = TextField()
    side = serializers.ChoiceField(Side.values, default=Side.FIRM.value)
    positions = PositionBody(many=True, required=False)
    from_book = BooleanField(default=False, help_text="Draw the defaulter's OTC positions from the book instead.")
    hedges = serializers.ListField(
        child=TextField(max_length=300),
        default=list,
        help_text="Other series to draw with them.",
    )
    nav = MoneyField(source="nav_cents", required=False, help_text="Without it, the NAV comes from the marks.")
    outlier_tolerance = MoneyField(source="tolerance_cents", required=False)


class OpeningBody(Body):
    window_seconds = IntegerField(min_value=1, max_value=MAX_WINDOW_SECONDS)
    opens_at = MomentField(required=False, help_text="At once, unless given.")
    accept_warnings = BooleanField(default=False)
    nav = MoneyField(
        source="nav_cents",
        required=False,
        help_text="A fresh NAV, for a lot that has sold nothing and that exercise, assignment or expiry has changed.",
    )


class CheckSerializer(serializers.Serializer):
    key = serializers.CharField()
    state = serializers.ChoiceField(["ok", "warning", "blocked"])
    text = serializers.CharField()


class DecisionBody(Body):
    outcome = serializers.ChoiceField([outcome.value for outcome in Outcome])
    price = MoneyField(source="price_cents", required=False, help_text="For a partial award.")
    reason = ProseField(default="", allow_blank=True, help_text="Needed to depart from the recommendation.")
    reauction = BooleanField(default=True, help_text="False holds a remainder back.")
    window_seconds = IntegerField(
        min_value=1,
        max_value=MAX_WINDOW_SECONDS,
        required=False,
        help_text="Of the re-auction; as before, unless given.",
    )


class PrivateSaleBody(Body):
    buyer = TextField()
    proceeds = MoneyField(help_text="For the remainder itself. Positive when the buyer pays the house.")


class RatesBody(Body):
    rates = serializers.DictField(child=DecimalField(), help_text="Dollars a unit, by currency.")


class NoteBody(Body):
    note = ProseField(default="", allow_blank=True)


class AdviceSerializer(serializers.ModelSerializer):
    class Meta:
        model = Advice
        fields = ["at", "author", "text"]


# Built from the waterfall's own list of totals, so that no layer can be left out.
WaterfallSerializer = type(
    "WaterfallSerializer",
    (serializers.Serializer,),
    {
        "version": serializers.IntegerField(help_text="Each restatement adds one."),
        **{name: MoneyField() for name in TOTALS},
        "provisional": serializers.BooleanField(required=False, help_text=_PROVISIONAL),
        "provisional_because": serializers.ListField(child=serializers.CharField(), required=False),
    },
)


class ChargeSerializer(serializers.Serializer):
    member = serializers.CharField()
    level = PercentField()
    won = PercentField()
    assessment_ratio = serializers.CharField()
    priority = serializers.CharField()
    proportionate = serializers.CharField()
    assessment = serializers.CharField()
    provisional = serializers.BooleanField(required=False, help_text=_PROVISIONAL)
    provisional_because = serializers.ListField(child=serializers.CharField(), required=False)
