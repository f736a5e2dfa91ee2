"""The bodies and answers of the routes for defaults and their lots."""

from rest_framework import serializers

from auctions.clearing import Outcome
from common.api.fields import (
    Body,
    BooleanField,
    CodeField,
    DateField,
    DecimalField,
    IntegerField,
    MomentField,
    MoneyField,
    PercentField,
    ProseField,
    TextField,
)
from common.api.positions import PositionBody
from defaults.models import Advice, Approval, Default, Flow
from members.models import Side
from settlement.waterfall import TOTALS

MAX_WINDOW_SECONDS = 14 * 24 * 3600


class ResourcesBody(Body):
    margin = MoneyField(source="margin_cents")
    customer_margin = MoneyField(source="customer_margin_cents", default=0)
    other_assets = MoneyField(source="other_assets_cents", default=0)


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
        ]

    def get_auctions(self, default: Default) -> list[int]:
        return sorted(lot.auction_id for lot in default.lots.all())


class ApprovalSerializer(serializers.ModelSerializer):
    effects = serializers.ListField(child=serializers.CharField())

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
        ]


class FlowBody(Body):
    amount = MoneyField(source="amount_cents", help_text="Positive when the liquidating account receives.")
    memo = TextField()
    side = serializers.ChoiceField(Side.values, default=Side.FIRM.value)


class FlowSerializer(serializers.ModelSerializer):
    amount = MoneyField(source="amount_cents")

    class Meta:
        model = Flow
        fields = ["id", "at", "side", "amount", "memo", "recorded_by"]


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
