"""The day's settlement, as the house runs it."""

from collections.abc import Iterator, Sequence
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common import clock
from common.access import READERS, Actor, Permission
from common.days import DAY, day_words, month_before, month_end
from common.documents import Cell, Link, Money, Status, Table
from common.errors import NotFound
from common.models import Closure
from common.money import cash_words, money_words
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import CodeField, DayField, DecimalField, PercentField, bind, form_page, prose_field
from common.web.pages import Button, Panel, button, link, listing, page, show, url
from contracts import cycle
from contracts.cycle.exercising import missing_values
from contracts.failures import STEPS
from contracts.models import UNSETTLED, Payment, Postponement
from contracts.reports import exposures_table, payment_status
from contracts.services import failures, payments, requirements
from contracts.services.series import get_series
from contracts.views.forms import DecisionForm, asked_day, decision_in


class PaidForm(forms.Form):
    paid = forms.TypedMultipleChoiceField(
        label="What has been paid", coerce=int, widget=forms.CheckboxSelectMultiple({"class": "listed"})
    )


class MoveForm(DecisionForm):
    from_day = DayField("Settlement that is due on")
    to_day = DayField("Moves to")
    series = forms.CharField(
        label="Only for the series", required=False, max_length=300, help_text="Leave blank for the whole day."
    )


class EarlyDebitForm(DecisionForm):
    member = CodeField("Member code")
    currency = CodeField("Currency")
    day = DayField("Its settlement date")


class ClosureForm(forms.Form):
    day = DayField("Day")
    reason = prose_field("Reason")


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


def _settlement() -> Link:
    return link("Daily settlement", "settlement")


def _amount(payment: Payment) -> str:
    return cash_words(-(payment.outstanding or payment.amount), payment.member_id, payment.currency)


def alerts(actor: Actor) -> Iterator[Panel]:
    """What needs an operator. The console's first page shows these too."""
    operates = actor.can(Permission.OPERATE)
    missed: list[Sequence[Cell]] = [
        (
            link(p.member_id, "payment", p.pk),
            Money(-p.outstanding, p.currency),
            p.due_at,
            Link("Declare a default", f"{url('declare')}?{urlencode({'member': p.member_id})}") if operates else None,
        )
        for p in cycle.missed_payments().filter(member__suspended_on=None)
    ]
    if missed:
        table = Table(["Member", "Unpaid", "Was due", "If it does not pay"], missed)
        yield Panel(
            "Missed payments", table=table, buttons=button("Record payments", "paid", when=operates), urgent=True
        )
    missing: list[Sequence[Cell]] = [
        (
            w.underlying,
            w.day,
            w.settlement,
            Link("Record it", f"{url('value-new')}?{urlencode(w._asdict())}") if operates else None,
        )
        for w in missing_values(clock.today(), Closure.calendar())
    ]
    if missing:
        yield Panel("Waiting for a value", table=Table(["Underlying", "For", "At the", "Action"], missing), urgent=True)


@page(Permission.READ_HOUSE)
def settlement(request: HttpRequest, actor: Actor) -> HttpResponse:
    calendar, now, operates = Closure.calendar(), clock.now(), actor.can(Permission.OPERATE)
    day = calendar.on_or_after(asked_day(request))
    days = listing(
        request,
        Payment.objects.filter(day=day),
        ["Member", "Account", "Amount", "By", "State"],
        lambda p: (
            Link(p.member_id, f"{url('report-of', p.member_id)}?day={day}"),
            p.get_account_display(),
            link(_amount(p), "payment", p.pk),
            p.due_at,
            payment_status(p, now),
        ),
        empty="Nothing settles on this day." if day <= clock.today() else "Payments are netted as the day begins.",
        title=f"Payments of {day_words(day)}",
        buttons=[
            Button(f"{label} day", f"?day={calendar.add(day, step)}") for label, step in (("Previous", -1), ("Next", 1))
        ],
    )
    changes: list[Sequence[Cell]] = [
        (c.day, "The house is closed", c.reason) for c in Closure.objects.order_by("-day")[:20]
    ]
    changes += [
        (p.from_day, f"{p.series or 'Everything'} moves to {day_words(p.to_day)}", p.decision)
        for p in Postponement.objects.select_related("series").order_by("-id")[:20]
    ]
    calendar_buttons = button("Move a settlement", "move", when=operates) + button(
        "Add a closure", "closure", when=operates
    )
    panels = [
        *alerts(actor),
        days,
        Panel(
            "Still to be margined",
            ["A negative amount is owed by the member."],
            exposures_table(requirements.exposures()),
            buttons=button("Require an early debit", "early-debit", when=operates),
        ),
        Panel(
            "Changes to the calendar",
            table=Table(["Day", "Change", "Why"], changes, empty="There are none."),
            buttons=calendar_buttons,
        ),
    ]
    return show(
        request, "Daily settlement", panels, buttons=button("Record payments", "paid", primary=True, when=operates)
    )


@page(Permission.OPERATE)
def record_paid(request: HttpRequest, actor: Actor) -> HttpResponse:
    unpaid = Payment.objects.filter(state__in=UNSETTLED, member__suspended_on=None).order_by("day", "member_id")
    labels = {p.pk: f"{_amount(p)} ({p.get_account_display().lower()} account, {day_words(p.day)})" for p in unpaid}
    form = bind(request, PaidForm)
    form.fields["paid"].choices = list(labels.items())
    return form_page(
        request,
        "Record payments",
        form,
        lambda data: payments.record_paid(data["paid"], actor=actor),
        submit="Record as paid",
        up=_settlement(),
        done="The payments are recorded.",
        review=lambda data: [labels[id] for id in data["paid"]],
        lead="The house pays a member only once that member has met its own obligations."
        if labels
        else "Nothing is unpaid.",
    )


@page(Permission.READ_HOUSE)
def payment_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    payment = get_object_or_404(Payment, pk=id)
    facts: list[tuple[str, Cell]] = [
        ("The house pays" if payment.amount > 0 else "The member pays", Money(abs(payment.amount), payment.currency)),
        ("Outstanding", Money(abs(payment.outstanding), payment.currency)),
        ("Due", payment.due_at),
    ]
    title = f"{payment.get_account_display()} account"
    panels = [Panel(title, status=payment_status(payment, clock.now()), facts=facts)]
    if failures.is_failure(payment):
        steps = Table(
            ["Day", "Step", "Decision"],
            [(s.day, s.text, s.decision) for s in payment.steps.all()],
            empty="No step has been taken.",
        )
        possible = failures.next_steps(payment) if actor.can(Permission.OPERATE) else []
        buttons = [Button(STEPS[step], url("failure-step", id, step)) for step in possible]
        panels.append(
            Panel(
                "A late payment in a foreign currency",
                table=steps,
                buttons=buttons,
                notes=[Status(flag, "warn") for flag in failures.flags(payment)],
            )
        )
    return show(request, f"{payment.member_id}, {payment.currency}, {day_words(payment.day)}", panels, up=_settlement())


@page(Permission.OPERATE)
def failure_step(request: HttpRequest, actor: Actor, id: int, step: str) -> HttpResponse:
    def take(data: Json) -> str:
        figures = failures.Figures.of(payment, **{name: data[name] for name in STEP_FIELDS.get(step, ())})
        return failures.take_step(payment, step, figures, decision_in(data), actor=actor).text

    def review(data: Json) -> list[str]:
        with rolled_back():
            return [take(data)]

    if step not in STEPS:
        raise NotFound("There is no such step.")
    payment, form = get_object_or_404(Payment, pk=id), bind(request, StepForm)
    for name in set(form.fields).difference(STEP_FIELDS.get(step, ()), DecisionForm.base_fields):
        del form.fields[name]
    up = link(f"{payment.member_id}, {money_words(abs(payment.amount), payment.currency)}", "payment", id)
    return form_page(request, STEPS[step], form, take, submit="Record", up=up, review=review)


@page(Permission.OPERATE)
def move(request: HttpRequest, actor: Actor) -> HttpResponse:
    def move_it(data: Json) -> None:
        series = get_series(data["series"]) if data["series"] else None
        payments.move_settlement(data["from_day"], data["to_day"], series, decision_in(data), actor=actor)

    def review(data: Json) -> list[str]:
        days = f"due on {day_words(data['from_day'])} settles on {day_words(data['to_day'])}"
        return [f"{data['series'] or 'Everything'} that is {days}.", "Every member is told."]

    return form_page(
        request,
        "Move a settlement",
        bind(request, MoveForm),
        move_it,
        submit="Move it",
        up=_settlement(),
        review=review,
    )


@page(Permission.OPERATE)
def early_debit(request: HttpRequest, actor: Actor) -> HttpResponse:
    return form_page(
        request,
        "Require an early debit",
        bind(request, EarlyDebitForm),
        lambda data: payments.require_early_debit(
            data["member"], data["currency"], data["day"], decision_in(data), actor=actor
        ),
        submit="Require it",
        up=_settlement(),
        done="The member is told.",
        review=lambda data: [
            f"{data['member']} must pay its {data['currency']} one foreign business day before "
            f"{day_words(data['day'])}."
        ],
    )


@page(Permission.OPERATE)
def closure(request: HttpRequest, actor: Actor) -> HttpResponse:
    return form_page(
        request,
        "Add a closure",
        bind(request, ClosureForm),
        lambda data: payments.add_closure(actor=actor, **data),
        submit="Close the house that day",
        up=_settlement(),
        review=lambda data: [
            f"{day_words(data['day'])} is no business day, and what was due then settles on the next. "
            "This cannot be undone."
        ],
    )


@page(*READERS)
def fund(request: HttpRequest, actor: Actor) -> HttpResponse:
    month = asked_day(request, month_before(clock.today())).replace(day=1)
    rows: list[Sequence[Cell]] = [
        (
            str(share.member),
            share.average_contracts,
            *map(Money, (share.share_cents, share.member.deposit_cents, share.shortfall_cents)),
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
    path("house/book/payments/<id:id>/<slug:step>/", failure_step, name="failure-step"),
    path("house/book/move/", move, name="move"),
    path("house/book/early-debit/", early_debit, name="early-debit"),
    path("house/book/closure/", closure, name="closure"),
    path("book/fund/", fund, name="fund"),
]
