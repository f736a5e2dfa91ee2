"""Routes for closing a case, and paying out what it leaves."""

from django.db.models import QuerySet
from rest_framework import serializers

from common.access import Actor, Permission
from common.api.fields import Body, MoneyField, TextField
from common.api.routes import Routes
from common.signing import Json
from defaults.api.cases import read_default
from defaults.api.proposals import PROPOSAL
from defaults.models import Approval, Payout
from defaults.services import approvals, closing
from defaults.services.exit_actions import CloseCase

route = Routes("Defaults")


class PayableSerializer(serializers.Serializer):
    payee = serializers.ChoiceField(Payout.Payee.values)
    customer_id = serializers.CharField(help_text="Where the payee is the owner of segregated longs.")
    amount = MoneyField(source="amount_cents", help_text="In all.")
    paid = MoneyField(source="paid_cents")
    unpaid = MoneyField(source="unpaid_cents")


class PayoutBody(Body):
    payee = serializers.ChoiceField(Payout.Payee.values)
    customer_id = TextField(default="", allow_blank=True, help_text="For the owner of segregated longs.")


class PayoutSerializer(serializers.ModelSerializer):
    amount = MoneyField(source="amount_cents")

    class Meta:
        model = Payout
        fields = ["id", "at", "payee", "customer_id", "amount", "recorded_by"]


@route("POST defaults/<id:id>/closing/", Permission.OPERATE, **PROPOSAL)
def close_case(actor: Actor, id: int) -> Approval:
    """Propose to close a settled case.

    While anything is open, in a lot or still to settle, the answer is 409, and its problems say what.
    """
    default = read_default(actor, id)
    return approvals.propose(CloseCase(default.pk), actor=actor)


@route("GET defaults/<id:id>/payables/", Permission.READ_HOUSE, returns=PayableSerializer, paged=True)
def list_payables(actor: Actor, id: int) -> list[closing.Payable]:
    """List what the case owes to the owners of segregated longs, and once closed to the customers and the estate."""
    return closing.payables(read_default(actor, id))


@route("GET defaults/<id:id>/payouts/", Permission.READ_HOUSE, returns=PayoutSerializer, paged=True)
def list_payouts(actor: Actor, id: int) -> QuerySet[Payout]:
    """List what has been paid out."""
    return read_default(actor, id).payouts.all()


@route(
    "POST defaults/<id:id>/payouts/",
    Permission.OPERATE,
    body=PayoutBody,
    returns=PayoutSerializer,
    status=201,
    example={"payee": "estate"},
)
def record_payout(actor: Actor, data: Json, id: int) -> Payout:
    """Record that all that is now payable to one payee has been paid."""
    return closing.record_payout(read_default(actor, id), data["payee"], data["customer_id"], actor=actor)
