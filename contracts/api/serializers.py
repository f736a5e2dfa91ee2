from rest_framework import serializers

from common.api.fields import (
    Body,
    BooleanField,
    CodeField,
    DateField,
    DecimalField,
    IntegerField,
    MoneyField,
    PercentField,
    ProseField,
    TextField,
)
from common.money import money_text
from contracts import corporate, failures
from contracts.api.series_serializers import (  # noqa: F401 (released under this module's name)
    AmendmentBody,
    EntitiesBody,
    RulingBody,
    SeriesBody,
    SeriesRow,
    SeriesSerializer,
    TermsBody,
    named,
)
from contracts.eligibility import ACCOUNTS
from contracts.models import CorporateAction, FinalValue, Instruction, Obligation, Payment, Position, Trade

_MOST_ROWS = 10_000


class AmountField(serializers.CharField):
    """In the currency of its row."""

    def get_attribute(self, row: object) -> str | None:
        amount = super().get_attribute(row)
        return None if amount is None else money_text(int(amount), row.currency)  # type: ignore[attr-defined]


class ReplySerializer(serializers.Serializer):
    acted = serializers.BooleanField(help_text="False for an event that was sent before.")
    message = serializers.CharField()


class HolderBody(Body):
    member = CodeField()
    account = serializers.ChoiceField(ACCOUNTS)
    customer_id = TextField(default="", allow_blank=True)


class PositionRow(HolderBody):
    series = TextField(max_length=300)
    quantity = IntegerField(help_text="Negative is short.")


class BookBody(Body):
    positions = PositionRow(many=True)


class AdjustmentBody(Body):
    series = TextField(max_length=300)
    giver = HolderBody()
    receiver = HolderBody()
    quantity = IntegerField(help_text="Negative moves a short.")
    reason = ProseField()


class BookPositionSerializer(serializers.ModelSerializer):
    series = serializers.CharField(source="series.name")
    segregated = serializers.IntegerField(help_text="Of a customer's long: how much gives no margin credit.")

    class Meta:
        model = Position
        fields = ["id", "member", "account", "customer_id", "series", "quantity", "segregated"]


class InstructionBody(PositionRow):
    abandon = BooleanField(default=False, help_text="True says not to exercise these at expiry.")


class InstructionSerializer(serializers.ModelSerializer):
    series = serializers.CharField(source="series.name")

    class Meta:
        model = Instruction
        fields = ["id", "member", "account", "customer_id", "series", "abandon", "quantity", "day", "state"]


class PartyBody(Body):
    """Checked by the rules and not here, so that a trade is rejected with every reason."""

    member = CodeField()
    account = TextField()
    customer_id = TextField(default="", allow_blank=True)
    give_up = TextField(required=False, help_text="Give-ups (CMTA) are refused for OTC options.")


class OtcTradeRow(Body):
    trade_id = TextField()
    buyer = PartyBody()
    seller = PartyBody()
    underlying = CodeField()
    type = TextField(help_text="put or call")
    strike = DecimalField()
    expiry = DateField()
    style = TextField(help_text="european or american")  # type: ignore[assignment]
    settlement = TextField(help_text="open or close")
    quantity = IntegerField()
    premium = MoneyField(help_text="In total.")
    premium_date = DateField()
    trade_date = DateField(required=False)


class OtcTradesBody(Body):
    trades = serializers.ListField(child=OtcTradeRow(), max_length=_MOST_ROWS)


class ListedTradeRow(Body):
    trade_id = TextField()
    buyer = HolderBody()
    seller = HolderBody()
    series = TextField()
    quantity = IntegerField()
    price = DecimalField(
        help_text="The premium is this × the multiplier (for a cross-rate option, the units) × the quantity."
    )


class ListedTradesBody(Body):
    trades = serializers.ListField(child=ListedTradeRow(), max_length=_MOST_ROWS)


class TradeSerializer(serializers.ModelSerializer):
    reasons = serializers.ListField(child=serializers.CharField())
    series = serializers.CharField(source="series.name", allow_null=True)
    premium = AmountField(allow_null=True)

    class Meta:
        model = Trade
        fields = [
            "trade_id",
            "status",
            "reasons",
            "buyer",
            "seller",
            "series",
            "description",
            "quantity",
            "premium",
            "currency",
            "due_on",
            "submitted_at",
        ]


class TradesSerializer(serializers.Serializer):
    trades = TradeSerializer(many=True)


class ValueBody(Body):
    underlying = CodeField(help_text="An index, a share, or a currency to mark in dollars.")
    value = DecimalField()
    date = DateField(required=False, help_text="Today, unless given.")
    settlement = serializers.ChoiceField(["open", "close"], default="close")
    decision = RulingBody(required=False, help_text="To fix a missing value, or correct a wrong one.")


class ValueSerializer(serializers.ModelSerializer):
    value = DecimalField()

    class Meta:
        model = FinalValue
        fields = ["underlying", "day", "settlement", "value", "announced_on", "decision"]


class CreditEventBody(Body):
    entity = CodeField()


class ActionBody(Body):
    kind = serializers.ChoiceField(list(corporate.FIELDS))
    underlying = CodeField()
    ex_date = DateField()
    announced_on = DateField(required=False)
    amount = DecimalField(required=False, help_text="Dollars a share.")
    ratio = TextField(required=False, help_text="3:2 is three new for two old.")
    successor = CodeField(required=False)
    special = BooleanField(required=False)
    market_price = DecimalField(required=False)
    fund_distribution = BooleanField(required=False)
    ruling = serializers.ChoiceField(corporate.RULINGS, required=False)
    decision = RulingBody(required=False, help_text="Needed for a ruling, a distribution or an index break.")


class EffectsSerializer(serializers.Serializer):
    effects = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField(allow_blank=True)),
        help_text="For each series: its name, its old terms, its new terms if they change, and why.",
    )


class ActionSerializer(serializers.ModelSerializer):
    description = serializers.CharField(source="action")

    class Meta:
        model = CorporateAction
        fields = ["id", "description", "underlying", "ex_date", "state", "decision"]


class PurposeField(serializers.ChoiceField):
    def get_attribute(self, obligation: Obligation) -> str | None:
        return obligation.purpose or None


class GrossAmountSerializer(serializers.ModelSerializer):
    series = serializers.CharField(source="series.name", allow_null=True)
    amount = AmountField(help_text="Positive when the member collects.")
    purpose = PurposeField(
        Obligation.Purpose.values, allow_null=True, help_text="Of a default's cash, whose `cause` is `failure`."
    )
    default = serializers.IntegerField(source="case_number", allow_null=True, help_text="The default whose cash it is.")
    segregated = serializers.BooleanField(help_text="It comes from a failed member's segregated long.")

    class Meta:
        model = Obligation
        fields = [
            "member",
            "account",
            "customer_id",
            "series",
            "cause",
            "quantity",
            "arose_on",
            "settles_on",
            "currency",
            "amount",
            "purpose",
            "default",
            "segregated",
        ]


class PaymentSerializer(serializers.ModelSerializer):
    amount = AmountField(help_text="Positive when the member collects.")
    outstanding = AmountField()

    class Meta:
        model = Payment
        fields = ["id", "member", "account", "day", "currency", "amount", "outstanding", "due_at", "state"]


class PaidBody(Body):
    payments = serializers.ListField(child=IntegerField(min_value=1), max_length=_MOST_ROWS)


class PartPaymentBody(Body):
    amount = DecimalField(help_text="Without a sign, in the payment's currency. At most what is outstanding.")


class ReversalBody(Body):
    reason = ProseField()
    record = IntegerField(
        min_value=1, required=False, help_text="The one record to reverse. All that is recorded as paid, unless given."
    )


class PaymentRecordSerializer(serializers.Serializer):
    id = serializers.IntegerField(allow_null=True, help_text="Null if it was paid before the house kept records.")
    at = serializers.DateTimeField()
    currency = serializers.CharField()
    amount = AmountField(help_text="Positive when the member collected. A reversal has the other sign.")
    reverses = serializers.IntegerField(source="reverses_id", allow_null=True, help_text="The record that it reverses.")
    reason = serializers.CharField(allow_blank=True)


class MoveBody(Body):
    from_day = DateField()
    to_day = DateField()
    series = TextField(max_length=300, required=False, help_text="Everything due that day, unless given.")
    decision = RulingBody()


class EarlyDebitBody(Body):
    member = CodeField()
    currency = CodeField()
    day = DateField()
    decision = RulingBody()


class ClosureBody(Body):
    day = DateField()
    reason = ProseField()


class StepBody(Body):
    step = serializers.ChoiceField(list(failures.STEPS))
    amount = DecimalField(required=False, help_text="A buy-in's cost, or a sale's proceeds.")
    currency = CodeField(required=False, help_text="Of the amount. USD, unless given.")
    quantity = DecimalField(required=False, help_text="How much was bought in. All that is unpaid, unless given.")
    sold = CodeField(required=False, help_text="The withheld currency that was sold.")
    buyer = CodeField(required=False, help_text="The collecting member that bought in.")
    rate = PercentField(required=False, help_text="A year's interest.")
    decision = RulingBody()


class ExposureSerializer(serializers.Serializer):
    member = serializers.CharField()
    account = serializers.CharField()
    what = serializers.CharField()
    currency = serializers.CharField()
    amount = AmountField()
    marked = MoneyField(
        source="marked_cents", allow_null=True, help_text="In dollars; null with no mark for the currency."
    )


class FundShareSerializer(serializers.Serializer):
    member = serializers.CharField(source="member.code")
    average_contracts = DecimalField()
    share = MoneyField(source="share_cents")
    deposit = MoneyField(source="member.deposit_cents")
