from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models

from common.access import Actor, Permission, Role, granted


class Account(models.TextChoices):
    FIRM = "firm"
    MARKET_MAKER = "market_maker", "Market-maker"
    CUSTOMER = "customer"
    FUTURES = "futures"


OTC_ACCOUNTS = (Account.FIRM, Account.MARKET_MAKER, Account.CUSTOMER)


class Side(models.TextChoices):
    """Whose property something is. A market-maker's account is on the firm's side."""

    FIRM = "firm"
    CUSTOMER = "customer"

    @classmethod
    def of(cls, account: str) -> "Side":
        return cls.CUSTOMER if account == Account.CUSTOMER else cls.FIRM


OTC_STEPS = {
    "registration": "It is a broker-dealer, or a non-U.S. securities firm",
    "index_licence": "It holds the index licence",
    "trade_source": "It has an agreement with a trade source",
    "operational_review": "It has passed the operational review",
}


class Member(models.Model):
    """A clearing member. Its deposit is its required contribution to the clearing fund."""

    code = models.CharField(max_length=32, primary_key=True)
    name = models.CharField(max_length=200)
    otc = models.BooleanField(default=True)  # approved for OTC options: every one of `otc_steps` is done
    otc_steps = models.JSONField(default=dict)  # who recorded each step that is done, and when
    deposit_cents = models.BigIntegerField()
    suspended_on = models.DateField(null=True)
    two_person_release = models.BooleanField(default=False)
    otc_withdrawn = models.BooleanField(default=False, db_default=False)  # by the house, and not given up or lapsed
    drawn_cents = models.BigIntegerField(default=0, db_default=0)  # what defaults have taken, and it has not made good
    case_number = models.BigIntegerField(null=True)  # the default under which it is suspended

    class Meta:
        ordering = ["code"]
        constraints = [models.CheckConstraint(condition=models.Q(deposit_cents__gte=0), name="deposit_not_negative")]

    def __str__(self) -> str:
        return self.code if self.name == self.code else f"{self.name} ({self.code})"

    @property
    def status(self) -> str:
        return "suspended" if self.suspended_on else "active"

    @property
    def balance_cents(self) -> int:
        return self.deposit_cents - self.drawn_cents


class ThirdParty(models.Model):
    """Someone that a member bids for and guarantees."""

    member = models.ForeignKey(Member, models.CASCADE, related_name="third_parties")
    name = models.CharField(max_length=200)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["member", "name"], name="one_third_party_a_name")]


class Customer(models.Model):
    """A customer whom its member attests to be an eligible contract participant and an accredited investor."""

    member = models.ForeignKey(Member, models.CASCADE, related_name="customers")
    name = models.CharField("customer ID", max_length=200)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["member", "name"], name="one_customer_an_id")]


class RiskMargin(models.Model):
    member = models.ForeignKey(Member, models.PROTECT, related_name="margins")
    account = models.CharField(max_length=16, choices=Account)
    date = models.DateField()
    cents = models.BigIntegerField()

    class Meta:
        ordering = ["-date", "member_id", "account"]
        constraints = [models.UniqueConstraint(fields=["date", "member", "account"], name="one_margin_a_day")]


class PersonManager(BaseUserManager["Person"]):
    def get_by_natural_key(self, username: str | None) -> "Person":
        return self.get(username=(username or "").strip().lower())


class Person(AbstractBaseUser):
    """Someone who signs in. People of the house have no member."""

    username = models.CharField(max_length=150, unique=True)
    email = models.EmailField(blank=True)
    role = models.CharField(max_length=24, choices=[(role.value, role.label) for role in Role])
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="people")
    is_active = models.BooleanField(default=True)
    last_notice_read = models.BigIntegerField(default=0)

    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"
    objects = PersonManager()

    class Meta:
        ordering = ["username"]

    @property
    def actor(self) -> Actor:
        return Actor(
            name=self.username,
            permissions=granted(Role(self.role), self.member_id),
            member=self.member_id,
            user_id=self.pk,
        )


class ApiKey(models.Model):
    """Acts for the person who made it, within its scopes. Only a digest of the secret is kept."""

    person = models.ForeignKey(Person, models.PROTECT, related_name="keys")
    name = models.CharField(max_length=100)
    scopes = models.TextField()
    hint = models.CharField(max_length=16)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    @property
    def permissions(self) -> list[Permission]:
        return [Permission(scope) for scope in self.scopes.split()]


class PasswordRequest(models.Model):
    """An address typed into the reset form, which may be nobody's. A worker sends its link and deletes the row."""

    address = models.CharField(max_length=254, unique=True)
    asked_at = models.DateTimeField()
    due_at = models.DateTimeField(db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)


class SignInTally(models.Model):
    """How often something has lately happened to a sign-in name, which may be nobody's."""

    name_digest = models.CharField(max_length=64)  # people type passwords into the wrong field
    counted = models.CharField(max_length=100)  # such as wrong passwords from one address
    count = models.PositiveIntegerField()
    ends_at = models.DateTimeField(db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["name_digest", "counted"], name="one_tally_a_name_and_thing")]
