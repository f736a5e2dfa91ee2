"""Routes for planning drills."""

from datetime import timedelta

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from common.access import Actor, Permission
from common.api.fields import Body, BooleanField, CodeField, IntegerField, MomentField, MoneyField, PercentField
from common.api.positions import PositionBody
from common.api.routes import Routes
from common.portfolios import holdings_from_records
from common.signing import Json
from defaults.api.serializers import MAX_WINDOW_SECONDS
from defaults.models import Drill
from defaults.services import drills
from risk.api import EpisodeBody
from risk.services import market

route = Routes("Drills")


class DrillBody(Body):
    member = CodeField(max_length=32)
    positions = PositionBody(many=True, required=False, help_text="Marked before the shock. Generated unless given.")
    shock = PercentField(source="shock_ppm", default=0, help_text="How far every mark moves against the defaulter.")
    episode = EpisodeBody(required=False, help_text="Two days of the history, in place of a shock. It needs quotes.")
    margin = MoneyField(source="margin_cents", required=False)
    window_seconds = IntegerField(min_value=1, max_value=MAX_WINDOW_SECONDS)
    self_bidders = serializers.ListField(child=CodeField(max_length=32), default=list)
    seed = IntegerField(min_value=0, required=False)
    unattended = BooleanField(default=False)
    starts_at = MomentField(required=False)


class DrillSerializer(serializers.ModelSerializer):
    status = serializers.ChoiceField(["scheduled", "running", "finished", "cancelled"])
    shock = PercentField(source="shock_ppm")
    self_bidders = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = Drill
        fields = [
            "id",
            "member",
            "status",
            "default",
            "shock",
            "episode_from",
            "episode_to",
            "window_seconds",
            "self_bidders",
            "seed",
            "unattended",
            "starts_at",
            "ended",
        ]


@route("GET drills/", Permission.READ_HOUSE, returns=DrillSerializer, paged=True)
def list_drills(actor: Actor) -> QuerySet[Drill]:
    """List drills, newest first."""
    return Drill.objects.select_related("default").defer("positions")


@route(
    "POST drills/",
    Permission.OPERATE,
    body=DrillBody,
    returns=DrillSerializer,
    status=201,
    example={"member": "CEDAR", "shock": "25", "window_seconds": 1800, "self_bidders": ["ALDER"], "unattended": True},
)
def plan_drill(actor: Actor, data: Json) -> Drill:
    """Start a drill, or schedule one.

    Once it has started, its `default` is run through the same routes as a real one, with no second officer.
    """
    holdings = holdings_from_records(data["positions"], name="positions") if "positions" in data else None
    episode = market.episode(data["episode"]["first"], data["episode"]["last"]) if "episode" in data else None
    return drills.plan_drill(
        data["member"],
        holdings=holdings,
        shock_ppm=data["shock_ppm"],
        episode=episode,
        window=timedelta(seconds=data["window_seconds"]),
        self_bidders=data["self_bidders"],
        margin_cents=data.get("margin_cents"),
        seed=data.get("seed"),
        unattended=data["unattended"],
        starts_at=data.get("starts_at"),
        actor=actor,
    )


@route("GET drills/<id:id>/", Permission.READ_HOUSE, returns=DrillSerializer)
def read_drill(actor: Actor, id: int) -> Drill:
    """Read a drill."""
    return get_object_or_404(list_drills(actor), pk=id)


@route("DELETE drills/<id:id>/", Permission.OPERATE)
def cancel_drill(actor: Actor, id: int) -> None:
    """Call off a drill that has not started."""
    drills.cancel_drill(read_drill(actor, id), actor=actor)
