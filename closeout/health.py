"""What monitoring reads."""

from django.db import Error, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from auctions.models import Round
from common import clock, uptime
from common.access import Permission
from common.models import Delivery
from defaults.models import Approval
from members.services.people import actor_for_key

DATABASE_PATIENCE = 1  # seconds


def _reach_database() -> None:
    """A request waits ten seconds for a connection, by when a monitor has given up."""
    if pool := getattr(connection, "pool", None):
        with connection.wrap_database_errors, pool.connection(timeout=DATABASE_PATIENCE):
            pass


def healthz(request: HttpRequest) -> JsonResponse:
    """A stalled sweep is a 503 only with `?strict`: a load balancer must not drop servers that can still take bids."""
    try:
        _reach_database()
        age = uptime.sweep_age()
    except Error:
        return JsonResponse({"status": "down", "database": "unreachable"}, status=503)
    stalled = uptime.is_stalled(age)
    body = {
        "status": "degraded" if stalled else "ok",
        "database": "ok",
        "sweep": "stalled" if stalled else "ok",
        "sweep_age_seconds": None if age is None else round(age.total_seconds(), 1),
    }
    return JsonResponse(body, status=503 if stalled and "strict" in request.GET else 200)


def metrics(request: HttpRequest) -> HttpResponse:
    """Read from the database, so every web process gives the same answer."""
    actor = actor_for_key(request.headers.get("Authorization", "").removeprefix("Bearer "))
    if not actor or not actor.can(Permission.READ_HOUSE):
        text = "Send an API key with the scope read_house."
        return HttpResponse(text, "text/plain", 403 if actor else 401, headers={"WWW-Authenticate": "Bearer"})
    age, open_rounds = uptime.sweep_age(), Round.objects.filter(state=Round.State.OPEN)
    unsent = Delivery.objects.filter(sent_at=None)
    figures = {
        "sweep_age_seconds": ("Since the last sweep ran", float("inf") if age is None else age.total_seconds()),
        "sweep_stalled": ("1 when the sweep has stalled", uptime.is_stalled(age)),
        "rounds_open": ("Rounds open for bids", open_rounds.count()),
        "rounds_overdue": (
            "Rounds past their deadline and not closed",
            open_rounds.filter(closes_at__lt=clock.now()).count(),
        ),
        "approvals_pending": ("Proposals that wait for an officer", Approval.objects.filter(state="pending").count()),
        "notices_queued": ("Deliveries in the outbox", unsent.exclude(due_at=None).count()),
        "notices_given_up": ("Deliveries that failed for good", unsent.filter(due_at=None).count()),
    }
    registry = CollectorRegistry()
    for name, (description, value) in figures.items():
        Gauge(f"closeout_{name}", description, registry=registry).set(value)
    return HttpResponse(generate_latest(registry), CONTENT_TYPE_LATEST)
