"""Planning drills, and the list of them."""

from datetime import timedelta

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from auctions.models import Round
from common.access import Actor, Permission
from common.days import moment_words
from common.documents import Cell, Status
from common.portfolios import read_portfolio
from common.signing import Json
from common.web.forms import (
    FileForm,
    MoneyField,
    PercentField,
    bind,
    confirm_page,
    form_page,
    minutes_field,
    moment_field,
    read_upload,
)
from common.web.imports import PORTFOLIO_COLUMNS
from common.web.pages import Panel, button, link, listing, page, show
from defaults.models import Drill
from defaults.reports.drill import trend
from defaults.services import drills
from defaults.views.what_if import EpisodeField
from members.models import Member

_STATES = {
    "scheduled": Status("Scheduled", "quiet"),
    "running": Status("Running", "info"),
    "finished": Status("Finished", "good"),
    "cancelled": Status("Called off", "quiet"),
}


class DrillForm(FileForm):
    member = forms.ModelChoiceField(Member.objects.filter(suspended_on=None), label="Who fails", empty_label=None)
    episode = EpisodeField("None: use the shock below", help_text="It needs quotes, and takes the place of the shock.")
    shock_ppm = PercentField("Market shock (%)", "How far every mark moves against the defaulter.", initial=250_000)
    minutes = minutes_field("Minutes to bid", initial=2)
    self_bidders = forms.ModelMultipleChoiceField(
        Member.objects.filter(suspended_on=None, otc=True),
        label="Firms that bid for themselves",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="Simulated bidders stand in for the rest, who are not told.",
    )
    unattended = forms.BooleanField(
        label="Run unattended, following each recommendation",
        required=False,
        initial=True,
        help_text="It also rehearses a port and a hedge, on its own copy of the member's book.",
    )
    starts_at = moment_field("Start at", required=False, help_text="Leave blank to start now.")
    margin_cents = MoneyField(
        "The defaulter's margin ($)", "Leave blank for what it owed before the shock, plus 10%.", required=False
    )
    seed = forms.IntegerField(
        required=False,
        min_value=0,
        max_value=10**9,
        help_text="The same seed gives the same portfolio and bidders.",
    )
    field_order = ["member", "episode", "shock_ppm", "minutes", "self_bidders", "unattended", "starts_at", "file"]
    more_from = "starts_at"


@page(Permission.READ_HOUSE)
def drills_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return show(
        request,
        "Drills",
        [_drills_panel(request, actor), trend()],
        lead="A drill runs the same code as a real default, and changes no live balance, position or member.",
        buttons=button("Start a drill", "drill-new", primary=True, when=actor.can(Permission.OPERATE)),
        live=True,
    )


def _drills_panel(request: HttpRequest, actor: Actor) -> Panel:
    return listing(
        request,
        rows=Drill.objects.select_related("default", "member").defer("positions"),
        headers=["Drill", "Who fails", "Starts", "State", "More"],
        cells=lambda drill: _drill_cells(drill, actor),
        empty="No drill has been run.",
    )


def _drill_cells(drill: Drill, actor: Actor) -> tuple[Cell, ...]:
    return (
        f"Drill {drill.pk}",
        str(drill.member),
        drill.starts_at,
        _STATES[drill.status],
        _more_about(drill, actor),
    )


def _more_about(drill: Drill, actor: Actor) -> Cell:
    """Where to go next, or why the drill never ran."""
    if drill.default and drill.default.settled_at:
        return link("Report", "case-report", drill.default_id)
    if drill.default:
        return link("Watch", "case", drill.default_id)
    if not drill.ended and actor.can(Permission.OPERATE):
        return link("Call off", "drill-cancel", drill.pk)
    return drill.ended


@page(Permission.OPERATE)
def new_drill(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = bind(request, DrillForm)
    form.fields["file"].label = "Portfolio"
    form.fields["file"].help_text = f"Leave blank to generate one. {PORTFOLIO_COLUMNS}"
    return form_page(
        request,
        "Start a drill",
        form,
        lambda data: _start_or_schedule(data, actor),
        submit="Start the drill",
        up=link("Drills", "drills"),
        lead="Nothing real changes. As it stands, this form gives a whole drill in under a minute.",
        drill=True,
    )


def _start_or_schedule(data: Json, actor: Actor) -> HttpResponse:
    drill = drills.plan_drill(
        data["member"].code,
        holdings=read_upload(data, read_portfolio) if data["held"] else None,
        shock_ppm=0 if data["episode"] else data["shock_ppm"],
        episode=data["episode"],
        window=timedelta(minutes=data["minutes"]),
        self_bidders=[member.code for member in data["self_bidders"]],
        margin_cents=data["margin_cents"],
        seed=data["seed"],
        unattended=data["unattended"],
        starts_at=data["starts_at"],
        actor=actor,
    )
    if not drill.default:
        return redirect("drills")
    first_round = Round.objects.get(auction__lot__default=drill.default)
    return redirect("house-round", first_round.pk)


@page(Permission.OPERATE)
def cancel_drill(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    drill = get_object_or_404(Drill, pk=id)
    return confirm_page(
        request,
        f"Call off drill {id}",
        [f"It will not start at {moment_words(drill.starts_at)}, and its bidders are told."],
        lambda: drills.cancel_drill(drill, actor=actor),
        submit="Call it off",
        up=link("Drills", "drills"),
        drill=True,
    )


urlpatterns = [
    path("house/drills/", drills_list, name="drills"),
    path("house/drills/new/", new_drill, name="drill-new"),
    path("house/drills/<id:id>/cancel/", cancel_drill, name="drill-cancel"),
]
