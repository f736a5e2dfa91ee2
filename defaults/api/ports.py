"""Routes for porting a failed member's customers, with their margin."""

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from common.access import READERS, Actor, Permission
from common.api.fields import Body, CodeField, MoneyField, TextField
from common.api.routes import Routes
from common.errors import Invalid
from common.signing import Json
from defaults.api.cases import read_default
from defaults.api.proposals import PROPOSAL
from defaults.models import Approval, Port
from defaults.services import approvals, ports
from defaults.services.exit_actions import MakePort

route = Routes("Ports")
_BY_STATE = {"state": ("state", serializers.ChoiceField(Port.State.values))}


class CustomerMarginRow(Body):
    customer_id = TextField()
    margin = MoneyField(help_text="This customer's part of the customer margin.")


class CustomerMarginsBody(Body):
    margins = CustomerMarginRow(many=True)


class CustomerMarginSerializer(serializers.Serializer):
    customer_id = serializers.CharField()
    margin = MoneyField(help_text="As it was reported. A port says how much of it went.")


class PortBody(Body):
    customer_id = TextField()
    receiver = CodeField(max_length=32)


class PortPositionSerializer(serializers.Serializer):
    series = serializers.CharField()
    description = serializers.CharField()
    quantity = serializers.IntegerField(help_text="Negative is short.")


class PortSerializer(serializers.ModelSerializer):
    """Its margin and positions are those that were offered, and once it is done those that moved."""

    member = serializers.CharField(source="default.member_id", help_text="The member that has failed.")
    drill = serializers.BooleanField()
    state = serializers.ChoiceField(Port.State.values)
    margin = MoneyField(source="margin_cents")
    positions = PortPositionSerializer(many=True)

    class Meta:
        model = Port
        fields = [
            "id",
            "default",
            "drill",
            "member",
            "customer_id",
            "receiver",
            "state",
            "margin",
            "positions",
            "offered_at",
            "answered_at",
            "answered_by",
            "ended_at",
        ]


@route("GET defaults/<id:id>/customer-margins/", Permission.READ_HOUSE, returns=CustomerMarginSerializer, paged=True)
def list_customer_margins(actor: Actor, id: int) -> list[Json]:
    """List each customer's part of the customer margin."""
    parts = read_default(actor, id).customer_parts_cents
    return [{"customer_id": customer_id, "margin": cents} for customer_id, cents in sorted(parts.items())]


@route(
    "PUT defaults/<id:id>/customer-margins/",
    Permission.OPERATE,
    Permission.FEED,
    body=CustomerMarginsBody,
    example={"margins": [{"customer_id": "Plover", "margin": "12000000.00"}]},
)
def record_customer_margins(actor: Actor, data: Json, id: int) -> None:
    """Record customers' parts of the customer margin. One that is left out keeps its part."""
    parts_cents: dict[str, int] = {}
    for row in data["margins"]:
        if row["customer_id"] in parts_cents:
            raise Invalid(f"The customer ID “{row['customer_id']}” is given twice.")
        parts_cents[row["customer_id"]] = row["margin"]
    ports.record_customer_margins(read_default(actor, id), parts_cents, actor=actor)


@route("GET defaults/<id:id>/ports/", Permission.READ_HOUSE, returns=PortSerializer, paged=True, filters=_BY_STATE)
def list_case_ports(actor: Actor, id: int) -> QuerySet[Port]:
    """List a default's ports."""
    return ports.ports_for(actor).filter(default=read_default(actor, id))


@route(
    "POST defaults/<id:id>/ports/",
    Permission.OPERATE,
    body=PortBody,
    returns=PortSerializer,
    status=201,
    example={"customer_id": "Plover", "receiver": "ALDER"},
)
def offer_port(actor: Actor, data: Json, id: int) -> Port:
    """Offer a customer's positions and margin to another member. Nothing moves yet."""
    return ports.offer_port(read_default(actor, id), data["customer_id"], data["receiver"], actor=actor)


@route("GET ports/", *READERS, returns=PortSerializer, paged=True, filters=_BY_STATE)
def list_ports(actor: Actor) -> QuerySet[Port]:
    """List ports. A firm sees those offered to it, and `?state=offered` finds those that need its answer."""
    return ports.ports_for(actor)


@route("GET ports/<id:id>/", *READERS, returns=PortSerializer)
def read_port(actor: Actor, id: int) -> Port:
    """Read a port."""
    return get_object_or_404(ports.ports_for(actor), pk=id)


def _port_to_answer(actor: Actor, id: int) -> Port:
    """Not by `ports_for`, since a key may be able to answer and not to read."""
    if actor.member:
        return get_object_or_404(Port, pk=id, receiver=actor.member, default__drill=False)
    return get_object_or_404(Port, pk=id)


@route("POST ports/<id:id>/acceptance/", *ports.ACCEPTORS, Permission.OPERATE, returns=PortSerializer)
def accept_port(actor: Actor, id: int) -> Port:
    """Accept a port that is offered to your firm.

    An officer can answer only in a drill.
    """
    return ports.answer_port(_port_to_answer(actor, id), accept=True, actor=actor)


@route("POST ports/<id:id>/refusal/", *ports.ACCEPTORS, Permission.OPERATE, returns=PortSerializer)
def decline_port(actor: Actor, id: int) -> Port:
    """Decline a port that is offered to your firm, or take back its acceptance before the port is made.

    An officer can answer only in a drill.
    """
    return ports.answer_port(_port_to_answer(actor, id), accept=False, actor=actor)


@route("POST ports/<id:id>/withdrawal/", Permission.OPERATE, returns=PortSerializer)
def withdraw_port(actor: Actor, id: int) -> Port:
    """Withdraw a port that has not been made."""
    return ports.withdraw_port(get_object_or_404(Port, pk=id), actor=actor)


@route("POST ports/<id:id>/transfer/", Permission.OPERATE, **PROPOSAL)
def make_port(actor: Actor, id: int) -> Approval:
    """Propose to make a port that its receiver has accepted."""
    port = get_object_or_404(Port, pk=id)
    return approvals.propose(MakePort(port.pk), actor=actor)
