from datetime import date
from functools import cached_property
from typing import Any

from django.db import models

from common.fields import CurrencyDecimalsField, ExactDecimalField
from common.models import AppendOnly, InCurrency
from contracts.assignment import Holder, Owner
from contracts.corporate import CorporateEvent
from contracts.kinds import FORMATS, KINDS, Terms, description_of, read_terms, write_terms
from contracts.netting import CashAccount
from contracts.stored import read_corporate_event
from members.models import Account, Member


def _kind_choices() -> list[tuple[str, str]]:
    return [(name, kind.label) for name, kind in KINDS.items()]


class _KindField(models.CharField):
    """Choices never reach the database. Migrations are always shown the same ones, so a new kind needs no migration."""

    def deconstruct(self) -> Any:
        name, _, args, options = super().deconstruct()
        options["choices"] = [
            ("otc_index", "OTC index"),
            ("fixed_return", "Fixed return"),
            ("credit", "Credit default"),
            ("cross_rate", "Cross-rate"),
            ("stock", "Stock"),
        ]
        return name, "django.db.models.CharField", args, options


class Series(models.Model):
    """Contracts with the same terms. The columns beside `details` repeat some of them, for finding series."""

    name = models.CharField(max_length=300, unique=True)
    kind = _KindField(max_length=16, choices=_kind_choices)
    details = models.JSONField()
    underlying = models.CharField(max_length=200, db_index=True)
    expiry = models.DateField()
    description = models.TextField(db_index=True)  # equal for series that are fungible
    closed_on = models.DateField(null=True)

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["closed_on", "expiry"])]

    def __str__(self) -> str:
        return self.name

    @cached_property
    def terms(self) -> Terms:
        return read_terms(self.kind, self.details)

    def set_terms(self, terms: Terms) -> "Series":
        self.terms = terms
        self.kind = terms.kind
        self.details = write_terms(terms)
        self.underlying = terms.underlying
        self.expiry = terms.expiry
        self.description = description_of(terms)
        return self


def series_on(symbol: str) -> models.Q:
    """Those whose underlying it is, or whose unit of trading it has joined."""
    found = models.Q(underlying=symbol)
    for kind, terms_format in FORMATS.items():
        for key in terms_format.property_keys:
            found |= models.Q(kind=kind) & models.Q((f"details__{key}__has_key", symbol))
    return found


def series_paid_in(currency: str) -> models.Q:
    """Those whose terms name it as the currency in which they trade."""
    found = models.Q(pk__in=[])
    for kind, terms_format in FORMATS.items():
        for key in terms_format.currency_keys:
            found |= models.Q(kind=kind) & models.Q((f"details__{key}", currency))
    return found


class Held(models.Model):
    """Something that belongs to one account, and in a customer account to one customer."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    account = models.CharField(max_length=16, choices=Account)
    customer_id = models.CharField(max_length=200, blank=True)

    class Meta:
        abstract = True


class Position(Held):
    """Net: positive is long. A position of zero has no row."""

    series = models.ForeignKey(Series, models.PROTECT, related_name="positions", db_index=False)
    lot = models.BigIntegerField(default=0)  # the auction that it is set aside for
    quantity = models.BigIntegerField()

    class Meta:
        ordering = ["series_id", "member_id", "account", "customer_id", "lot"]
        indexes = [models.Index(fields=["member", "series"])]
        constraints = [
            models.UniqueConstraint(
                fields=["series", "member", "account", "customer_id", "lot"], name="one_position_a_holder"
            )
        ]

    @property
    def holder(self) -> Holder:
        return Holder(self.member_id, self.account, self.customer_id, self.lot)


class JournalEntry(Held, AppendOnly):
    """A change to one position of a failed member. A case's entries add up to what the member holds now.

    A drill has entries and no positions, so they are its copy of the book.
    """

    class Way(models.TextChoices):
        HELD = "held"  # at the suspension
        HEDGED = "hedged"
        ADJUSTED = "adjusted"  # by a split, or by hand between the member's own accounts
        SET_ASIDE = "set_aside"  # into a lot, or back out of it
        SOLD = "sold"
        PORTED = "ported"
        CANCELLED = "cancelled"
        RUN_OFF = "run_off"

    case_number = models.BigIntegerField(db_index=True)
    at = models.DateTimeField()
    way = models.CharField(max_length=12, choices=Way)
    series = models.ForeignKey(Series, models.PROTECT, related_name="+", db_index=False)
    lot = models.BigIntegerField()
    quantity = models.BigIntegerField()  # the change: positive is toward long
    contracts = models.BigIntegerField()  # the change in the position's size, whatever its sign
    segregated = models.BigIntegerField()  # the change in the part that is outside the house's lien

    class Meta:
        ordering = ["id"]


class Change(AppendOnly):
    """Something that altered a series or its positions, other than a trade. Packages above pick these up."""

    series = models.ForeignKey(Series, models.PROTECT, related_name="changes")
    at = models.DateTimeField()
    text = models.TextField()

    class Meta:
        ordering = ["-id"]


class Trade(InCurrency):
    """Kept as it was submitted, so a rejected one may name members that do not exist."""

    class Status(models.TextChoices):
        ACCEPTED = "accepted"
        BACKLOADED = "backloaded"
        REJECTED = "rejected"

    trade_id = models.CharField(max_length=200, unique=True)
    fingerprint = models.CharField(max_length=64)
    source = models.TextField()
    submitted_at = models.DateTimeField()
    status = models.CharField(max_length=12, choices=Status, db_index=True)
    reasons = models.JSONField(default=list)
    buyer = models.TextField(db_index=True)
    buyer_account = models.TextField()
    buyer_customer_id = models.TextField(blank=True)
    seller = models.TextField(db_index=True)
    seller_account = models.TextField()
    seller_customer_id = models.TextField(blank=True)
    series = models.ForeignKey(Series, models.PROTECT, null=True, related_name="trades")
    description = models.TextField()
    quantity = models.BigIntegerField(null=True)
    premium = models.BigIntegerField(null=True)  # in total, in the currency's minor unit
    currency = models.CharField(max_length=3, default="USD")
    trade_date = models.DateField()
    due_on = models.DateField(null=True)  # when the premium settles, or a backloaded trade can first be accepted
    currency_decimals = CurrencyDecimalsField(null=True)

    class Meta:
        ordering = ["-id"]

    @property
    def parties(self) -> tuple[Holder, Holder]:
        return (
            Holder(self.buyer, self.buyer_account, self.buyer_customer_id),
            Holder(self.seller, self.seller_account, self.seller_customer_id),
        )


class Instruction(Held):
    """A holder's exercise notice, or its instruction not to exercise at expiry."""

    class State(models.TextChoices):
        PENDING = "pending"
        DONE = "done"
        LAPSED = "lapsed"

    series = models.ForeignKey(Series, models.PROTECT, related_name="instructions")
    abandon = models.BooleanField(default=False)
    quantity = models.BigIntegerField()
    day = models.DateField()
    given_at = models.DateTimeField()
    given_by = models.TextField()
    state = models.CharField(max_length=8, choices=State, default=State.PENDING, db_index=True)

    class Meta:
        ordering = ["-id"]

    @property
    def giver(self) -> Owner:
        return Owner(self.member_id, self.account, self.customer_id)


class CreditExercise(models.Model):
    """An automatic exercise that a confirmation has made due."""

    series = models.ForeignKey(Series, models.PROTECT, related_name="credit_exercises")
    entity = models.CharField(max_length=200)
    received_at = models.DateTimeField()
    day = models.DateField()
    settles_on = models.DateField()
    done = models.BooleanField(default=False)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["series", "entity"], name="no_entity_pays_twice")]


class FinalValue(models.Model):
    """An index's or a share's value on a day. For a currency, its mark in dollars."""

    underlying = models.CharField(max_length=200)
    day = models.DateField()
    settlement = models.CharField(max_length=8)
    value = ExactDecimalField()
    announced_on = models.DateField()
    decision = models.TextField(blank=True)  # who fixed or corrected it, and why
    used = models.BooleanField(default=False)

    class Meta:
        ordering = ["-day", "underlying", "settlement"]
        constraints = [
            models.UniqueConstraint(fields=["underlying", "day", "settlement"], name="the_first_value_stands")
        ]


class CorporateAction(models.Model):
    class State(models.TextChoices):
        SCHEDULED = "scheduled"
        APPLIED = "applied"
        CANCELLED = "cancelled"

    details = models.JSONField()
    underlying = models.CharField(max_length=200)
    ex_date = models.DateField()
    reported_by = models.TextField()
    decision = models.TextField(blank=True)
    state = models.CharField(max_length=10, choices=State, default=State.SCHEDULED, db_index=True)
    outcome = models.JSONField(default=list)  # once applied: each series' name, old terms, new terms and reason

    class Meta:
        ordering = ["-ex_date", "-id"]

    @property
    def action(self) -> CorporateEvent:
        return read_corporate_event(self.details)


class Obligation(Held, InCurrency):
    """One gross amount to settle: positive when the member collects."""

    class Cause(models.TextChoices):
        PREMIUM = "premium"
        EXERCISE = "exercise"
        ASSIGNMENT = "assignment"
        FAILURE = "failure", "Failure to pay"

    class Purpose(models.TextChoices):
        """Of the cash of a default, whose cause is a failure."""

        AWARD = "award"
        TRADE = "trade"
        PRIVATE_SALE = "private_sale", "Private sale"
        ASSESSMENT = "assessment"
        REFUND = "refund", "Refund of an assessment"
        DEPOSIT_REFUND = "deposit_refund", "Refund of a deposit"
        REPAYMENT = "repayment", "Repayment of customers' proceeds"

    series = models.ForeignKey(Series, models.PROTECT, null=True, related_name="+", db_index=False)
    cause = models.CharField(max_length=12, choices=Cause)
    quantity = models.BigIntegerField()
    arose_on = models.DateField()
    settles_on = models.DateField()
    currency = models.CharField(max_length=3)
    amount = models.BigIntegerField()
    pooled = models.BooleanField()  # an exercise that is netted across all of a member's accounts
    currency_decimals = CurrencyDecimalsField(null=True)
    purpose = models.CharField(max_length=16, choices=Purpose, blank=True, db_default="", default="")
    case_number = models.BigIntegerField(null=True)  # the default whose cash it is
    segregated = models.BooleanField(default=False, db_default=False)  # from a failed member's segregated long

    class Meta:
        ordering = ["id"]
        indexes = [
            models.Index(fields=["settles_on", "member"]),
            models.Index(fields=["case_number"], condition=models.Q(case_number__isnull=False), name="cash_of_a_case"),
        ]

    @property
    def label(self) -> str:
        """What it is for."""
        return self.get_purpose_display() if self.purpose else self.get_cause_display()


class Payment(InCurrency):
    """What one account settles on a day, net: positive when the member collects."""

    class State(models.TextChoices):
        DUE = "due"
        WITHHELD = "withheld"
        PAID = "paid"
        CLOSED_OUT = "closed_out", "Bought in or sold"
        LIQUIDATED = "liquidated", "Through the liquidating account"

    member = models.ForeignKey(Member, models.PROTECT, related_name="payments")
    account = models.CharField(max_length=16, choices=Account)
    day = models.DateField(db_index=True)
    currency = models.CharField(max_length=3)
    amount = models.BigIntegerField()
    customer_part = models.BigIntegerField()  # kept apart if the member is suspended
    outstanding = models.BigIntegerField()
    due_at = models.DateTimeField()
    state = models.CharField(max_length=12, choices=State, default=State.DUE, db_index=True)
    settled_at = models.DateTimeField(null=True)
    chased = models.BooleanField(default=False)
    currency_decimals = CurrencyDecimalsField(null=True)
    segregated = models.JSONField(null=True)  # of a failed member's `customer_part`: segregated longs', by customer ID
    handed_over = models.BigIntegerField(null=True)  # what was outstanding when the liquidating account took it

    class Meta:
        ordering = ["-day", "member_id", "currency", "account", "id"]

    @property
    def cash_account(self) -> CashAccount:
        return CashAccount(self.member_id, self.account, self.currency)

    @property
    def customers_outstanding(self) -> int:
        """A part payment lowers what is outstanding, and not `customer_part`, which stays as it was netted."""
        return self.outstanding if self.account == Account.CUSTOMER else self.customer_part


UNSETTLED = (Payment.State.DUE, Payment.State.WITHHELD)


class PaymentRecord(AppendOnly):
    """Money that an operator recorded as paid, or the reversal of such a record."""

    payment = models.ForeignKey(Payment, models.PROTECT, related_name="records")
    at = models.DateTimeField()
    recorded_by = models.TextField()
    amount = models.BigIntegerField()  # in its payment's unit, and with its sign; a reversal has the other sign
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")
    reason = models.TextField(blank=True)
    charged_amount_days = ExactDecimalField(null=True)  # if a reversal reopens interest: what it was charged on

    class Meta:
        ordering = ["id"]

    @property
    def currency(self) -> str:
        return self.payment.currency


class FailureStep(AppendOnly):
    payment = models.ForeignKey(Payment, models.PROTECT, related_name="steps")
    step = models.CharField(max_length=16)
    day = models.DateField()
    text = models.TextField()
    decision = models.TextField()

    class Meta:
        ordering = ["id"]


class Postponement(AppendOnly):
    """Also holds for amounts that arise later for the same day."""

    series = models.ForeignKey(Series, models.PROTECT, null=True, related_name="+")
    from_day = models.DateField(db_index=True)
    to_day = models.DateField()
    decision = models.TextField()

    class Meta:
        ordering = ["id"]


class CycleRun(models.Model):
    """The daily cycle has begun this day, and finished every day before it."""

    day = models.DateField(primary_key=True)
    ran_at = models.DateTimeField()

    @classmethod
    def last_day(cls) -> date | None:
        return cls.objects.aggregate(last=models.Max("day"))["last"]


class OpenInterest(models.Model):
    """A member's open contracts at the end of a business day, in OTC contracts: a listed one counts as 100."""

    day = models.DateField()
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    weight = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "member"], name="one_count_a_day")]
