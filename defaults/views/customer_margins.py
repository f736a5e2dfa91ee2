"""Each customer's part of a failed member's customer margin, which goes with it when it is ported."""

from collections import Counter
from collections.abc import Sequence

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from common.access import Actor, Permission
from common.changes import Changes
from common.documents import Cell, Money, Status
from common.money import money_words
from common.signing import Json
from common.tables import MONEY, TEXT, Column, Row
from common.web.forms import MoneyField, bind, form_page
from common.web.imports import import_page
from common.web.pages import Panel, button, link, listing, page
from defaults.models import Default, Port
from defaults.services import cases, ports
from defaults.views.fields import SuggestingInput
from defaults.views.labels import case_link
from members.models import Side

_COLUMNS = (Column("customer_id", TEXT, aliases=("customer",)), Column("margin", MONEY))


class CustomerMarginForm(forms.Form):
    customer_id = forms.CharField(label="Customer ID", max_length=200)
    margin_cents = MoneyField("Its margin ($)", "As the risk system reports it. It replaces any figure on record.")


def positions_by_customer(default: Default) -> Counter[str]:
    """How many positions each customer ID still has with the failed member."""
    positions = cases.book_of(default).positions(Side.CUSTOMER)
    return Counter(held.holder.customer_id for held in positions if held.holder.customer_id)


@page(Permission.OPERATE)
def customer_margins(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    holders = positions_by_customer(default)
    form = bind(request, CustomerMarginForm, initial={"customer_id": request.GET.get("customer")})
    form.fields["customer_id"].widget = SuggestingInput(dict.fromkeys(sorted(holders), ""))

    def save(data: Json) -> HttpResponse:
        ports.record_customer_margins(default, {data["customer_id"]: data["margin_cents"]}, actor=actor)
        return redirect("customer-margins", id)

    return form_page(
        request,
        "Customers' margins",
        form,
        save,
        submit="Record",
        up=case_link(default),
        done="The customer's margin is recorded.",
        lead="A customer's part of the customer margin goes with it when it is ported.",
        buttons=[*button("Load a table", "customer-margins-import", id), *button("Offer a port", "port-new", id)],
        panels=[_parts_panel(request, default, holders)],
        drill=default.drill,
    )


def _parts_panel(request: HttpRequest, default: Default, holders: Counter[str]) -> Panel:
    parts = default.customer_parts_cents
    ported = set(default.ports.filter(state=Port.State.DONE).values_list("customer_id", flat=True))

    def cells(customer_id: str) -> tuple[Cell, ...]:
        if customer_id in ported:
            state = Status("Ported", "good")
        elif customer_id not in holders:
            state = Status("Holds nothing", "quiet")
        elif customer_id in parts:
            state = Status("Reported", "good")
        else:
            state = Status("Not reported", "warn")
        margin = Money(parts[customer_id]) if customer_id in parts else None
        return customer_id, state, holders[customer_id], margin

    return listing(
        request,
        sorted({*holders, *parts}),
        ["Customer ID", "State", "Positions", "Margin"],
        cells,
        empty=f"{default.member_id} holds nothing under a customer ID.",
        title="On record",
        facts=[
            ("The customer margin", Money(default.customer_margin_cents)),
            ("Reported by customer", Money(sum(parts.values()))),
        ],
    )


@page(Permission.OPERATE)
def import_customer_margins(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)

    def save(rows: Sequence[Row]) -> Changes:
        parts = {row["customer_id"]: row["margin"] for row in rows}
        ports.record_customer_margins(default, parts, actor=actor)
        return _changes(default.customer_parts_cents, parts)

    return import_page(
        request,
        "Load customers' margins",
        _COLUMNS,
        save,
        up=link("Customers' margins", "customer-margins", id),
        drill=default.drill,
        unique=("customer_id",),
    )


def _changes(before: dict[str, int], loaded: dict[str, int]) -> Changes:
    changes = Changes()
    for customer_id, cents in loaded.items():
        if customer_id not in before:
            changes.added += 1
        elif before[customer_id] == cents:
            changes.unchanged += 1
        else:
            changes.corrections.append(f"{customer_id}: {money_words(cents)}, from {money_words(before[customer_id])}")
    return changes


urlpatterns = [
    path("house/defaults/<id:id>/customer-margins/", customer_margins, name="customer-margins"),
    path("house/defaults/<id:id>/customer-margins/import/", import_customer_margins, name="customer-margins-import"),
]
