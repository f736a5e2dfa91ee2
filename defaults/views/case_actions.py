"""What an officer or the committee records on a default."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common import clock
from common.access import Actor, Permission
from common.money import money_words
from common.signing import Json
from common.web.forms import (
    CodeField,
    DayField,
    DecimalField,
    MoneyField,
    SignedAmountForm,
    bind,
    form_page,
    prose_field,
)
from common.web.pages import link, page
from defaults.models import Default
from defaults.services import cases, settling
from defaults.services.actions import Restate, Settle, SubstituteMonth, Suspend
from defaults.services.committee import cases_for
from defaults.services.exit_actions import RecordRates
from defaults.views.approvals import proposal_page
from defaults.views.labels import case_link
from members.models import Member, Side


class ResourcesForm(forms.Form):
    margin_cents = MoneyField("Its own margin ($)")
    customer_margin_cents = MoneyField("Customer margin ($)", "Never used for the firm's debts.", initial=0)
    other_assets_cents = MoneyField("Its other assets ($)", initial=0)


class DeclarationForm(ResourcesForm):
    member = forms.ModelChoiceField(Member.objects.filter(suspended_on=None), empty_label="Choose a member")
    day = DayField("Default date")
    reason = prose_field("Reason")
    field_order = ["member", "day", "reason"]


class RateForm(forms.Form):
    currency = CodeField("Currency")
    rate = DecimalField("Dollars a unit")


class FindingForm(forms.Form):
    finding = prose_field("Why no other close-out is feasible")


class AdviceForm(forms.Form):
    text = prose_field("Your advice", "On the lots, an outlier, or voiding a round. It cannot be changed afterwards.")


class FlowForm(SignedAmountForm):
    memo = forms.CharField(label="What it is for", max_length=200)
    direction = forms.ChoiceField(
        label="The liquidating account",
        choices=[("", "Choose"), ("out", "Pays out: a cost or a loss"), ("in", "Receives: proceeds or a recovery")],
    )
    amount = MoneyField("Amount ($)")
    side = forms.ChoiceField(choices=Side.choices)


@page(Permission.OPERATE)
def declare(request: HttpRequest, actor: Actor) -> HttpResponse:
    initial = {"day": clock.today(), "member": request.GET.get("member")}
    return proposal_page(
        request,
        actor,
        title="Declare a default",
        form=bind(request, DeclarationForm, initial=initial),
        action=_suspension,
        up=link("Defaults", "defaults"),
        lead="This is real: it suspends the member. To rehearse, start a drill instead.",
    )


def _suspension(data: Json) -> Suspend:
    return Suspend(
        member=data["member"].code,
        day=data["day"].isoformat(),
        margin_cents=data["margin_cents"],
        customer_margin_cents=data["customer_margin_cents"],
        other_assets_cents=data["other_assets_cents"],
        reason=data["reason"],
    )


@page(Permission.OPERATE)
def finding(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return form_page(
        request,
        "Record the finding",
        bind(request, FindingForm, initial={"finding": default.finding}),
        lambda data: cases.record_finding(default, data["finding"], actor=actor),
        submit="Record",
        up=case_link(default),
        lead="An auction is a last resort.",
        drill=default.drill,
    )


@page(Permission.OPERATE)
def rate(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    needed = settling.currencies_without_a_rate(default)
    return proposal_page(
        request,
        actor,
        title="Record a rate",
        form=bind(request, RateForm, initial={"currency": needed[0] if needed else ""}),
        action=lambda data: RecordRates(default.pk, rates={data["currency"]: format(data["rate"], "f")}),
        up=case_link(default),
        lead=f"A rate is still needed for {', '.join(needed)}." if needed else "",
        drill=default.drill,
    )


@page(Permission.ADVISE)
def advise(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(cases_for(actor), pk=id)
    return form_page(
        request,
        "Record advice",
        bind(request, AdviceForm),
        lambda data: cases.record_advice(default, data["text"], actor=actor),
        submit="Record",
        up=case_link(default),
        done="Your advice is recorded.",
        drill=default.drill,
    )


@page(Permission.OPERATE)
def flow(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    if default.settled_at:
        return _restatement_page(request, actor, default)
    return form_page(
        request,
        "Record a flow",
        bind(request, FlowForm),
        lambda data: cases.record_flow(default, data["amount"], data["memo"], data["side"], actor=actor),
        submit="Record",
        up=case_link(default),
        review=_flow_effects,
        drill=default.drill,
    )


def _flow_effects(data: Json) -> list[str]:
    verb = "receives" if data["direction"] == "in" else "pays out"
    amount = money_words(abs(data["amount"]))
    return [
        f"The {data['side']} side of the liquidating account {verb} {amount}: {data['memo']}",
        "It is posted to the ledger, and can be undone only by an opposite flow.",
    ]


def _restatement_page(request: HttpRequest, actor: Actor, default: Default) -> HttpResponse:
    """After settlement a flow restates the default, and so needs a second officer."""
    return proposal_page(
        request,
        actor,
        title="Record a recovery or late flow",
        form=bind(request, FlowForm),
        action=lambda data: Restate(default.pk, amount_cents=data["amount"], memo=data["memo"], side=data["side"]),
        up=case_link(default),
        drill=default.drill,
    )


@page(Permission.OPERATE)
def settle(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return proposal_page(
        request,
        actor,
        title="Settle",
        form=bind(request, forms.Form),
        action=lambda _: Settle(default.pk),
        up=case_link(default),
        drill=default.drill,
    )


@page(Permission.OPERATE)
def substitute_month(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return proposal_page(
        request,
        actor,
        title="Use another month's margin",
        form=bind(request, forms.Form),
        action=lambda _: SubstituteMonth(default.pk),
        up=case_link(default),
        drill=default.drill,
    )


urlpatterns = [
    path("house/defaults/new/", declare, name="declare"),
    path("house/defaults/<id:id>/finding/", finding, name="finding"),
    path("house/defaults/<id:id>/rate/", rate, name="rate"),
    path("house/defaults/<id:id>/advice/", advise, name="advise"),
    path("house/defaults/<id:id>/flow/", flow, name="flow"),
    path("house/defaults/<id:id>/settle/", settle, name="settle"),
    path("house/defaults/<id:id>/month/", substitute_month, name="month"),
]
