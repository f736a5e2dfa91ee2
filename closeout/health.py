"""What monitoring reads."""

import math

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
    pool = getattr(connection, "pool", None)
    if pool:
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
    if stalled and "strict" in request.GET:
        return JsonResponse(body, status=503)
    return JsonResponse(body)


def metrics(request: HttpRequest) -> HttpResponse:
    """Read from the database, so every web process gives the same answer."""
    secret = request.headers.get("Authorization", "").removeprefix("Bearer ")
    actor = actor_for_key(secret)
    if not actor or not actor.can(Permission.READ_HOUSE):
        return HttpResponse(
            "Send an API key with the scope read_house.",
            content_type="text/plain",
            status=403 if actor else 401,
            headers={"WWW-Authenticate": "Bearer"},
        )
    return HttpResponse(generate_latest(_gauges()), content_type=CONTENT_TYPE_LATEST)


def _gauges() -> CollectorRegistry:
    registry = CollectorRegistry()

    def gauge(name: str, description: str, value: float) -> None:
        Gauge(f"closeout_{name}", description, registry=registry).set(value)

    age = uptime.sweep_age()
    age_seconds = math.inf if age is None else age.total_seconds()
    gauge("sweep_age_seconds", "Since the last sweep ran", age_seconds)
    gauge("sweep_stalled", "1 when the sweep has stalled", uptime.is_stalled(age))

    open_rounds = Round.objects.filter(state=Round.State.OPEN)
    overdue_rounds = open_rounds.filter(closes_at__lt=clock.now())
    gauge("rounds_open", "Rounds open for bids", open_rounds.count())
    gauge("rounds_overdue", "Rounds past their deadline and not closed", overdue_rounds.count())

    pending = Approval.objects.filter(state=Approval.State.PENDING)
    gauge("approvals_pending", "Proposals that wait for an officer", pending.count())

    unsent = Delivery.objects.filter(sent_at=None)
    gauge("notices_queued", "Deliveries in the outbox", unsent.exclude(due_at=None).count())
    gauge("notices_given_up", "Deliveries that failed for good", unsent.filter(due_at=None).count())
    return registry
