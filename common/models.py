from collections.abc import Collection
from datetime import time
from typing import Any, Self

from django.db import models

from common.currencies import as_stored
from common.days import Calendar

HOUSE = ""  # the audience of notices for the house's own people; a firm's audience is its code


class AppendOnly(models.Model):
    """The database refuses to change or delete these rows: see `common.triggers`."""

    append_only = True

    class Meta:
        abstract = True


class InCurrency(models.Model):
    """For a row with the columns `currency` and `currency_decimals`. Its `currency` is read with that unit.

    A query that reads only values must fetch both columns, and pass them to `common.currencies.as_stored`.
    """

    class Meta:
        abstract = True

    @classmethod
    def from_db(cls, db: str | None, field_names: Collection[str], values: Collection[Any], **options: Any) -> Self:
        row: Any = super().from_db(db, field_names, values, **options)
        if "currency" in field_names:
            row.currency = as_stored(row.currency, row.currency_decimals)
        return row


class AuditEvent(AppendOnly):
    at = models.DateTimeField()
    actor = models.TextField()
    action = models.CharField(max_length=64)
    subject = models.TextField(db_index=True)
    detail = models.JSONField(default=dict)
    mac = models.CharField(max_length=64)

    class Meta:
        ordering = ["id"]


class Policy(models.Model):
    """The house's choices. There is one row."""

    house_contribution_cents = models.BigIntegerField(default=0)
    assessment_cap_ppm = models.BigIntegerField(default=2_000_000)
    fund_cents = models.BigIntegerField(default=0)  # the size of the clearing fund; if 0, the sum of the deposits
    otc_indexes = models.TextField(default="SPX")  # with spaces between
    otc_least_months = models.IntegerField(default=4)
    otc_least_short_dated = models.BigIntegerField(default=500_000)
    otc_least_medium_dated = models.BigIntegerField(default=100_000)
    credit_deadline = models.TimeField(default=time(15))
    basket_margin_ppm = models.BigIntegerField(default=500_000)
    three_year_width_ppm = models.BigIntegerField(default=10_000)  # a point of volatility is 10,000
    five_year_width_ppm = models.BigIntegerField(default=15_000)
    skew_width_ppm = models.BigIntegerField(default=5_000)
    confidentiality_terms = models.TextField(
        default="We will use this portfolio only to prepare our bid, show it only to the people who do so, "
        "not trade on what it tells us, and not discuss our bid with any other participant."
    )
    automatic_extension_minutes = models.IntegerField(default=0, db_default=0)  # if 0, no deadline moves by itself
    void_change_ppm = models.BigIntegerField(default=10_000, db_default=10_000)  # a larger change voids a lot's round
    strict_approvals = models.BooleanField(default=False, db_default=False)

    @classmethod
    def current(cls) -> "Policy":
        return cls.objects.filter(pk=1).first() or cls(pk=1)


class Closure(models.Model):
    """A day on which the house is closed although the exchange calendar is open."""

    day = models.DateField(primary_key=True)
    reason = models.TextField()

    @classmethod
    def calendar(cls) -> Calendar:
        return Calendar(frozenset(cls.objects.values_list("day", flat=True)))


class IdempotentAnswer(models.Model):
    """The first answer to an API write, sealed because it may hold a nonce or a new key."""

    slot = models.CharField(max_length=64, primary_key=True)
    fingerprint = models.CharField(max_length=64)
    sealed_body = models.BinaryField()


class Notice(models.Model):
    at = models.DateTimeField()
    audience = models.CharField(max_length=32, blank=True)
    kind = models.CharField(max_length=64)
    subject = models.TextField()
    body = models.TextField()
    path = models.TextField(blank=True)
    drill = models.BooleanField(default=False)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["audience", "-id"])]


class Channel(models.Model):
    """An address to which an audience's notices are also sent."""

    class Kind(models.TextChoices):
        EMAIL = "email", "E-mail"
        WEBHOOK = "webhook"

    audience = models.CharField(max_length=32, blank=True)
    kind = models.CharField(max_length=8, choices=Kind)
    address = models.CharField(max_length=500)

    class Meta:
        ordering = ["audience", "id"]
        constraints = [models.UniqueConstraint(fields=["audience", "address"], name="one_channel_an_address")]


class Delivery(models.Model):
    """The outbox. `due_at` is empty once the notice has been sent or given up on."""

    notice = models.ForeignKey(Notice, models.PROTECT)
    channel = models.ForeignKey(Channel, models.CASCADE)
    due_at = models.DateTimeField(null=True, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    sent_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]


class Upload(models.Model):
    """A file, sealed, that waits between its preview and its confirmation."""

    token = models.CharField(max_length=64, primary_key=True)
    at = models.DateTimeField()
    name = models.TextField()
    sealed = models.BinaryField()


class Checkpoint(AppendOnly):
    """A signed digest of audit rows, chained to the checkpoint before it."""

    number = models.PositiveIntegerField(primary_key=True)
    signed = models.JSONField()

    class Meta:
        ordering = ["number"]


class Heartbeat(models.Model):
    """When the web servers, or the sweep, were last known to be working."""

    name = models.CharField(max_length=16, primary_key=True)
    at = models.DateTimeField()


class WebProcess(models.Model):
    """What a running web process last said of itself: see `common.stalls`."""

    id = models.CharField(max_length=32, primary_key=True)
    reported_at = models.DateTimeField()
    answered_until = models.DateTimeField()  # a close can overtake no bid that reached it before this
    has_bids = models.BooleanField()
    stalled_since = models.DateTimeField(null=True)
    backend = models.IntegerField(null=True)  # the PostgreSQL process that it reports through


class Outage(AppendOnly):
    """A time in which no web server could reach the database, so that nobody could bid."""

    start = models.DateTimeField()
    end = models.DateTimeField()
    slow = models.BooleanField(default=False, db_default=False)  # a stall: the house was up, and left bids waiting

    class Meta:
        ordering = ["start"]
