"""The end of a case: closing it, paying out what it leaves, and making good the fund."""

from collections import Counter
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common.access import Actor, Permission
from common.documents import Cell, Money, Status, Table
from common.money import money_words
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import bind, form_page
from common.web.pages import Panel, page, show
from defaults.models import Default
from defaults.services import cases, closing, fund
from defaults.services.closing import Payable
from defaults.services.exit_actions import CloseCase
from defaults.views.approvals import proposal_page
from defaults.views.labels import case_link

_WHEN_PAYABLE = "What segregated longs bring is payable as it arises, and a surplus once the case is closed."


class PayoutForm(forms.Form):
    payable = forms.ChoiceField(
        label="What has been paid",
        error_messages={"invalid_choice": "What is payable has changed. Check the amount, and choose again."},
    )


class ReplenishmentForm(forms.Form):
    member = forms.ChoiceField(label="Who has made it good", required=False)


@page(Permission.OPERATE)
def close_case(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    return proposal_page(
        request,
        actor,
        title="Close the case",
        form=bind(request, forms.Form),
        action=lambda _: CloseCase(default.pk),
        up=case_link(default),
        drill=default.drill,
    )


@page(Permission.OPERATE)
def payout(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    payables = closing.payables(default)
    # A choice names its amount, so that no more is recorded as paid than the officer saw.
    unpaid = {f"{each.payee}:{each.unpaid_cents}:{each.customer_id}": each for each in payables if each.unpaid_cents}
    frame: dict[str, Any] = {"up": case_link(default), "lead": _WHEN_PAYABLE, "drill": default.drill}
    if not unpaid:
        return show(request, "Record a payout", [_payables_panel(payables)], **frame)

    asked_for = (request.GET.get("payee"), request.GET.get("customer", ""))
    chosen = next((key for key, each in unpaid.items() if (each.payee, each.customer_id) == asked_for), None)
    form = bind(request, PayoutForm, initial={"payable": chosen})
    form.fields["payable"].choices = [(key, _unpaid_words(each)) for key, each in unpaid.items()]

    def record(data: Json) -> None:
        payable = unpaid[data["payable"]]
        closing.record_payout(default, payable.payee, payable.customer_id, actor=actor)

    def review(data: Json) -> list[str]:
        return [
            f"{_unpaid_words(unpaid[data['payable']])}.",
            "You record that the house has paid all of it. It is posted to the ledger, and cannot be undone.",
        ]

    return form_page(
        request,
        "Record a payout",
        form,
        record,
        submit="Record",
        done="The payout is recorded.",
        review=review,
        panels=[_payables_panel(payables)],
        **frame,
    )


def _unpaid_words(payable: Payable) -> str:
    return f"{payable.words}: {money_words(payable.unpaid_cents)}"


def _payables_panel(payables: list[Payable]) -> Panel:
    rows: list[tuple[Cell, ...]] = [
        (each.words, Money(each.amount_cents), Money(each.paid_cents), Money(each.unpaid_cents)) for each in payables
    ]
    table = Table(["Payee", "In all", "Paid", "The house has still to pay"], rows, empty="Nothing is payable.")
    is_all_paid = payables and not any(each.unpaid_cents for each in payables)
    return Panel("What the house pays out", table=table, status=Status("All paid", "good") if is_all_paid else None)


@page(Permission.OPERATE)
def replenish(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    fund.latest_settlement(default)  # refuses a default that has taken nothing yet
    owed = +fund.unreplenished(default)
    active = cases.active_members()
    payers = sorted(active.intersection(owed))
    form = bind(request, ReplenishmentForm, initial={"member": request.GET.get("member")})
    form.fields["member"].choices = [
        ("", "Every active member, and the house"),
        *((code, f"{code} alone: {money_words(owed[code])}") for code in payers),
    ]

    def record(data: Json) -> None:
        fund.record_replenishment(default, member=data["member"] or None, actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            record(data)
        if member := data["member"]:
            made_good = f"{member} has made good {money_words(owed[member])} of its deposit, and is told."
        else:
            total = money_words(sum(owed[code] for code in payers))
            made_good = f"Members have made good {total} of their deposits, and the house its own contribution."
        return [made_good, "Later defaults can again draw on what is made good. This cannot be undone."]

    return form_page(
        request,
        "Record a replenishment",
        form,
        record,
        submit="Record",
        up=case_link(default),
        done="The replenishment is recorded.",
        review=review,
        panels=[_unreplenished_panel(owed, active)],
        drill=default.drill,
    )


def _unreplenished_panel(owed: Counter[str], active: set[str]) -> Panel:
    rows: list[tuple[Cell, ...]] = [
        (code if code in active else f"{code}, suspended", Money(owed[code])) for code in sorted(owed)
    ]
    table = Table(
        ["Member", "It has to make good"],
        rows,
        total=("Total", Money(owed.total())) if rows else None,
        empty="No member has anything to make good for this default.",
    )
    return Panel("What this default took from deposits", table=table)


urlpatterns = [
    path("house/defaults/<id:id>/close/", close_case, name="case-close"),
    path("house/defaults/<id:id>/payout/", payout, name="payout"),
    path("house/defaults/<id:id>/replenish/", replenish, name="replenish"),
]
