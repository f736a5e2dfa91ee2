"""Routes for an exchange or a reporting authority."""

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from common import clock
from common.access import READERS, Actor, Permission
from common.api.fields import CodeField
from common.api.routes import Routes
from common.signing import Json
from contracts.api import serializers as shapes
from contracts.api.book import PANEL
from contracts.corporate import action_from
from contracts.models import CorporateAction, FinalValue
from contracts.services import events
from contracts.services.decisions import Decision, Reply

route = Routes("Values and events")
_DIVIDEND = {"kind": "cash_dividend", "underlying": "QRS", "ex_date": "2024-06-13", "amount": "0.13", "special": True}


def _decision(data: Json) -> Decision | None:
    return Decision(**data["decision"]) if "decision" in data else None


@route(
    "GET values/",
    *READERS,
    returns=shapes.ValueSerializer,
    paged=True,
    filters={"underlying": ("underlying", CodeField())},
)
def list_values(actor: Actor) -> QuerySet[FinalValue]:
    """List settlement and final values, newest first."""
    return FinalValue.objects.all()


@route(
    "POST values/",
    Permission.FEED,
    body=shapes.ValueBody,
    returns=shapes.ReplySerializer,
    example={"underlying": "SPX", "value": "5464.62"},
)
def report_value(actor: Actor, data: Json) -> Reply:
    """Report a value. The first one stands, unless an operator sends a decision."""
    return events.report_value(
        data["underlying"],
        data["value"],
        day=data.get("date"),
        settlement=data["settlement"],
        decision=_decision(data),
        actor=actor,
    )


@route(
    "POST credit-events/",
    Permission.FEED,
    body=shapes.CreditEventBody,
    returns=shapes.ReplySerializer,
    example={"entity": "ACME"},
)
def confirm_credit_event(actor: Actor, data: Json) -> Reply:
    """Confirm a credit event. It counts from the moment that it arrives."""
    return events.confirm_credit_event(data["entity"], actor=actor)


@route("GET corporate-actions/", *READERS, returns=shapes.ActionSerializer, paged=True)
def list_actions(actor: Actor) -> QuerySet[CorporateAction]:
    """List corporate actions."""
    return CorporateAction.objects.all()


@route(
    "POST corporate-actions/",
    Permission.FEED,
    body=shapes.ActionBody,
    returns=shapes.ReplySerializer,
    example=_DIVIDEND,
)
def announce_action(actor: Actor, data: Json) -> Reply:
    """Report a corporate action, which takes effect on its ex-date."""
    _, reply = events.announce_action(action_from(data, clock.today()), _decision(data), actor=actor)
    return reply


@route(
    "POST corporate-actions/preview/",
    Permission.FEED,
    body=shapes.ActionBody,
    returns=shapes.EffectsSerializer,
    example=_DIVIDEND,
)
def preview_action(actor: Actor, data: Json) -> Json:
    """See which series an action would change, and why. Nothing changes."""
    return {"effects": events.preview_action(action_from(data, clock.today()), _decision(data), actor=actor)}


@route("POST corporate-actions/<id:id>/cancellation/", Permission.OPERATE, body=shapes.RulingBody, example=PANEL)
def cancel_action(actor: Actor, data: Json, id: int) -> None:
    """Cancel an action before its ex-date."""
    events.cancel_action(get_object_or_404(CorporateAction, pk=id), Decision(**data), actor=actor)
