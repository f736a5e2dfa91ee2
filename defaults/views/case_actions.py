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
    confirm_page,
    form_page,
    prose_field,
)
from common.web.pages import link, page
from defaults.models import Default
from defaults.services import book, cases, settling
from defaults.services.actions import Restate, Settle, SubstituteMonth, Suspend
from defaults.views.approvals import proposal_page
from defaults.views.cases import case_link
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
    def suspension(data: Json) -> Suspend:
        return Suspend(**data | {"member": data["member"].code, "day": data["day"].isoformat()})

    form = bind(request, DeclarationForm, initial={"day": clock.today(), "member": request.GET.get("member")})
    lead = "This is real: it suspends the member. To rehearse, start a drill instead."
    return proposal_page(
        request, actor, "Declare a default", form, suspension, up=link("Defaults", "defaults"), lead=lead
    )


@page(Permission.OPERATE)
def resources(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return form_page(
        request,
        "The defaulter's resources",
        bind(request, ResourcesForm, initial=vars(default)),
        lambda data: cases.record_resources(default, actor=actor, **data),
        submit="Save",
        up=case_link(default),
        drill=default.drill,
    )


@page(Permission.OPERATE)
def finding(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return form_page(
        request,
        "Record the finding",
        bind(request, FindingForm, initial=vars(default)),
        lambda data: cases.record_finding(default, data["finding"], actor=actor),
        submit="Record",
        up=case_link(default),
        lead="An auction is a last resort.",
        drill=default.drill,
    )


@page(Permission.OPERATE)
def rate(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return form_page(
        request,
        "Record a rate",
        bind(request, RateForm, initial={"currency": next(iter(settling.currencies_without_a_rate(default)), "")}),
        lambda data: book.record_rates(default, {data["currency"]: data["rate"]}, actor=actor),
        submit="Record",
        up=case_link(default),
        review=lambda data: [
            f"Each {data['currency']} that the defaulter pays or collects enters its loss as ${data['rate']}.",
            "Amounts that have already entered it stay as they are.",
        ],
        drill=default.drill,
    )


@page(Permission.ADVISE)
def advise(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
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
    """After settlement a flow restates the default, and so needs a second officer."""

    def review(data: Json) -> list[str]:
        verb = "receives" if data["direction"] == "in" else "pays out"
        return [
            (
                f"The {data['side']} side of the liquidating account {verb} {money_words(abs(data['amount']))}: "
                f"{data['memo']}"
            ),
            "It is posted to the ledger, and can be undone only by an opposite flow.",
        ]

    default, form = get_object_or_404(Default, pk=id), bind(request, FlowForm)
    if default.settled_at:
        return proposal_page(
            request,
            actor,
            "Record a recovery or late flow",
            form,
            lambda data: Restate(id, data["amount"], data["memo"], data["side"]),
            up=case_link(default),
            drill=default.drill,
        )
    return form_page(
        request,
        "Record a flow",
        form,
        lambda data: cases.record_flow(default, data["amount"], data["memo"], data["side"], actor=actor),
        submit="Record",
        up=case_link(default),
        review=review,
        drill=default.drill,
    )


@page(Permission.OPERATE)
def propose(
    request: HttpRequest, actor: Actor, id: int, action: type[Settle | SubstituteMonth], title: str
) -> HttpResponse:
    default, form = get_object_or_404(Default, pk=id), bind(request, forms.Form)
    return proposal_page(request, actor, title, form, lambda _: action(id), up=case_link(default), drill=default.drill)


@page(Permission.OPERATE)
def replenish(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return confirm_page(
        request,
        "Record that the fund is replenished",
        [
            "Members and the house have made good what this default took.",
            "Later defaults can again draw on whole deposits.",
        ],
        lambda: settling.record_replenishment(default, actor=actor),
        submit="Record",
        up=case_link(default),
        done="The fund is recorded as replenished.",
    )


_CASE = "house/defaults/<id:id>"
urlpatterns = [
    path("house/defaults/new/", declare, name="declare"),
    path(f"{_CASE}/resources/", resources, name="resources"),
    path(f"{_CASE}/finding/", finding, name="finding"),
    path(f"{_CASE}/rate/", rate, name="rate"),
    path(f"{_CASE}/advice/", advise, name="advise"),
    path(f"{_CASE}/flow/", flow, name="flow"),
    path(f"{_CASE}/settle/", propose, {"action": Settle, "title": "Settle"}, "settle"),
    path(f"{_CASE}/month/", propose, {"action": SubstituteMonth, "title": "Use another month's margin"}, "month"),
    path(f"{_CASE}/replenish/", replenish, name="replenish"),
]
