"""Routes for the day's settlement."""

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework.serializers import ChoiceField

from common import clock
from common.access import READERS, Actor, Permission
from common.api.fields import ID_FILTER, CodeField, DateField
from common.api.routes import Routes
from common.days import month_before
from common.money import parse_money
from common.signing import Json
from contracts.api import serializers as shapes
from contracts.models import Obligation, Payment, PaymentRecord
from contracts.services import failures, payment_records, payments, requirements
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
    filters={
        **_MEMBER,
        "day": ("settles_on", DateField()),
        "purpose": ("purpose", ChoiceField(Obligation.Purpose.values)),
        "default": ("case_number", ID_FILTER),
    },
)
def list_obligations(actor: Actor) -> QuerySet[Obligation]:
    """List every amount to settle, gross.

    These are premiums, exercises, assignments, the costs of a late payment, and the cash of defaults: awards, trades,
    assessments and refunds. A firm sees only its own.
    """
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
    "POST payments/<id:id>/parts/",
    Permission.OPERATE,
    body=shapes.PartPaymentBody,
    returns=shapes.PaymentSerializer,
    example={"amount": "250000.00"},
)
def record_part_payment(actor: Actor, data: Json, id: int) -> Payment:
    """Record part of a payment as made.

    Send an Idempotency-Key, or a retry is recorded as another part.
    """
    payment = get_object_or_404(Payment, pk=id)
    return payments.record_part(payment, parse_money(data["amount"], payment.currency), actor=actor)


@route(
    "POST payments/<id:id>/reversals/",
    Permission.OPERATE,
    body=shapes.ReversalBody,
    returns=shapes.PaymentSerializer,
    example={"reason": "The wire was another member's."},
)
def reverse_payment(actor: Actor, data: Json, id: int) -> Payment:
    """Reverse a payment that was recorded by mistake. The amount is due again."""
    payment = get_object_or_404(Payment, pk=id)
    return payments.reverse(payment, data["reason"], record_id=data.get("record"), actor=actor)


@route("GET payments/<id:id>/records/", *READERS, returns=shapes.PaymentRecordSerializer, paged=True)
def list_payment_records(actor: Actor, id: int) -> list[PaymentRecord]:
    """List what was recorded as paid, and reversed, oldest first. A firm sees only its own."""
    return payment_records.history(get_object_or_404(list_payments(actor), pk=id))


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
