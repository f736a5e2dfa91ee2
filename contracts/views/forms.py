"""Form parts that the book's pages share."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest

from common import clock
from common.days import Calendar
from common.signing import Json
from common.tables import DATE, read_value
from common.web.forms import prose_field
from common.web.pages import Button
from contracts.services.decisions import Decision


class DecisionForm(forms.Form):
    """Its two fields come after a subclass's own."""

    decided_by = forms.CharField(label="Decided by", max_length=200, help_text="The panel or the officer.")
    reason = prose_field("Reason")
    decision_optional = False

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for name in ("decided_by", "reason"):
            field = self.fields.pop(name)
            field.required = not self.decision_optional
            self.fields[name] = field


def decision_in(data: Json) -> Decision:
    return Decision(data["decided_by"], data["reason"])


def any_decision_in(data: Json) -> Decision | None:
    return decision_in(data) if data["decided_by"] or data["reason"] else None


def asked_day(request: HttpRequest, otherwise: date | None = None) -> date:
    if request.GET.get("day"):
        return read_value(request.GET["day"], DATE)
    return otherwise or clock.today()


def day_buttons(day: date, calendar: Calendar) -> list[Button]:
    return [
        Button("Previous day", f"?day={calendar.add(day, -1)}"),
        Button("Next day", f"?day={calendar.add(day, 1)}"),
    ]
