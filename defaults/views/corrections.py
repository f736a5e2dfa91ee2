"""The corrections of a case: which are still possible, which were made, and the form of each."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common.access import Actor, Permission
from common.days import day_words
from common.documents import Cell, Status
from common.errors import Conflict
from common.signing import Json
from common.web.forms import DayField, bind
from common.web.pages import Button, Panel, Step, button, listing, page, show
from defaults.models import Approval, Correction, Default
from defaults.services import cases, corrections
from defaults.services.correction_actions import ChangeDate, ChangeResources, FreezeLevels, WithdrawSuspension
from defaults.views.approvals import proposal_page, waiting_panel
from defaults.views.case_actions import ResourcesForm
from defaults.views.fields import ReasonForm
from defaults.views.labels import case_link
from defaults.views.lot_endings import can_be_linked, can_be_withdrawn

_POSSIBLE = Status("Possible", "info")
_RULED_OUT = Status("Ruled out", "quiet")


class DateForm(ReasonForm):
    day = DayField("The right default date")
    field_order = ["day", "reason"]


class ResourceChangeForm(ReasonForm, ResourcesForm):
    pass


@page(Permission.READ_HOUSE)
def index(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    made = listing(
        request,
        default.corrections.order_by("-id"),
        ["When", "Correction", "What changed", "Reason", "By"],
        _correction_cells,
        empty="None has been made.",
        title="Corrections made",
    )
    panels = [waiting_panel(default.approvals.filter(state=Approval.State.PENDING))]
    if not default.withdrawn_at:
        panels.append(Panel("What can be corrected", steps=_steps(default, actor)))
    return show(
        request,
        "Corrections",
        [*panels, made],
        lead="Nothing is edited. Two officers make a correction, with a reason, and those affected are told.",
        up=case_link(default),
        drill=default.drill,
    )


def _correction_cells(correction: Correction) -> tuple[Cell, ...]:
    return correction.at, correction.get_kind_display(), correction.text, correction.reason, correction.corrected_by


def _steps(default: Default, actor: Actor) -> list[Step]:
    def step(mistake: str, remedy: list[Button], obstacle: str = "") -> Step:
        if obstacle:
            return Step(_RULED_OUT, f"{mistake} {obstacle}")
        return Step(_POSSIBLE, mistake, remedy if actor.can(Permission.OPERATE) else [])

    irreversible = corrections.what_is_irreversible(default)
    too_late = f"It is too late to correct that. {irreversible}" if irreversible else ""
    steps = [
        step(
            "Was the wrong member suspended?",
            button("Withdraw the suspension", "withdraw-suspension", default.pk),
            obstacle="A drill suspends nobody." if default.drill else too_late,
        ),
        step("Is the default date wrong?", button("Change the date", "change-date", default.pk), obstacle=too_late),
        step("Are the margin or the other assets wrong?", button("Change the resources", "resources", default.pk)),
        step(
            "Were the levels frozen from wrong margins?",
            button("Freeze the levels again", "freeze-levels", default.pk),
            obstacle=_refusal(cases.require_not_closed, default)
            or _refusal(corrections.require_levels_can_change, default),
        ),
    ]
    for auction in default.auctions.select_related("lot__default").prefetch_related("rounds"):
        if can_be_withdrawn(auction):
            mistake = f"Was {auction.name} opened with the wrong NAV or positions?"
            steps.append(step(mistake, button("Withdraw the lot", "lot-withdraw", auction.pk)))
        if can_be_linked(auction):
            mistake = f"{auction.name} was loaded before lots were linked to the book."
            steps.append(step(mistake, button("Link it to the book", "lot-link", auction.pk)))
    return steps


def _refusal(check: Callable[[Default], None], default: Default) -> str:
    """The check's own words, or nothing if it passes."""
    try:
        check(default)
    except Conflict as refusal:
        return refusal.message
    return ""


@page(Permission.OPERATE)
def withdraw_suspension(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return proposal_page(
        request,
        actor,
        title="Withdraw the suspension",
        form=bind(request, ReasonForm),
        action=lambda data: WithdrawSuspension(default.pk, reason=data["reason"]),
        up=case_link(default),
        lead=f"Only if {default.member} should never have been suspended. It ends this case.",
        drill=default.drill,
    )


@page(Permission.OPERATE)
def change_date(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return proposal_page(
        request,
        actor,
        title="Change the default date",
        form=bind(request, DateForm, initial={"day": default.date}),
        action=lambda data: ChangeDate(default.pk, day=data["day"].isoformat(), reason=data["reason"]),
        up=case_link(default),
        lead=f"The date on record is {day_words(default.date)}. Levels come from the margins of the month before it.",
        drill=default.drill,
    )


@page(Permission.OPERATE)
def resources(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    recorded = {
        "margin_cents": default.margin_cents,
        "customer_margin_cents": default.customer_margin_cents,
        "other_assets_cents": default.other_assets_cents,
    }

    def action(data: Json) -> ChangeResources:
        return ChangeResources(
            default.pk,
            margin_cents=data["margin_cents"],
            customer_margin_cents=data["customer_margin_cents"],
            other_assets_cents=data["other_assets_cents"],
            reason=data["reason"],
        )

    lead = "These are the figures on record."
    return proposal_page(
        request,
        actor,
        title="Change the defaulter's resources",
        form=bind(request, ResourceChangeForm, initial=recorded),
        action=action,
        up=case_link(default),
        lead=f"{lead} Changing them restates the settlement." if default.settled_at else lead,
        drill=default.drill,
    )


@page(Permission.OPERATE)
def freeze_levels(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return proposal_page(
        request,
        actor,
        title="Freeze the levels again",
        form=bind(request, ReasonForm),
        action=lambda data: FreezeLevels(default.pk, reason=data["reason"]),
        up=case_link(default),
        lead=f"From the margins of {default.margin_month:%B %Y} as they are now on record, so correct those first.",
        buttons=button("Import margins", "margins-import", when=not default.drill),
        drill=default.drill,
    )


urlpatterns = [
    path("house/defaults/<id:id>/corrections/", index, name="case-corrections"),
    path("house/defaults/<id:id>/corrections/suspension/", withdraw_suspension, name="withdraw-suspension"),
    path("house/defaults/<id:id>/corrections/date/", change_date, name="change-date"),
    path("house/defaults/<id:id>/corrections/levels/", freeze_levels, name="freeze-levels"),
    path("house/defaults/<id:id>/resources/", resources, name="resources"),
]
