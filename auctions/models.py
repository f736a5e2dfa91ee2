from fractions import Fraction
from typing import ClassVar

from django.db import models

from auctions.allocation import left_after
from auctions.clearing import Outcome, Recommendation
from auctions.mechanisms.mechanism import Mechanism
from auctions.mechanisms.otc_options import OTC_OPTIONS_AUCTION
from auctions.participation import Obligation
from auctions.stored.manifests import digests_in_manifest
from auctions.stored.receipts import digest_in_receipt
from common.fields import ExactDecimalField
from common.models import AppendOnly
from common.money import WHOLE
from common.portfolios import Holding
from members.models import Member, Side

OUTCOMES = [(outcome.value, outcome.capitalize()) for outcome in Outcome]
UNFINISHED = models.Q(sold_at=None, withdrawn_at=None)  # of auctions


class Auction(models.Model):
    """The sale of one portfolio. Its NAV, tolerance, terms and participants are frozen when it opens."""

    # The one place that says which rules an auction runs by.
    mechanism: ClassVar[Mechanism] = OTC_OPTIONS_AUCTION

    name = models.CharField(max_length=200)
    side = models.CharField(max_length=8, choices=Side)
    drill = models.BooleanField()
    nav_cents = models.BigIntegerField(null=True)
    tolerance_cents = ExactDecimalField(null=True)  # unrounded, and hidden from bidders
    terms = models.TextField(blank=True)
    opened_at = models.DateTimeField(null=True)
    sold_at = models.DateTimeField(null=True)
    withdrawn_at = models.DateTimeField(null=True)  # with nothing sold, so that it counts for nothing

    class Meta:
        ordering = ["id"]

    @property
    def subject(self) -> str:
        return f"auction:{self.pk}"

    @property
    def exact_tolerance_cents(self) -> Fraction:
        return Fraction(self.tolerance_cents or 0)

    @property
    def last_round(self) -> "Round | None":
        rounds = list(self.rounds.all())  # not `last()`, which would ignore a prefetch
        return rounds[-1] if rounds else None

    @property
    def is_finished(self) -> bool:
        return bool(self.sold_at or self.withdrawn_at)

    @property
    def has_sold_any(self) -> bool:
        return bool(self.sold_at) or any(round.sold_ppm for round in self.rounds.all())

    @property
    def unsold_share(self) -> Fraction:
        """What is still to be sold, of the original portfolio."""
        if self.is_finished:
            return Fraction(0)
        last = self.last_round
        if not last:
            return Fraction(1)
        return left_after(last.share, last.sold_ppm)

    @property
    def status(self) -> str:
        if self.sold_at:
            return "sold"
        last = self.last_round
        if not last:
            return "draft"
        if last.state == Round.State.DECIDED:
            return "unsold"
        return last.state


class Position(models.Model):
    """A row of the portfolio. `quantity` is what was loaded, and `unsold` what the house still holds."""

    auction = models.ForeignKey(Auction, models.CASCADE, related_name="positions")
    symbol = models.TextField(blank=True)
    underlying = models.TextField()
    type = models.CharField(max_length=16)
    strike = ExactDecimalField()
    expiry = models.DateField()
    style = models.CharField(max_length=8)
    settlement = models.CharField(max_length=8)
    multiplier = models.BigIntegerField()
    quantity = models.BigIntegerField()
    unsold = models.BigIntegerField()
    mark = ExactDecimalField(null=True)
    series = models.TextField(blank=True)
    payout = ExactDecimalField(null=True)

    class Meta:
        ordering = ["id"]

    @staticmethod
    def columns_of(holding: Holding) -> dict[str, object]:
        return {
            "symbol": holding.symbol,
            "underlying": holding.underlying,
            "type": holding.type,
            "strike": holding.strike,
            "expiry": holding.expiry,
            "style": holding.style,
            "settlement": holding.settlement,
            "multiplier": holding.multiplier,
            "quantity": holding.quantity,
            "mark": holding.mark,
            "series": holding.series,
            "payout": holding.payout,
        }

    @property
    def holding(self) -> Holding:
        return Holding(
            underlying=self.underlying,
            type=self.type,
            strike=self.strike,
            expiry=self.expiry,
            style=self.style,
            settlement=self.settlement,
            multiplier=self.multiplier,
            quantity=self.quantity,
            mark=self.mark,
            symbol=self.symbol,
            series=self.series,
            payout=self.payout,
        )


class Participant(models.Model):
    """`minimum_bid_ppm` is for the auction's latest round."""

    class Dropout(models.TextChoices):
        SUSPENDED = "suspended"
        LAPSED = "lapsed", "Approval given up or lapsed"
        EXCUSED = "excused", "Kept out by the house"

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="participants")
    member = models.ForeignKey(Member, models.PROTECT, related_name="participations")
    level_ppm = models.IntegerField()
    minimum_bid_ppm = models.IntegerField()
    acknowledged_at = models.DateTimeField(null=True)
    simulated = models.BooleanField(default=False)  # in a drill: played for the firm, which sees and hears nothing
    dropped_out = models.CharField(max_length=12, choices=Dropout, blank=True, default="", db_default="")

    class Meta:
        ordering = ["auction_id", "member_id"]
        constraints = [models.UniqueConstraint(fields=["auction", "member"], name="one_seat_a_member")]

    @property
    def obligation(self) -> Obligation:
        return Obligation(level_ppm=self.level_ppm, minimum_bid_ppm=self.minimum_bid_ppm)


class _RoundManager(models.Manager["Round"]):
    def get_queryset(self) -> models.QuerySet["Round"]:
        """`offered` is as long as the lot, so it is read only when asked for."""
        return super().get_queryset().defer("offered")


class Round(models.Model):
    class State(models.TextChoices):
        SCHEDULED = "scheduled"
        OPEN = "open"
        CLOSED = "closed"
        DECIDED = "decided"

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="rounds")
    number = models.PositiveIntegerField()
    # What receipts name, so that none can be mistaken for another house's.
    uid = models.CharField(max_length=36, unique=True)
    lot_share = models.TextField()  # of the original portfolio, as an exact fraction
    mark_cents = models.BigIntegerField()  # that share of the NAV
    state = models.CharField(max_length=10, choices=State, default=State.SCHEDULED, db_index=True)
    opens_at = models.DateTimeField()
    closes_at = models.DateTimeField()
    window_seconds = models.PositiveIntegerField()  # as planned, before any extension or early close
    reminded = models.BooleanField(default=False)

    closed_at = models.DateTimeField(null=True)
    manifest = models.JSONField(null=True)  # the signed list of the digests that count
    totals_ppm = models.JSONField(default=dict)  # by member, of the sheets that were ranked
    recommended_outcome = models.CharField(max_length=8, choices=OUTCOMES, blank=True)
    recommended_price_cents = models.BigIntegerField(null=True)
    outlier = models.BooleanField(default=False)

    decided_at = models.DateTimeField(null=True)
    decided_by = models.TextField(blank=True)
    outcome = models.CharField(max_length=8, choices=OUTCOMES, blank=True)
    price_cents = models.BigIntegerField(null=True)
    sold_ppm = models.IntegerField(default=0)
    reason = models.TextField(blank=True)
    offered = models.JSONField(null=True)  # the quantities that were there to award

    automatic_extensions = models.PositiveSmallIntegerField(default=0, db_default=0)
    minimum_bids_ppm = models.JSONField(null=True)  # by member, of those that could bid as it opened
    left_out = models.JSONField(null=True)  # those of them that dropped out before the decision
    voided = models.BooleanField(default=False, db_default=False)  # by a change to the lot, or by a correction
    cut_short = models.BooleanField(default=False, db_default=False)  # voided before its deadline

    objects = _RoundManager()

    class Meta:
        ordering = ["auction_id", "number"]
        constraints = [models.UniqueConstraint(fields=["auction", "number"], name="rounds_are_numbered")]

    def __str__(self) -> str:
        return f"{self.auction.name}, round {self.number}"

    @property
    def path(self) -> str:
        return f"/rounds/{self.pk}/"

    @property
    def drill(self) -> bool:
        return self.auction.drill

    @property
    def mechanism(self) -> Mechanism:
        return self.auction.mechanism

    @property
    def counted_digests(self) -> list[str]:
        """Those that the manifest lists: none until the round closes."""
        return digests_in_manifest(self.manifest) if self.manifest else []

    @property
    def share(self) -> Fraction:
        return Fraction(self.lot_share)

    @property
    def share_sold(self) -> Fraction:
        """Of the original portfolio."""
        return self.share * Fraction(self.sold_ppm, WHOLE)

    @property
    def share_ppm(self) -> Fraction:
        return self.share * WHOLE

    @property
    def recommendation(self) -> Recommendation:
        return Recommendation(Outcome(self.recommended_outcome), self.recommended_price_cents, outlier=self.outlier)


class Sheet(AppendOnly):
    """One version of a member's bid. Its last counts. Only `services.sealing` opens `sealed`."""

    round = models.ForeignKey(Round, models.PROTECT, related_name="sheets", db_index=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    received_at = models.DateTimeField()
    submitted_by = models.TextField()
    sealed = models.BinaryField()
    receipt = models.JSONField()

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["round", "member", "id"])]

    @property
    def digest(self) -> str:
        return digest_in_receipt(self.receipt)


class HeldSheet(models.Model):
    """A sealed sheet that waits for a second person of its firm. It is not a bid until released."""

    round = models.ForeignKey(Round, models.CASCADE, related_name="held_sheets")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    prepared_at = models.DateTimeField()
    prepared_by = models.TextField()
    sealed = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["round", "member"], name="one_held_sheet_a_member")]


class LateSheet(AppendOnly):
    """That a sheet was refused as late. Nothing of what it said is kept."""

    round = models.ForeignKey(Round, models.PROTECT, related_name="late_sheets")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    received_at = models.DateTimeField()
    deadline = models.DateTimeField()  # as it then stood
    refused_at = models.DateTimeField()
    submitted_by = models.TextField()

    class Meta:
        ordering = ["id"]


class Award(AppendOnly):
    round = models.ForeignKey(Round, models.PROTECT, related_name="awards")
    member = models.ForeignKey(Member, models.PROTECT, related_name="awards")
    share_ppm = models.IntegerField()  # of the round's lot
    cash_cents = models.BigIntegerField()  # paid to the house
    quantities = models.JSONField()  # in the order of the auction's positions

    class Meta:
        ordering = ["round_id", "member_id"]
        constraints = [models.UniqueConstraint(fields=["round", "member"], name="one_award_a_member")]


class PrivateSale(AppendOnly):
    """How a remainder left its lot. Each kind counts as a private sale for the Priority Charge."""

    class Kind(models.TextChoices):
        SOLD = "sold", "Sold privately"
        TAKEN_OUT = "taken_out", "Taken out"
        RUN_OFF = "run_off", "Run off"

    auction = models.OneToOneField(Auction, models.PROTECT, related_name="private_sale")
    at = models.DateTimeField()
    buyer = models.TextField()
    lot_share = models.TextField()
    proceeds_cents = models.BigIntegerField()  # paid to the house
    credited_ppm = models.JSONField()  # the levels of the members that count as having won this part
    quantities = models.JSONField()
    kind = models.CharField(max_length=12, choices=Kind, default=Kind.SOLD, db_default="sold")
    buying_member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")  # whose obligation it is


class Excusal(AppendOnly):
    """A member counts as having won its level of a part that was sold while the house kept it out."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="excusals")
    round = models.ForeignKey(Round, models.PROTECT, null=True, related_name="excusals")  # none for the remainder
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    level_ppm = models.IntegerField()
    lot_share = models.TextField()  # the part sold, of the original portfolio, as an exact fraction

    class Meta:
        ordering = ["id"]


class Announcement(AppendOnly):
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="announcements")
    at = models.DateTimeField()
    text = models.TextField()
    amends_lot = models.BooleanField(default=False)

    class Meta:
        ordering = ["-id"]
