"""Fields that several of a liquidation's forms share."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from django import forms
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from common.web.forms import prose_field
from defaults.models import Default
from members.models import Member, Side

_MOST_SUGGESTIONS = 1_000

SIDES = [(Side.FIRM, "The firm's and its market-makers'"), (Side.CUSTOMER, "Its customers'")]


class ReasonForm(forms.Form):
    reason = prose_field("Reason", "It goes on record, and those affected are told.")


class SuggestingInput(forms.TextInput):
    """Text that can be picked from a list, or typed. Each suggestion has a few words that describe it."""

    def __init__(self, suggestions: Mapping[str, str]) -> None:
        super().__init__({"autocomplete": "off"})
        self.suggestions = list(islice(suggestions.items(), _MOST_SUGGESTIONS))

    def render(self, name: str, value: Any, attrs: dict[str, Any] | None = None, renderer: Any = None) -> SafeString:
        list_id = f"{name}_suggestions"
        box = super().render(name, value, (attrs or {}) | {"list": list_id}, renderer)
        options = format_html_join("", '<option value="{}">{}</option>', self.suggestions)
        return format_html('{}<datalist id="{}">{}</datalist>', box, list_id, options)


def survivor_choices(default: Default) -> list[tuple[str, str]]:
    """The members that can take the failed member's contracts."""
    choices = [("", "Choose a member")]
    for member in Member.objects.filter(suspended_on=None).exclude(code=default.member_id):
        choices.append((member.code, str(member) if member.otc else f"{member}, not approved for OTC options"))
    return choices
