from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from auctions.models import Announcement, Auction, Award, Participant, Position, PrivateSale, Round, Sheet
from auctions.reports import STATUSES
from auctions.services.lateness import LateBidder, seconds_text
from auctions.sheets import MAX_LINES
from common.api.errors import ProblemSerializer
from common.api.fields import (
    Body,
    BooleanField,
    DecimalField,
    LaterMethodField,
    MomentField,
    MoneyField,
    PercentField,
    ProseField,
    TextField,
)
from common.api.house import SignedSerializer

_ENDINGS = ["sold", "sold_privately", "taken_out", "run_off", "withdrawn"]


class RoundSerializer(serializers.ModelSerializer):
    """What every participant may know of a round."""

    drill = serializers.BooleanField(source="auction.drill")
    share = PercentField(source="share_ppm", help_text="This round's lot, as a percentage of the original portfolio.")
    mark = MoneyField(source="mark_cents", help_text="The NAV of this round's lot.")
    price = MoneyField(source="price_cents", allow_null=True)
    sold = PercentField(source="sold_ppm")
    manifest = SignedSerializer(allow_null=True, help_text="The digests that counted, signed at the close.")
    voided = serializers.BooleanField(
        required=False, help_text="If so, its outcome is failed, and no sheet is binding."
    )

    class Meta:
        model = Round
        fields = [
            "id",
            "uid",
            "auction",
            "number",
            "drill",
            "state",
            "opens_at",
            "closes_at",
            "share",
            "mark",
            "outcome",
            "price",
            "sold",
            "manifest",
            "voided",
        ]


class AuctionSerializer(serializers.ModelSerializer):
    status = serializers.ChoiceField(list(STATUSES))
    nav = MoneyField(source="nav_cents", allow_null=True)
    rounds = RoundSerializer(many=True)
    ending = LaterMethodField(help_text="How the last of the lot left it. Null while any is on offer.")

    class Meta:
        model = Auction
        fields = ["id", "name", "side", "drill", "status", "nav", "terms", "opened_at", "rounds", "ending"]

    @extend_schema_field(serializers.ChoiceField(_ENDINGS, allow_null=True))
    def get_ending(self, auction: Auction) -> str | None:
        if auction.withdrawn_at:
            return "withdrawn"
        if not auction.sold_at:
            return None
        if not hasattr(auction, "private_sale"):
            return "sold"
        kind = auction.private_sale.kind
        return "sold_privately" if kind == PrivateSale.Kind.SOLD else kind


class PositionSerializer(serializers.ModelSerializer):
    strike = DecimalField()
    mark = DecimalField(allow_null=True)
    payout = DecimalField(allow_null=True)

    class Meta:
        model = Position
        fields = [
            "symbol",
            "series",
            "underlying",
            "type",
            "strike",
            "expiry",
            "style",
            "settlement",
            "multiplier",
            "payout",
            "quantity",
            "unsold",
            "mark",
        ]


class ParticipantSerializer(serializers.ModelSerializer):
    level = PercentField(source="level_ppm")
    minimum_bid = PercentField(source="minimum_bid_ppm")
    dropped_out = LaterMethodField(help_text="Why the firm can no longer bid. Null while it can.")

    class Meta:
        model = Participant
        fields = ["member", "level", "minimum_bid", "acknowledged_at", "dropped_out"]

    @extend_schema_field(serializers.ChoiceField(Participant.Dropout.values, allow_null=True))
    def get_dropped_out(self, participant: Participant) -> str | None:
        return participant.dropped_out or None


class SheetSerializer(serializers.ModelSerializer):
    """Who submitted, and when. It holds no price."""

    receipt = SignedSerializer()

    class Meta:
        model = Sheet
        fields = ["id", "round", "member", "received_at", "submitted_by", "receipt"]


class LineBody(Body):
    percent = PercentField()
    price = MoneyField(help_text="For the whole lot. Positive: you pay the house. Negative: the house pays you.")
    third_party = TextField(required=False, allow_blank=True)


class SheetBody(Body):
    lines = serializers.ListField(child=LineBody(), min_length=1, max_length=MAX_LINES)
    short = BooleanField(default=False, help_text="Declares that the firm cannot reach its minimum bid.")


class ContentSerializer(serializers.Serializer):
    """A receipt's digest is the SHA-256 of this object's canonical JSON."""

    round = serializers.CharField()
    member = serializers.CharField()
    lines = LineBody(many=True)
    short = serializers.BooleanField()
    nonce = serializers.CharField()


class OpenedSheetSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    status = serializers.ChoiceField(["accepted", "held"], help_text="A held sheet is not a bid until it is released.")
    receipt = SignedSerializer(allow_null=True)
    sheet = ContentSerializer()
    warnings = ProblemSerializer(many=True, help_text="Prices with the wrong sign, or far from the mark.")


class ObligationSerializer(serializers.Serializer):
    round = RoundSerializer()
    participant = ParticipantSerializer(help_text="With its minimum bid for this round.")
    sheet = SheetSerializer(allow_null=True, help_text="The sheet in force.")
    now = serializers.DateTimeField(help_text="The house's clock, which decides what is late.")


class AwardSerializer(serializers.ModelSerializer):
    auction = serializers.IntegerField(source="round.auction_id")
    drill = serializers.BooleanField(source="round.auction.drill")
    percent = PercentField(source="share_ppm")
    price = MoneyField(source="round.price_cents")
    cash = MoneyField(source="cash_cents", help_text="Paid to the house.")
    quantities = serializers.SerializerMethodField(
        help_text="In the order of the positions. For a firm, empty if a drill's lot is the house's alone to read."
    )

    class Meta:
        model = Award
        fields = ["auction", "round", "drill", "member", "percent", "price", "cash", "quantities"]

    def get_quantities(self, award: Any) -> list[int]:
        """`award` is a row of `awards_for`."""
        return [] if award.withheld else award.quantities


class PermittedPriceSerializer(serializers.Serializer):
    price = MoneyField()
    sold = PercentField()


class LateBidderSerializer(serializers.Serializer):
    member = serializers.CharField()
    received_at = serializers.DateTimeField(help_text="When the firm's first refused sheet reached the house.")
    late_by_seconds = serializers.SerializerMethodField(help_text="Below zero, that sheet came in time.")
    refusals = serializers.IntegerField()
    has_a_sheet = serializers.BooleanField(help_text="Whether the firm had an earlier sheet accepted.")

    def get_late_by_seconds(self, bidder: LateBidder) -> str:
        return seconds_text(bidder.late_by)


class RecommendationSerializer(serializers.Serializer):
    outcome = serializers.CharField()
    price = MoneyField(allow_null=True)
    outlier = serializers.BooleanField()
    total = PercentField()
    explanation = serializers.CharField()
    downtime = serializers.ListField(child=serializers.CharField(), help_text="If any, a decision needs a reason.")
    partial_prices = PermittedPriceSerializer(many=True)
    refused_as_late = LateBidderSerializer(many=True)


class ExtensionBody(Body):
    closes_at = MomentField()
    reason = ProseField()


class TextBody(Body):
    text = ProseField()


class AnnouncementSerializer(serializers.ModelSerializer):
    class Meta:
        model = Announcement
        fields = ["at", "text"]
