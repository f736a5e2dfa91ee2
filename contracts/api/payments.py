"""Routes for the day's settlement."""

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework.serializers import ChoiceField

from common import clock
from common.access import READERS, Actor, Permission
from common.api.fields import CodeField, DateField
from common.api.routes import Routes
from common.days import month_before
from common.signing import Json
from contracts.api import serializers as shapes
from contracts.models import Obligation, Payment
from contracts.services import failures, payments, requirements
from contracts.services.decisions import Decision, Reply
from contracts.services.series import get_series

route = Routes("Daily settlement")
OFFICER = {"decided_by": "The president's delegate", "reason": "The wire service is down."}
_MEMBER = {"member": ("member", CodeField())}


@route(
    "GET obligations/",
    *READERS,
    returns=shapes.GrossAmountSerializer,
    paged=True,
    filters=_MEMBER | {"day": ("settles_on", DateField())},
)
def list_obligations(actor: Actor) -> QuerySet[Obligation]:
    """List premiums, exercises and assignments, gross. A firm sees only its own."""
    return actor.visible(Obligation.objects.select_related("series"))


@route(
    "GET payments/",
    *READERS,
    returns=shapes.PaymentSerializer,
    paged=True,
    filters=_MEMBER | {"day": ("day", DateField()), "state": ("state", ChoiceField(Payment.State.values))},
)
def list_payments(actor: Actor) -> QuerySet[Payment]:
    """List net payments, newest day first. A firm sees only its own."""
    return actor.visible(Payment.objects.all())


@route("POST payments/paid/", Permission.OPERATE, body=shapes.PaidBody, example={"payments": [1, 2]})
def record_paid(actor: Actor, data: Json) -> None:
    """Record payments as made."""
    payments.record_paid(data["payments"], actor=actor)


@route(
    "POST payments/<id:id>/failure-steps/",
    Permission.OPERATE,
    body=shapes.StepBody,
    returns=shapes.ReplySerializer,
    example={"step": "borrow", "decision": OFFICER},
)
def take_failure_step(actor: Actor, data: Json, id: int) -> Reply:
    """Take a step after a late payment in a foreign currency."""
    payment = get_object_or_404(Payment, pk=id)
    decision = Decision(**data.pop("decision"))
    step = data.pop("step")
    taken = failures.take_step(payment, step, failures.Figures.of(payment, **data), decision, actor=actor)
    return Reply(acted=True, message=taken.text)


@route(
    "POST early-debits/",
    Permission.OPERATE,
    body=shapes.EarlyDebitBody,
    returns=shapes.PaymentSerializer,
    status=201,
    example={"member": "ALDER", "currency": "JPY", "day": "2024-06-21", "decision": OFFICER},
)
def require_early_debit(actor: Actor, data: Json) -> Payment:
    """Require a cross-rate Payment Amount one foreign business day early."""
    decision = Decision(**data["decision"])
    return payments.require_early_debit(data["member"], data["currency"], data["day"], decision, actor=actor)


@route(
    "POST settlement-moves/",
    Permission.OPERATE,
    body=shapes.MoveBody,
    example={"from_day": "2024-06-24", "to_day": "2024-06-25", "decision": OFFICER},
)
def move_settlement(actor: Actor, data: Json) -> None:
    """Postpone a settlement date, or advance a cross-rate series'."""
    series = get_series(data["series"]) if "series" in data else None
    payments.move_settlement(data["from_day"], data["to_day"], series, Decision(**data["decision"]), actor=actor)


@route(
    "POST closures/",
    Permission.OPERATE,
    body=shapes.ClosureBody,
    example={"day": "2025-01-09", "reason": "A day of mourning."},
)
def add_closure(actor: Actor, data: Json) -> None:
    """Close the house on a business day."""
    payments.add_closure(data["day"], data["reason"], actor=actor)


@route("GET exposures/", *READERS, returns=shapes.ExposureSerializer, paged=True)
def list_exposures(actor: Actor) -> list[requirements.Exposure]:
    """List what is still to be margined: unsettled amounts at their marks, and fixed margin on credit options."""
    return requirements.exposures(actor.member)


@route("GET fund-shares/", *READERS, returns=shapes.FundShareSerializer, paged=True)
def list_fund_shares(actor: Actor) -> list[requirements.FundShare]:
    """List each member's share of the fund, from last month's open contracts. A firm sees only its own."""
    shares = requirements.fund_shares(month_before(clock.today()))
    return [share for share in shares if actor.member in (None, share.member.code)]
