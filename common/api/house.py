"""Routes for the house's policy, notices, audit trail and public keys."""

from django.db.models import QuerySet
from rest_framework import serializers

from common import keyring
from common.access import Actor, Permission
from common.api.fields import (
    Body,
    BooleanField,
    ClockField,
    IntegerField,
    MoneyField,
    PercentField,
    ProseField,
    TextField,
)
from common.api.routes import Routes
from common.models import AuditEvent, Notice, Policy
from common.notices import notices_for
from common.policy import STRICT_APPROVALS_HELP, VOID_CHANGE_HELP, set_policy
from common.signing import Json

route = Routes("House")


class PolicySerializer(Body):
    house_contribution = MoneyField(source="house_contribution_cents", required=False)
    assessment_cap = PercentField(source="assessment_cap_ppm", required=False)
    fund = MoneyField(source="fund_cents", required=False)
    otc_indexes = TextField(required=False)
    otc_least_months = IntegerField(required=False)
    otc_least_short_dated = IntegerField(required=False)
    otc_least_medium_dated = IntegerField(required=False)
    credit_deadline = ClockField(required=False)
    basket_margin = PercentField(source="basket_margin_ppm", required=False)
    three_year_width = PercentField(source="three_year_width_ppm", required=False)
    five_year_width = PercentField(source="five_year_width_ppm", required=False)
    skew_width = PercentField(source="skew_width_ppm", required=False)
    confidentiality_terms = ProseField(required=False)
    automatic_extension_minutes = IntegerField(
        required=False,
        help_text="After the house is down or stalled, bidders get at least so long. With 0, no deadline moves.",
    )
    void_change = PercentField(source="void_change_ppm", required=False, help_text=VOID_CHANGE_HELP)
    strict_approvals = BooleanField(required=False, help_text=STRICT_APPROVALS_HELP)


class NoticeSerializer(serializers.ModelSerializer):
    class Meta:
        model = Notice
        fields = ["id", "at", "kind", "subject", "body", "path", "drill"]


class AuditEventSerializer(serializers.ModelSerializer):
    class Meta:
        model = AuditEvent
        fields = ["id", "at", "actor", "action", "subject", "detail"]


class SigningKeysSerializer(serializers.Serializer):
    current = serializers.CharField()
    public_keys = serializers.DictField(child=serializers.CharField(), help_text="Ed25519, in base64, by key ID.")


class SignedSerializer(serializers.Serializer):
    body = serializers.DictField()
    key = serializers.CharField(help_text="The signing key's ID.")
    signature = serializers.CharField(help_text="Ed25519 over the body's canonical JSON, in base64.")


@route("GET policy/", Permission.READ_HOUSE, returns=PolicySerializer)
def read_policy(actor: Actor) -> Policy:
    """Read the house's policy."""
    return Policy.current()


@route(
    "PUT policy/",
    Permission.ADMINISTER,
    body=PolicySerializer,
    returns=PolicySerializer,
    example={"assessment_cap": "200"},
)
def change_policy(actor: Actor, data: Json) -> Policy:
    """Change the policy.

    Keys that are left out keep their values. A default keeps the waterfall that stood when it was declared.
    """
    return set_policy(actor=actor, **data)


@route("GET notices/", Permission.READ, returns=NoticeSerializer, paged=True)
def list_notices(actor: Actor) -> QuerySet[Notice]:
    """List your firm's notices, or the house's, newest first."""
    return notices_for(actor)


@route(
    "GET audit/",
    Permission.READ_HOUSE,
    returns=AuditEventSerializer,
    paged=True,
    filters={"subject": ("subject", TextField())},
)
def list_audit_events(actor: Actor) -> QuerySet[AuditEvent]:
    """List the audit trail."""
    return AuditEvent.objects.all()


@route("GET signing-keys/", returns=SigningKeysSerializer)
def read_signing_keys(actor: Actor | None) -> Json:
    """Read the public keys that check receipts, records and webhooks."""
    keys = keyring.public_keys()
    current_id = next(iter(keys))  # the key in use comes first
    return {"current": current_id, "public_keys": keys}
