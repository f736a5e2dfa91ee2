import datetime
from functools import cached_property

from django.db import models

from auctions.models import UNFINISHED, Auction
from common.days import month_before
from common.models import AppendOnly
from contracts.models import Series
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

    customer_parts_cents = models.JSONField(default=dict)  # each customer ID's part of the customer margin
    closed_at = models.DateTimeField(null=True)
    closed_version = models.PositiveIntegerField(null=True)  # the settlement whose surplus was paid out
    withdrawn_at = models.DateTimeField(null=True)  # the wrong member was suspended
    # For a case from the first release, as it was upgraded: its last settlement's `version`, and by member the `cash`
    # of its awards and assessments, which never falls due here.
    before_upgrade = models.JSONField(null=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["member"], condition=models.Q(drill=False, withdrawn_at=None), name="one_default_a_member"
            )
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
    def unfinished_auctions(self) -> models.QuerySet[Auction]:
        """Those that have a part unsold, drafts included."""
        return self.auctions.filter(UNFINISHED)

    @property
    def ported_margin_cents(self) -> int:
        return sum(self.ports.filter(state=Port.State.DONE).values_list("margin_cents", flat=True))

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
    offered_entry = models.BigIntegerField(default=0, db_default=0)  # the journal's last, as the round in hand opened
    nav_is_scaled = models.BooleanField(default=False, db_default=False)  # refreshed with no marks to go by
    # By the ID of a lot that was taken out: the `quantities` of its remainder that joined this one, and their `share`.
    carried = models.JSONField(default=dict)
    awaits_linking = models.BooleanField(default=False, db_default=False)  # uploaded before lots were linked

    @property
    def is_in_book(self) -> bool:
        """Whether its positions are the book's, set aside for it."""
        return self.seen_change is not None


class Port(models.Model):
    """Moving one customer's positions and margin to another member."""

    class State(models.TextChoices):
        OFFERED = "offered"
        ACCEPTED = "accepted"
        DECLINED = "declined"
        WITHDRAWN = "withdrawn"
        DONE = "done"

    default = models.ForeignKey(Default, models.PROTECT, related_name="ports")
    customer_id = models.CharField(max_length=200)
    receiver = models.ForeignKey(Member, models.PROTECT, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.OFFERED)
    offered_at = models.DateTimeField()
    offered_by = models.TextField()
    answered_at = models.DateTimeField(null=True)
    answered_by = models.TextField(blank=True)
    ended_at = models.DateTimeField(null=True)  # when it was done or withdrawn
    ended_by = models.TextField(blank=True)
    # As offered, then as accepted, then as they moved.
    margin_cents = models.BigIntegerField()
    positions = models.JSONField()  # rows of `series`, `description` and `quantity`

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(
                fields=["default", "customer_id"],
                condition=models.Q(state__in=["offered", "accepted"]),
                name="one_waiting_port_a_customer",
            )
        ]

    def __str__(self) -> str:
        return f"Port of {self.customer_id} to {self.receiver_id}"

    @property
    def drill(self) -> bool:
        return self.default.drill


WAITING_PORTS = (Port.State.OFFERED, Port.State.ACCEPTED)


class CaseTrade(AppendOnly):
    """Contracts that another member takes into its firm account, at a negotiated price."""

    default = models.ForeignKey(Default, models.PROTECT, related_name="trades")
    at = models.DateTimeField()
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    series = models.ForeignKey(Series, models.PROTECT, related_name="+")
    quantity = models.BigIntegerField()  # what that member takes: negative is short
    hedged = models.BigIntegerField()  # how many of those contracts opened or added to a position
    cash_cents = models.BigIntegerField()  # paid to the house
    side = models.CharField(max_length=8, choices=Side)
    customer_id = models.CharField(max_length=200, blank=True)
    instruction = models.TextField(blank=True)  # its owner's, where the trade sells a segregated long
    agreed_by = models.TextField()

    class Meta:
        ordering = ["id"]


class Flow(AppendOnly):
    """Cash through the liquidating settlement account: positive when the account receives."""

    default = models.ForeignKey(Default, models.PROTECT, related_name="flows")
    auction = models.ForeignKey(Auction, models.PROTECT, null=True, related_name="+")  # where it is a lot's proceeds
    at = models.DateTimeField()
    side = models.CharField(max_length=8, choices=Side)
    amount_cents = models.BigIntegerField()
    memo = models.TextField()
    recorded_by = models.TextField()
    trade = models.ForeignKey(CaseTrade, models.PROTECT, null=True, related_name="flows")
    customer_id = models.CharField(max_length=200, blank=True, default="", db_default="")  # where it is one customer's
    segregated = models.BooleanField(default=False, db_default=False)  # what that customer's segregated long brought

    class Meta:
        ordering = ["id"]


class Payout(AppendOnly):
    """A recorded payment out of a case, to someone who is not a clearing member."""

    class Payee(models.TextChoices):
        OWNER = "owner", "The owner of segregated longs"
        CUSTOMERS = "customers", "The customers"
        ESTATE = "estate", "The estate"

    default = models.ForeignKey(Default, models.PROTECT, related_name="payouts")
    at = models.DateTimeField()
    payee = models.CharField(max_length=10, choices=Payee)
    customer_id = models.CharField(max_length=200, blank=True)
    amount_cents = models.BigIntegerField()
    recorded_by = models.TextField()

    class Meta:
        ordering = ["id"]


class Correction(AppendOnly):
    """A mistake that two officers have put right."""

    class Kind(models.TextChoices):
        SUSPENSION = "suspension", "Suspension withdrawn"
        DATE = "date", "Default date changed"
        RESOURCES = "resources", "Resources changed"
        LEVELS = "levels", "Levels frozen again"
        LOT = "lot", "Lot withdrawn"
        LINK = "link", "Lot linked to the book"

    default = models.ForeignKey(Default, models.PROTECT, related_name="corrections")
    at = models.DateTimeField()
    kind = models.CharField(max_length=12, choices=Kind)
    text = models.TextField()
    reason = models.TextField()
    corrected_by = models.TextField()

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
    lapsed = models.BooleanField(default=False, db_default=False)  # rejected by time, under strict approvals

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
