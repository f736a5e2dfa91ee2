"""Part payments, and reversing what was recorded by mistake."""

from collections.abc import Sequence

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from common.access import Actor, Permission
from common.days import day_words, moment_words
from common.documents import Cell, Link, Table
from common.money import money_words, parse_money
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import DecimalField, bind, form_page, prose_field
from common.web.pages import Panel, button, link, page
from contracts.models import UNSETTLED, Payment
from contracts.reports import record_words
from contracts.services import payment_records, payments


class PartForm(forms.Form):
    amount = DecimalField("Amount paid", "Without a sign.")


class ReversalForm(forms.Form):
    record = forms.TypedChoiceField(label="What was recorded by mistake", coerce=int, empty_value=None, required=False)
    reason = prose_field("Why", "The member is told this.")


def payment_title(payment: Payment) -> str:
    return f"{payment.member_id}, {payment.currency}, {day_words(payment.day)}"


def _page_of(payment: Payment) -> Link:
    return link(payment_title(payment), "payment", payment.pk)


def records_panel(payment: Payment, actor: Actor) -> Panel:
    rows: list[Sequence[Cell]] = [
        (record.at, record_words(record, payment.member_id), record.recorded_by, record.reason)
        for record in payment_records.history(payment)
    ]
    operates = actor.can(Permission.OPERATE)
    payable = payment.state in UNSETTLED and not payment.member.suspended_on
    reversible = payment.state != Payment.State.LIQUIDATED and bool(payment_records.standing(payment))
    buttons = button("Record a part payment", "payment-part", payment.pk, when=operates and payable)
    buttons += button("Reverse a payment", "payment-reverse", payment.pk, when=operates and reversible)
    table = Table(["When", "What", "Recorded by", "Why"], rows, empty="Nothing is recorded as paid.")
    return Panel("What is recorded", table=table, buttons=buttons)


@page(Permission.OPERATE)
def record_part(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    payment = get_object_or_404(Payment, pk=id)

    def record(data: Json) -> Payment:
        return payments.record_part(payment, parse_money(data["amount"], payment.currency), actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            after = record(data)
            part = payment_records.standing(after)[-1]
            return [f"{record_words(part, after.member_id)}.", f"Afterwards: {_left(after)}"]

    form = bind(request, PartForm)
    form.fields["amount"].label = f"Amount paid ({payment.currency})"
    return form_page(
        request,
        "Record a part payment",
        form,
        record,
        submit="Record as paid",
        up=_page_of(payment),
        done="The part payment is recorded.",
        review=review,
        lead=_left(payment),
    )


def _left(payment: Payment) -> str:
    return payments.left_words(payment, payment.member_id)


@page(Permission.OPERATE)
def reverse(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    payment = get_object_or_404(Payment, pk=id)

    def undo(data: Json) -> Payment:
        return payments.reverse(payment, data["reason"], record_id=data["record"], actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            return _effects_of_reversal(payment, after=undo(data))

    form = bind(request, ReversalForm)
    form.fields["record"].choices = _reversal_choices(payment)
    return form_page(
        request,
        "Reverse a payment",
        form,
        undo,
        submit="Reverse it",
        up=_page_of(payment),
        done="The payment is reversed.",
        review=review,
        lead="This corrects the record, and moves no money. The amount is due again.",
    )


def _reversal_choices(payment: Payment) -> list[tuple[int | str, str]]:
    choices: list[tuple[int | str, str]] = [("", "All that is recorded as paid")]
    for record in payment_records.standing(payment):
        if record.pk:
            choices.append((record.pk, f"{record_words(record, payment.member_id)} ({moment_words(record.at)})"))
    return choices


def _effects_of_reversal(before: Payment, after: Payment) -> list[str]:
    member = after.member_id
    undone = money_words(abs(after.outstanding - before.outstanding), after.currency)
    effects = [f"{undone} no longer counts as paid, and {member} is told why.", f"Afterwards: {_left(after)}"]
    if after.member.suspended_on:
        effects.append(f"{member} is suspended, so this goes through its liquidating account. That cannot be reversed.")
    if after.amount < 0:
        effects.append(f"What the house has since paid {member} stands, and so does any backloaded trade it accepted.")
    return effects
