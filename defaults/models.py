import datetime
from functools import cached_property

from django.db import models

from auctions.models import Auction
from common.days import month_before
from common.models import AppendOnly
from members.models import Member, Side
from risk.models import Valuation
from settlement.models import LIVE
from settlement.snapshot import Reckoning


class Default(models.Model):
    """A member's failure, real or rehearsed. Deposits and policy are kept as they stood when it was declared."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="defaults")
    date = models.DateField()
    drill = models.BooleanField(default=False)
    declared_at = models.DateTimeField()
    reason = models.TextField(blank=True)

    margin_cents = models.BigIntegerField()
    customer_margin_cents = models.BigIntegerField()
    other_assets_cents = models.BigIntegerField()
    deposit_cents = models.BigIntegerField()
    deposits_cents = models.JSONField()  # of every other active member
    house_contribution_cents = models.BigIntegerField()
    assessment_cap_ppm = models.BigIntegerField()

    finding = models.TextField(blank=True)  # why no close-out but an auction is feasible
    substitute_month = models.DateField(null=True)
    weights_cents = models.JSONField(null=True)  # each participant's margin, frozen by the first auction
    rates = models.JSONField(default=dict)  # dollars a unit, as text, by currency
    settled_at = models.DateTimeField(null=True)
    replenished = models.JSONField(default=dict)  # what the house and each member have made good

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["member"], condition=models.Q(drill=False), name="one_default_a_member")
        ]

    def __str__(self) -> str:
        kind = "Drill" if self.drill else "Default"
        return f"{kind} of {self.member}"

    @property
    def subject(self) -> str:
        return f"default:{self.pk}"

    @property
    def ledger_book(self) -> str:
        return f"drill:{self.pk}" if self.drill else LIVE

    book = ledger_book  # its released name

    @property
    def margin_month(self) -> datetime.date:
        return self.substitute_month or month_before(self.date)

    @property
    def auctions(self) -> models.QuerySet[Auction]:
        return Auction.objects.filter(lot__default=self)

    @property
    def status(self) -> str:
        return "settled" if self.settled_at else "open"


class Lot(models.Model):
    """Ties an auction, which knows nothing of defaults, to the default that it serves."""

    default = models.ForeignKey(Default, models.PROTECT, related_name="lots")
    auction = models.OneToOneField(Auction, models.CASCADE, related_name="lot")
    seen_change = models.BigIntegerField(null=True)  # where its positions are the book's: the last change it reflects
    valuation = models.OneToOneField(Valuation, models.PROTECT, null=True, related_name="lot")
    valued_share = models.TextField(default="1")  # what was unsold when it was valued, as an exact fraction

    @property
    def is_in_book(self) -> bool:
        """Whether its positions are the book's, set aside for it."""
        return self.seen_change is not None


class Flow(AppendOnly):
    """Cash through the liquidating settlement account: positive when the account receives."""

    default = models.ForeignKey(Default, models.PROTECT, related_name="flows")
    auction = models.ForeignKey(Auction, models.PROTECT, null=True, related_name="+")  # where it is a lot's proceeds
    at = models.DateTimeField()
    side = models.CharField(max_length=8, choices=Side)
    amount_cents = models.BigIntegerField()
    memo = models.TextField()
    recorded_by = models.TextField()

    class Meta:
        ordering = ["id"]


class Settlement(AppendOnly):
    """The waterfall as it was posted. A restatement is the next version."""

    default = models.ForeignKey(Default, models.PROTECT, related_name="settlements")
    version = models.PositiveIntegerField()
    at = models.DateTimeField()
    settled_by = models.TextField()
    figures = models.JSONField()  # see `settlement.figures_format`

    class Meta:
        ordering = ["default_id", "version"]
        constraints = [models.UniqueConstraint(fields=["default", "version"], name="settlements_are_numbered")]

    @cached_property
    def reckoning(self) -> Reckoning:
        return Reckoning.from_json(self.figures)


class Approval(models.Model):
    """An action that one officer has proposed. Nothing happens until a second approves it."""

    class State(models.TextChoices):
        PENDING = "pending"
        APPROVED = "approved"
        REJECTED = "rejected"

    action = models.CharField(max_length=32)
    arguments = models.JSONField()  # see `defaults.services.proposal_format`
    default = models.ForeignKey(Default, models.PROTECT, null=True, related_name="approvals")
    title = models.TextField()
    effects = models.JSONField()  # sentences
    basis = models.CharField(max_length=64)  # a digest of the figures that the proposer saw
    matter = models.CharField(max_length=64)
    proposed_at = models.DateTimeField()
    proposed_by = models.TextField()
    state = models.CharField(max_length=8, choices=State, default=State.PENDING)
    decided_at = models.DateTimeField(null=True)
    decided_by = models.TextField(blank=True)
    note = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["matter"], condition=models.Q(state="pending"), name="one_proposal_a_matter"
            )
        ]


class Advice(AppendOnly):
    """What a member of the Default Management Advisory Committee advised."""

    default = models.ForeignKey(Default, models.PROTECT, related_name="advice")
    at = models.DateTimeField()
    author = models.TextField()
    text = models.TextField()

    class Meta:
        ordering = ["-id"]


class Drill(models.Model):
    """A rehearsal's plan. Its default, and so its snapshot of the house, is made when it starts."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    positions = models.JSONField(null=True)  # rows of a positions table, before the shock; generated if absent
    shock_ppm = models.IntegerField()
    episode_from = models.DateField(null=True)  # replayed from the history, in place of a shock
    episode_to = models.DateField(null=True)
    margin_cents = models.BigIntegerField(null=True)
    window_seconds = models.PositiveIntegerField()
    self_bidders = models.JSONField()  # the members whose own people bid
    seed = models.BigIntegerField()
    unattended = models.BooleanField()
    starts_at = models.DateTimeField()
    planned_by = models.TextField()
    default = models.OneToOneField(Default, models.PROTECT, null=True, related_name="plan")
    ended = models.TextField(blank=True)  # why it was called off, or could not start

    class Meta:
        ordering = ["-id"]

    @property
    def status(self) -> str:
        if self.ended:
            return "cancelled"
        if not self.default:
            return "scheduled"
        return "finished" if self.default.settled_at else "running"
