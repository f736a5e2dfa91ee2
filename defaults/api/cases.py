"""Routes for a default, its approvals and its settlement."""

from django.db.models import Exists, OuterRef, QuerySet
from django.shortcuts import get_object_or_404
from rest_framework.serializers import ChoiceField

from auctions.api.serializers import TextBody
from common.access import READERS, Actor, Permission
from common.api.house import SignedSerializer
from common.api.routes import Routes
from common.money import decimal_text
from common.signing import Json
from defaults.api import serializers as shapes
from defaults.api.proposals import PROPOSAL as PROPOSAL
from defaults.api.proposals import PROPOSAL_OR_DONE, must_propose
from defaults.models import Advice, Approval, Default, Flow
from defaults.record.making import house_record, member_record
from defaults.services import approvals, book, cases, closing, settling
from defaults.services.access import statement_for, statements_for
from defaults.services.actions import Restate, Settle, SubstituteMonth, Suspend
from defaults.services.correction_actions import ChangeResources
from defaults.services.exit_actions import RecordRates
from settlement.snapshot import charge_json

route = Routes("Defaults")


@route("GET defaults/", Permission.READ_HOUSE, returns=shapes.DefaultSerializer, paged=True)
def list_defaults(actor: Actor) -> QuerySet[Default]:
    """List defaults and drills, newest first."""
    segregated_flows = Flow.objects.filter(default=OuterRef("pk"), segregated=True)
    return Default.objects.annotate(has_segregated_flows=Exists(segregated_flows)).prefetch_related("lots", "ports")


@route(
    "POST defaults/",
    Permission.OPERATE,
    Permission.FEED,
    body=shapes.DeclarationBody,
    example={
        "member": "ZELKOVA",
        "date": "2020-03-20",
        "margin": "380000000.00",
        "reason": "Missed its morning payment.",
    },
    **PROPOSAL,
)
def declare_default(actor: Actor, data: Json) -> Approval:
    """Declare a default.

    The member is suspended when a second officer approves. The approval then names the default.
    """
    suspension = Suspend(
        member=data["member"],
        day=data["date"].isoformat(),
        margin_cents=data["margin_cents"],
        customer_margin_cents=data["customer_margin_cents"],
        other_assets_cents=data["other_assets_cents"],
        reason=data["reason"],
    )
    return approvals.propose(suspension, actor=actor)


@route("GET defaults/<id:id>/", Permission.READ_HOUSE, returns=shapes.DefaultSerializer)
def read_default(actor: Actor, id: int) -> Default:
    """Read a default."""
    return get_object_or_404(list_defaults(actor).prefetch_related(None), pk=id)


@route(
    "PUT defaults/<id:id>/resources/",
    Permission.OPERATE,
    Permission.FEED,
    body=shapes.ResourcesBody,
    example={"margin": "380000000.00", "customer_margin": "0.00", "other_assets": "10000000.00"},
    **PROPOSAL_OR_DONE,
)
def record_resources(actor: Actor, data: Json, id: int) -> Approval | None:
    """Record the defaulter's margin and other assets.

    204 means that they are recorded. Under strict approvals, and always once the default is settled, the answer is 202
    with the proposal of a correction.
    """
    default = read_default(actor, id)
    if default.settled_at or must_propose(default):
        return approvals.propose(ChangeResources(default.pk, **data), actor=actor)
    cases.record_resources(
        default,
        margin_cents=data["margin_cents"],
        customer_margin_cents=data["customer_margin_cents"],
        other_assets_cents=data["other_assets_cents"],
        actor=actor,
    )
    return None


@route(
    "PUT defaults/<id:id>/finding/",
    Permission.OPERATE,
    body=TextBody,
    example={"text": "No dealer will quote the book."},
)
def record_finding(actor: Actor, data: Json, id: int) -> None:
    """Record why no close-out but an auction is feasible."""
    cases.record_finding(read_default(actor, id), data["text"], actor=actor)


@route(
    "PUT defaults/<id:id>/rates/",
    Permission.OPERATE,
    body=shapes.RatesBody,
    example={"rates": {"EUR": "1.07"}},
    **PROPOSAL_OR_DONE,
)
def record_rates(actor: Actor, data: Json, id: int) -> Approval | None:
    """Record the rates at which the defaulter's foreign amounts enter its loss.

    204 means that they are recorded. Under strict approvals the answer is 202, with a proposal.
    """
    default = read_default(actor, id)
    if must_propose(default):
        rates = {currency: decimal_text(rate) for currency, rate in data["rates"].items()}
        return approvals.propose(RecordRates(default.pk, rates=rates), actor=actor)
    book.record_rates(default, data["rates"], actor=actor)
    return None


@route("POST defaults/<id:id>/substitute-month/", Permission.OPERATE, **PROPOSAL)
def substitute_month(actor: Actor, id: int) -> Approval:
    """Propose the latest complete month of margin, in place of one that has none."""
    default = read_default(actor, id)
    return approvals.propose(SubstituteMonth(default.pk), actor=actor)


@route("GET defaults/<id:id>/flows/", Permission.READ_HOUSE, returns=shapes.FlowSerializer, paged=True)
def list_flows(actor: Actor, id: int) -> QuerySet[Flow]:
    """List the liquidating account."""
    return read_default(actor, id).flows.all()


@route(
    "POST defaults/<id:id>/flows/",
    Permission.OPERATE,
    body=shapes.FlowBody,
    returns=shapes.FlowSerializer,
    status=201,
    example={"amount": "-45000000.00", "memo": "Listed options closed out"},
)
def record_flow(actor: Actor, data: Json, id: int) -> Flow:
    """Record a flow of the liquidation, before settlement."""
    default = read_default(actor, id)
    return cases.record_flow(default, data["amount_cents"], data["memo"], data["side"], actor=actor)


@route("GET defaults/<id:id>/advice/", Permission.READ_HOUSE, returns=shapes.AdviceSerializer, paged=True)
def list_advice(actor: Actor, id: int) -> QuerySet[Advice]:
    """List the committee's advice."""
    return read_default(actor, id).advice.all()


@route("POST defaults/<id:id>/settlement/", Permission.OPERATE, **PROPOSAL)
def settle(actor: Actor, id: int) -> Approval:
    """Propose to settle."""
    default = read_default(actor, id)
    return approvals.propose(Settle(default.pk), actor=actor)


@route(
    "POST defaults/<id:id>/restatements/",
    Permission.OPERATE,
    body=shapes.FlowBody,
    example={"amount": "25000000.00", "memo": "Recovery from the estate"},
    **PROPOSAL,
)
def restate(actor: Actor, data: Json, id: int) -> Approval:
    """Propose a late flow or a recovery, which restates a settled default."""
    default = read_default(actor, id)
    restatement = Restate(default.pk, amount_cents=data["amount_cents"], memo=data["memo"], side=data["side"])
    return approvals.propose(restatement, actor=actor)


@route("POST defaults/<id:id>/replenishment/", Permission.OPERATE)
def record_replenishment(actor: Actor, id: int) -> None:
    """Record that what this default took from the fund has been made good."""
    settling.record_replenishment(read_default(actor, id), actor=actor)


@route("POST defaults/<id:id>/replenishment/<text:code>/", Permission.OPERATE)
def record_member_replenishment(actor: Actor, id: int, code: str) -> None:
    """Record that one member has made good what this default took from it."""
    settling.record_replenishment(read_default(actor, id), member=code, actor=actor)


def _provisional(default: Default) -> Json:
    reasons = closing.why_provisional(default)
    return {"provisional": bool(reasons), "provisional_because": reasons}


@route("GET defaults/<id:id>/waterfall/", Permission.READ_HOUSE, returns=shapes.WaterfallSerializer)
def read_waterfall(actor: Actor, id: int) -> Json:
    """Read the waterfall as last posted."""
    default = read_default(actor, id)
    settlement = settling.latest_settlement(default)
    return {"version": settlement.version, **settlement.reckoning.result.totals(), **_provisional(default)}


@route("GET defaults/<id:id>/charges/", *READERS, returns=shapes.ChargeSerializer, paged=True)
def list_charges(actor: Actor, id: int) -> list[Json]:
    """List what each survivor pays. A firm sees only its own.

    A firm finds the ID in the path of the notice `default.settled`.
    """
    is_house = actor.can(Permission.READ_HOUSE)
    readable = Default.objects.all() if is_house else statements_for(actor)
    default = get_object_or_404(readable, pk=id)
    reckoning = settling.latest_settlement(default).reckoning
    provisional = _provisional(default)

    charges = []
    for member, survivor in reckoning.survivors.items():
        if is_house or member == actor.member:
            participation = {"member": member, "level": survivor.level_ppm, "won": survivor.won_ppm}
            charges.append(participation | charge_json(reckoning.result.charges[member]) | provisional)
    return charges


@route("GET defaults/<id:id>/record/", *READERS, returns=SignedSerializer)
def read_record(actor: Actor, id: int) -> Json:
    """Read a settled default's signed record, for `closeout verify`. A firm gets its own version."""
    if actor.member:
        settlement = statement_for(id, actor.member, actor)
        return member_record(settlement, actor.member, actor=actor)
    settlement = settling.latest_settlement(read_default(actor, id))  # refuses a default that is still open
    return house_record(settlement.default, actor=actor)


@route(
    "GET approvals/",
    Permission.READ_HOUSE,
    returns=shapes.ApprovalSerializer,
    paged=True,
    filters={"state": ("state", ChoiceField(Approval.State.values))},
)
def list_approvals(actor: Actor) -> QuerySet[Approval]:
    """List proposals, newest first."""
    return Approval.objects.all()


@route("GET approvals/<id:id>/", Permission.READ_HOUSE, returns=shapes.ApprovalSerializer)
def read_approval(actor: Actor, id: int) -> Approval:
    """Read a proposal."""
    return get_object_or_404(Approval, pk=id)


@route("POST approvals/<id:id>/approval/", Permission.OPERATE, returns=shapes.ApprovalSerializer)
def approve(actor: Actor, id: int) -> Approval:
    """Approve a proposal, with a key of another officer than its proposer."""
    return approvals.approve(read_approval(actor, id), actor=actor)


@route(
    "POST approvals/<id:id>/rejection/",
    Permission.OPERATE,
    body=shapes.NoteBody,
    returns=shapes.ApprovalSerializer,
    example={"note": "The margin figure is yesterday's."},
)
def reject(actor: Actor, data: Json, id: int) -> Approval:
    """Reject a proposal, or withdraw your own."""
    return approvals.reject(read_approval(actor, id), data["note"], actor=actor)
