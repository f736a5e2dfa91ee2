"""Routes for putting a mistake right. Each proposes a correction, with its reason."""

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from auctions.models import Auction
from common.access import Actor, Permission
from common.api.fields import Body, DateField, ProseField
from common.api.routes import Routes
from common.signing import Json
from defaults.api.cases import read_default
from defaults.api.proposals import PROPOSAL
from defaults.api.serializers import ResourcesBody
from defaults.models import Approval, Correction
from defaults.services import approvals
from defaults.services.correction_actions import (
    ChangeDate,
    ChangeResources,
    FreezeLevels,
    LinkLot,
    WithdrawLot,
    WithdrawSuspension,
)

route = Routes("Corrections")


class CorrectionBody(Body):
    reason = ProseField()


class DateCorrectionBody(CorrectionBody):
    date = DateField()


class ResourcesCorrectionBody(ResourcesBody):
    reason = ProseField()


class CorrectionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Correction
        fields = ["id", "at", "kind", "text", "reason", "corrected_by"]


@route("GET defaults/<id:id>/corrections/", Permission.READ_HOUSE, returns=CorrectionSerializer, paged=True)
def list_corrections(actor: Actor, id: int) -> QuerySet[Correction]:
    """List the corrections that have been made, those of its lots too."""
    return read_default(actor, id).corrections.all()


@route(
    "POST defaults/<id:id>/corrections/suspension/",
    Permission.OPERATE,
    body=CorrectionBody,
    example={"reason": "The missed payment was another member's."},
    **PROPOSAL,
)
def withdraw_suspension(actor: Actor, data: Json, id: int) -> Approval:
    """Propose to withdraw the suspension, until anything is sold, traded or ported, or the default is settled."""
    default = read_default(actor, id)
    return approvals.propose(WithdrawSuspension(default.pk, reason=data["reason"]), actor=actor)


@route(
    "POST defaults/<id:id>/corrections/date/",
    Permission.OPERATE,
    body=DateCorrectionBody,
    example={"date": "2020-03-19", "reason": "The payment was missed a day earlier."},
    **PROPOSAL,
)
def change_date(actor: Actor, data: Json, id: int) -> Approval:
    """Propose another default date, until anything is sold, traded or ported, or the default is settled."""
    default = read_default(actor, id)
    correction = ChangeDate(default.pk, day=data["date"].isoformat(), reason=data["reason"])
    return approvals.propose(correction, actor=actor)


@route(
    "POST defaults/<id:id>/corrections/resources/",
    Permission.OPERATE,
    Permission.FEED,
    body=ResourcesCorrectionBody,
    example={"margin": "375000000.00", "other_assets": "10000000.00", "reason": "A bond was counted twice."},
    **PROPOSAL,
)
def change_resources(actor: Actor, data: Json, id: int) -> Approval:
    """Propose other figures for the margin and other assets, which restates a settled default.

    Send all three figures: one that is left out becomes zero.
    """
    default = read_default(actor, id)
    return approvals.propose(ChangeResources(default.pk, **data), actor=actor)


@route(
    "POST defaults/<id:id>/corrections/levels/",
    Permission.OPERATE,
    body=CorrectionBody,
    example={"reason": "February's margins have been sent again."},
    **PROPOSAL,
)
def freeze_levels_again(actor: Actor, data: Json, id: int) -> Approval:
    """Propose to freeze the levels again, until an auction has sold anything. It voids any undecided round."""
    default = read_default(actor, id)
    return approvals.propose(FreezeLevels(default.pk, reason=data["reason"]), actor=actor)


@route(
    "POST auctions/<id:id>/withdrawal/",
    Permission.OPERATE,
    body=CorrectionBody,
    example={"reason": "The NAV was ten times too large."},
    **PROPOSAL,
)
def withdraw_lot(actor: Actor, data: Json, id: int) -> Approval:
    """Propose to withdraw a lot that has opened and sold nothing. It then counts for nothing in the Priority Charge."""
    auction = get_object_or_404(Auction, pk=id)
    return approvals.propose(WithdrawLot(auction.pk, reason=data["reason"]), actor=actor)


@route(
    "POST auctions/<id:id>/link/",
    Permission.OPERATE,
    body=CorrectionBody,
    example={"reason": "These positions are also in the book."},
    **PROPOSAL,
)
def link_lot(actor: Actor, data: Json, id: int) -> Approval:
    """Propose to link to the book a lot that the first release loaded. It moves contracts, and no cash."""
    auction = get_object_or_404(Auction, pk=id)
    return approvals.propose(LinkLot(auction.pk, reason=data["reason"]), actor=actor)
