"""The day's settlement, as the house runs it."""

from collections.abc import Iterator, Sequence
from datetime import date
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common import clock
from common.access import READERS, Actor, Permission
from common.days import DAY, Calendar, day_words, month_before, month_end
from common.documents import Cell, Link, Money, Status, Table
from common.errors import NotFound
from common.models import Closure
from common.money import cash_words, money_words
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import CodeField, DecimalField, PercentField, bind, form_page
from common.web.pages import Button, Panel, button, link, listing, page, show, url
from contracts import cycle
from contracts.cycle.exercising import missing_values
from contracts.failures import STEPS
from contracts.kinds.outcomes import Wanted
from contracts.models import UNSETTLED, Payment, Postponement
from contracts.reports import exposures_table, payment_status
from contracts.services import failures, payments, requirements
from contracts.views.calendar import closure, early_debit, move, settlement_link
from contracts.views.forms import DecisionForm, asked_day, day_buttons, decision_in
from contracts.views.payment_records import payment_title, record_part, records_panel, reverse

_LATEST_CHANGES = 20  # of each sort, to the calendar


class PaidForm(forms.Form):
    paid = forms.TypedMultipleChoiceField(
        label="What has been paid", coerce=int, widget=forms.CheckboxSelectMultiple({"class": "listed"})
    )


class StepForm(DecisionForm):
    sold = CodeField("Withheld currency that was sold")
    buyer = CodeField("Collecting member that bought in", "Leave blank if the house did.", required=False)
    quantity = DecimalField("Amount bought in", "Leave blank for all that is unpaid.", required=False)
    amount = DecimalField("Cost, or proceeds")
    currency = CodeField("In the currency", initial="USD")
    rate = PercentField("Yearly rate of interest (%)")


STEP_FIELDS = {
    "sell": ("sold", "amount", "currency"),
    "buy_in": ("buyer", "quantity", "amount", "currency"),
    "interest": ("rate",),
}


def _amount(payment: Payment) -> str:
    """What is outstanding or, once nothing is, the whole amount."""
    return cash_words(-(payment.outstanding or payment.amount), payment.member_id, payment.currency)


def alerts(actor: Actor) -> Iterator[Panel]:
    """What needs an operator. The console's first page shows these too."""
    operates = actor.can(Permission.OPERATE)
    missed = list(cycle.missed_payments().filter(member__suspended_on=None))
    if missed:
        yield _missed_payments(missed, operates=operates)
    missing = missing_values(clock.today(), Closure.calendar())
    if missing:
        yield _missing_values(missing, operates=operates)


def _missed_payments(missed: Sequence[Payment], *, operates: bool) -> Panel:
    rows: list[Sequence[Cell]] = []
    for payment in missed:
        member = link(payment.member_id, "payment", payment.pk)
        unpaid = Money(-payment.outstanding, payment.currency)
        declare = Link("Declare a default", f"{url('declare')}?{urlencode({'member': payment.member_id})}")
        rows.append((member, unpaid, payment.due_at, declare if operates else None))
    return Panel(
        "Missed payments",
        table=Table(["Member", "Unpaid", "Was due", "If it does not pay"], rows),
        buttons=button("Record payments", "paid", when=operates),
        urgent=True,
    )


def _missing_values(missing: Sequence[Wanted], *, operates: bool) -> Panel:
    rows: list[Sequence[Cell]] = []
    for wanted in missing:
        record = Link("Record it", f"{url('value-new')}?{urlencode(wanted._asdict())}")
        rows.append((wanted.underlying, wanted.day, wanted.settlement, record if operates else None))
    return Panel("Waiting for a value", table=Table(["Underlying", "For", "At the", "Action"], rows), urgent=True)


@page(Permission.READ_HOUSE)
def settlement(request: HttpRequest, actor: Actor) -> HttpResponse:
    calendar = Closure.calendar()
    day = calendar.on_or_after(asked_day(request))
    operates = actor.can(Permission.OPERATE)
    panels = [
        *alerts(actor),
        _payments_of(request, day, calendar),
        Panel(
            "Still to be margined",
            paragraphs=["A negative amount is owed by the member."],
            table=exposures_table(requirements.exposures()),
            buttons=button("Require an early debit", "early-debit", when=operates),
        ),
        _calendar_changes(operates=operates),
    ]
    buttons = button("Record payments", "paid", primary=True, when=operates)
    return show(request, "Daily settlement", panels, buttons=buttons)


def _payments_of(request: HttpRequest, day: date, calendar: Calendar) -> Panel:
    now = clock.now()

    def cells(payment: Payment) -> Sequence[Cell]:
        return (
            Link(payment.member_id, f"{url('report-of', payment.member_id)}?day={day}"),
            payment.get_account_display(),
            link(_amount(payment), "payment", payment.pk),
            payment.due_at,
            payment_status(payment, now),
        )

    return listing(
        request,
        Payment.objects.filter(day=day),
        ["Member", "Account", "Amount", "By", "State"],
        cells,
        empty="Nothing settles on this day." if day <= clock.today() else "Payments are netted as the day begins.",
        title=f"Payments of {day_words(day)}",
        buttons=day_buttons(day, calendar),
    )


def _calendar_changes(*, operates: bool) -> Panel:
    rows: list[Sequence[Cell]] = []
    for closed in Closure.objects.order_by("-day")[:_LATEST_CHANGES]:
        rows.append((closed.day, "The house is closed", closed.reason))
    for moved in Postponement.objects.select_related("series").order_by("-id")[:_LATEST_CHANGES]:
        what = f"{moved.series or 'Everything'} moves to {day_words(moved.to_day)}"
        rows.append((moved.from_day, what, moved.decision))
    buttons = button("Move a settlement", "move", when=operates)
    buttons += button("Add a closure", "closure", when=operates)
    table = Table(["Day", "Change", "Why"], rows, empty="There are none.")
    return Panel("Changes to the calendar", table=table, buttons=buttons)


@page(Permission.OPERATE)
def record_paid(request: HttpRequest, actor: Actor) -> HttpResponse:
    unpaid = Payment.objects.filter(state__in=UNSETTLED, member__suspended_on=None).order_by("day", "member_id")
    labels = {
        payment.pk: f"{_amount(payment)} ({payment.get_account_display().lower()} account, {day_words(payment.day)})"
        for payment in unpaid
    }
    form = bind(request, PaidForm)
    form.fields["paid"].choices = list(labels.items())
    lead = "The house pays a member only once that member has met its own obligations."
    return form_page(
        request,
        "Record payments",
        form,
        lambda data: payments.record_paid(data["paid"], actor=actor),
        submit="Record as paid",
        up=settlement_link(),
        done="The payments are recorded.",
        review=lambda data: [labels[id] for id in data["paid"]],
        lead=lead if labels else "Nothing is unpaid.",
    )


@page(Permission.READ_HOUSE)
def payment_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    payment = get_object_or_404(Payment, pk=id)
    facts: list[tuple[str, Cell]] = [
        ("The house pays" if payment.amount > 0 else "The member pays", Money(abs(payment.amount), payment.currency)),
        ("Outstanding", Money(abs(payment.outstanding), payment.currency)),
        ("Due", payment.due_at),
    ]
    panels = [
        Panel(f"{payment.get_account_display()} account", status=payment_status(payment, clock.now()), facts=facts),
        records_panel(payment, actor),
    ]
    if failures.is_failure(payment):
        panels.append(_failure(payment, actor))
    return show(request, payment_title(payment), panels, up=settlement_link())


def _failure(payment: Payment, actor: Actor) -> Panel:
    taken = [(step.day, step.text, step.decision) for step in payment.steps.all()]
    possible = failures.next_steps(payment) if actor.can(Permission.OPERATE) else []
    return Panel(
        "A late payment in a foreign currency",
        table=Table(["Day", "Step", "Decision"], taken, empty="No step has been taken."),
        buttons=[Button(STEPS[step], url("failure-step", payment.pk, step)) for step in possible],
        notes=[Status(flag, "warn") for flag in failures.flags(payment)],
    )


@page(Permission.OPERATE)
def failure_step(request: HttpRequest, actor: Actor, id: int, step: str) -> HttpResponse:
    if step not in STEPS:
        raise NotFound("There is no such step.")
    payment = get_object_or_404(Payment, pk=id)
    asked_for = STEP_FIELDS.get(step, ())

    def take(data: Json) -> str:
        figures = failures.Figures.of(payment, **{name: data[name] for name in asked_for})
        return failures.take_step(payment, step, figures, decision_in(data), actor=actor).text

    def review(data: Json) -> list[str]:
        with rolled_back():
            return [take(data)]

    form = bind(request, StepForm)
    for name in set(form.fields).difference(asked_for, DecisionForm.base_fields):
        del form.fields[name]
    up = link(f"{payment.member_id}, {money_words(abs(payment.amount), payment.currency)}", "payment", id)
    return form_page(request, STEPS[step], form, take, submit="Record", up=up, review=review)


@page(*READERS)
def fund(request: HttpRequest, actor: Actor) -> HttpResponse:
    month = asked_day(request, month_before(clock.today())).replace(day=1)
    rows: list[Sequence[Cell]] = [
        (
            str(share.member),
            share.average_contracts,
            Money(share.share_cents),
            Money(share.member.deposit_cents),
            Money(share.shortfall_cents),
        )
        for share in requirements.fund_shares(month)
        if actor.member in (None, share.member.code)
    ]
    table = Table(
        ["Member", "Average open contracts", "Share of the fund", "On deposit", "Short by"],
        rows,
        empty="There is no active member.",
    )
    months = [
        Button("Previous month", f"?day={month_before(month)}"),
        Button("Next month", f"?day={month_end(month) + DAY}"),
    ]
    lead = (
        "Shares follow each member's daily average of open contracts. "
        "An OTC contract counts as a hundredth of a listed one."
    )
    return show(request, "Clearing fund", [Panel(f"From {month:%B %Y}", table=table, buttons=months)], lead=lead)


urlpatterns = [
    path("house/book/", settlement, name="settlement"),
    path("house/book/paid/", record_paid, name="paid"),
    path("house/book/payments/<id:id>/", payment_page, name="payment"),
    path("house/book/payments/<id:id>/part/", record_part, name="payment-part"),
    path("house/book/payments/<id:id>/reverse/", reverse, name="payment-reverse"),
    path("house/book/payments/<id:id>/<slug:step>/", failure_step, name="failure-step"),
    path("house/book/move/", move, name="move"),
    path("house/book/early-debit/", early_debit, name="early-debit"),
    path("house/book/closure/", closure, name="closure"),
    path("book/fund/", fund, name="fund"),
]
