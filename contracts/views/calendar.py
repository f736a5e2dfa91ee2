"""Changing when things settle: moves, early debits and closures."""

from django import forms
from django.http import HttpRequest, HttpResponse

from common.access import Actor, Permission
from common.days import day_words
from common.documents import Link
from common.signing import Json
from common.web.forms import CodeField, DayField, bind, form_page, prose_field
from common.web.pages import link, page
from contracts.services import payments
from contracts.services.series import get_series
from contracts.views.forms import DecisionForm, decision_in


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


def settlement_link() -> Link:
    return link("Daily settlement", "settlement")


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
        up=settlement_link(),
        review=review,
    )


@page(Permission.OPERATE)
def early_debit(request: HttpRequest, actor: Actor) -> HttpResponse:
    def require(data: Json) -> None:
        payments.require_early_debit(data["member"], data["currency"], data["day"], decision_in(data), actor=actor)

    def review(data: Json) -> list[str]:
        day = day_words(data["day"])
        return [f"{data['member']} must pay its {data['currency']} one foreign business day before {day}."]

    return form_page(
        request,
        "Require an early debit",
        bind(request, EarlyDebitForm),
        require,
        submit="Require it",
        up=settlement_link(),
        done="The member is told.",
        review=review,
    )


@page(Permission.OPERATE)
def closure(request: HttpRequest, actor: Actor) -> HttpResponse:
    def review(data: Json) -> list[str]:
        day = day_words(data["day"])
        return [f"{day} is no business day, and what was due then settles on the next. This cannot be undone."]

    return form_page(
        request,
        "Add a closure",
        bind(request, ClosureForm),
        lambda data: payments.add_closure(data["day"], data["reason"], actor=actor),
        submit="Close the house that day",
        up=settlement_link(),
        review=review,
    )
