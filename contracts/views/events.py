"""Values, credit events and corporate actions."""

from collections.abc import Callable, Sequence

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common import clock
from common.access import Actor, Permission
from common.documents import Cell, Link, Status, Table
from common.errors import Invalid
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import CodeField, DayField, DecimalField, bind, form_page
from common.web.pages import Panel, button, link, listing, page, show
from contracts import corporate
from contracts.cycle.adjusting import effects_of
from contracts.models import CorporateAction, CreditExercise, FinalValue
from contracts.services import events
from contracts.services.decisions import Reply
from contracts.views.forms import DecisionForm, any_decision_in, decision_in

ACTION_STATES = {
    "scheduled": Status("Scheduled", "info"),
    "applied": Status("Applied", "good"),
    "cancelled": Status("Cancelled", "quiet"),
}
_LATEST = 100  # rows of each list


class ValueForm(DecisionForm):
    underlying = CodeField("Underlying", "An index, a share, or a currency to mark in dollars.")
    day = DayField("For the day")
    settlement = forms.ChoiceField(label="Value at the", choices=[("close", "Close"), ("open", "Open")])
    value = DecimalField("Value")

    decision_optional = True
    more_from = "decided_by"


class CreditEventForm(forms.Form):
    entity = CodeField("Reference entity")


class ActionForm(DecisionForm):
    kind = forms.ChoiceField(choices=[(kind, kind.replace("_", " ").capitalize()) for kind in corporate.FIELDS])
    underlying = CodeField("Underlying")
    ex_date = DayField("Ex-date")
    amount = DecimalField("Amount a share ($)", "For a dividend, a distribution or a merger.", required=False)
    market_price = DecimalField(
        "Market price of a share ($)", "For a cash dividend, while fixed return options are open.", required=False
    )
    special = forms.BooleanField(label="Special, not regular", required=False)
    ratio = forms.CharField(required=False, max_length=40, help_text="3:2 is three new for two old.")
    successor = CodeField("Successor", "The share that holders receive, or the index that takes over.", required=False)
    fund_distribution = forms.BooleanField(label="A fund's capital gain, or a pass-through", required=False)
    ruling = forms.ChoiceField(
        label="A panel rules it",
        required=False,
        choices=[("", "No ruling"), *((ruling, ruling.capitalize()) for ruling in corporate.RULINGS)],
    )

    decision_optional = True
    more_from = "successor"


def _events_link() -> Link:
    return link("Values and events", "events")


def _event_page(
    request: HttpRequest, title: str, form: forms.Form, send: Callable[[Json], Reply], lead: str
) -> HttpResponse:
    def review(data: Json) -> list[str]:
        with rolled_back():
            return [send(data).message]

    return form_page(
        request,
        title,
        form,
        send,
        submit="Record",
        up=_events_link(),
        done="It is recorded.",
        review=review,
        lead=lead,
    )


@page(Permission.READ_HOUSE)
def events_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    panels = [_corporate_actions(actor), _credit_events(actor), _values(request, actor)]
    return show(request, "Values and events", panels)


def _corporate_actions(actor: Actor) -> Panel:
    rows: list[Sequence[Cell]] = [
        (link(record.action, "action", record.pk), ACTION_STATES[record.state])
        for record in CorporateAction.objects.all()[:_LATEST]
    ]
    return Panel(
        "Corporate actions",
        table=Table(["Action", "State"], rows, empty="None has been reported."),
        buttons=button("Record an action", "action-new", when=actor.can(Permission.FEED)),
    )


def _credit_events(actor: Actor) -> Panel:
    rows: list[Sequence[Cell]] = [
        (
            exercise.entity,
            link(exercise.series, "series", exercise.series_id),
            exercise.received_at,
            exercise.day,
            exercise.settles_on,
        )
        for exercise in CreditExercise.objects.select_related("series").order_by("-id")[:_LATEST]
    ]
    return Panel(
        "Credit events",
        table=Table(["Entity", "Series", "Received", "Exercised", "Settles"], rows, empty="None has been confirmed."),
        buttons=button("Confirm a credit event", "credit-event", when=actor.can(Permission.FEED)),
    )


def _values(request: HttpRequest, actor: Actor) -> Panel:
    return listing(
        request,
        FinalValue.objects.all(),
        ["Underlying", "For", "At the", "Value", "Announced", "Decision"],
        lambda final: (final.underlying, final.day, final.settlement, final.value, final.announced_on, final.decision),
        empty="None has been reported.",
        title="Values",
        buttons=button("Record a value", "value-new", when=actor.can(Permission.FEED)),
    )


@page(Permission.FEED)
def new_value(request: HttpRequest, actor: Actor) -> HttpResponse:
    def send(data: Json) -> Reply:
        return events.report_value(
            data["underlying"],
            data["value"],
            day=data["day"],
            settlement=data["settlement"],
            decision=any_decision_in(data),
            actor=actor,
        )

    form = bind(request, ValueForm, initial={"day": clock.today()} | request.GET.dict())
    lead = (
        "The first value reported stands. To fix a missing one or correct a wrong one, "
        "say under More options who decided."
    )
    return _event_page(request, "Record a value", form, send, lead)


@page(Permission.FEED)
def credit_event(request: HttpRequest, actor: Actor) -> HttpResponse:
    return _event_page(
        request,
        "Confirm a credit event",
        bind(request, CreditEventForm),
        lambda data: events.confirm_credit_event(data["entity"], actor=actor),
        lead="It counts from the moment that it is recorded, and cannot be undone.",
    )


@page(Permission.FEED)
def new_action(request: HttpRequest, actor: Actor) -> HttpResponse:
    def announce(data: Json) -> None:
        events.announce_action(corporate.action_from(data, clock.today()), any_decision_in(data), actor=actor)

    def review(data: Json) -> list[str]:
        action = corporate.action_from(data, clock.today())
        rows = events.preview_action(action, any_decision_in(data), actor=actor)
        lines = [f"{action}."]
        for name, _, new, why in rows:
            if new:
                lines.append(f"{name} becomes: {new}. {why}")
            else:
                lines.append(f"{name} does not change. {why}")
        if not rows:
            lines.append("No open series is touched.")
        return lines

    return form_page(
        request,
        "Record a corporate action",
        bind(request, ActionForm),
        announce,
        submit="Record",
        up=_events_link(),
        done="It takes effect on its ex-date.",
        review=review,
    )


@page(Permission.READ_HOUSE)
def action_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    record = get_object_or_404(CorporateAction, pk=id)
    scheduled = record.state == CorporateAction.State.SCHEDULED
    rows = record.outcome
    notes = []
    if scheduled:
        try:
            rows = [effect.row for effect in effects_of(record.action)]
        except Invalid as refusal:
            notes.append(Status(refusal.message, "bad"))
    table = Table(
        ["Series", "Old terms", "New terms", "Why"],
        [(name, old, new or "No change", why) for name, old, new, why in rows],
        empty="No series is touched.",
    )
    panel = Panel(
        "What it will change" if scheduled else "What it changed",
        paragraphs=[f"Reported by {record.reported_by}. {record.decision}"],
        table=table,
        status=ACTION_STATES[record.state],
        notes=notes,
    )
    buttons = button("Cancel it", "action-cancel", id, when=scheduled and actor.can(Permission.OPERATE))
    return show(request, "Corporate action", [panel], lead=f"{record.action}.", up=_events_link(), buttons=buttons)


@page(Permission.OPERATE)
def cancel_action(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    record = get_object_or_404(CorporateAction, pk=id)
    return form_page(
        request,
        "Cancel the action",
        bind(request, DecisionForm),
        lambda data: events.cancel_action(record, decision_in(data), actor=actor),
        submit="Cancel the action",
        up=link(record.action, "action", id),
    )


urlpatterns = [
    path("house/events/", events_page, name="events"),
    path("house/events/value/", new_value, name="value-new"),
    path("house/events/credit/", credit_event, name="credit-event"),
    path("house/events/actions/new/", new_action, name="action-new"),
    path("house/events/actions/<id:id>/", action_page, name="action"),
    path("house/events/actions/<id:id>/cancel/", cancel_action, name="action-cancel"),
]
