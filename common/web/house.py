"""Pages for the policy, the addresses of notices, and the audit trail."""

from django import forms
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common import notices
from common.access import Actor, Permission
from common.documents import Cell, Money, Share, Status, Table
from common.formats import VERSION_KEY
from common.models import AuditEvent, Channel, Delivery, Policy
from common.policy import STRICT_APPROVALS_HELP, VOID_CHANGE_HELP, set_policy
from common.web.forms import CodeField, CountField, MoneyField, PercentField, bind, confirm_page, form_page, prose_field
from common.web.pages import Panel, button, link, listing, page, searched, show

AUDIT_HEADERS = ("When", "Who", "What", "Detail")
_LONGEST_DETAIL = 300


class PolicyForm(forms.Form):
    house_contribution_cents = MoneyField("The house's contribution ($)", "Used before any surviving member pays.")
    assessment_cap_ppm = PercentField("Assessment cap (% of a deposit)")
    fund_cents = MoneyField(
        "Size of the clearing fund ($)", "For members' monthly shares. With 0, the sum of the deposits."
    )
    otc_indexes = forms.CharField(label="Indexes enabled for OTC options", max_length=200)
    otc_least_months = CountField("Least months to run, for an OTC trade")
    otc_least_short_dated = CountField("Least contracts, up to nine months")
    otc_least_medium_dated = CountField("Least contracts, from there to under three years")
    credit_deadline = forms.TimeField(
        label="Deadline for credit event confirmations (Chicago time)",
        widget=forms.TimeInput(attrs={"type": "time"}, format="%H:%M"),
    )
    basket_margin_ppm = PercentField("Margin on a multiple payout basket (% of its payouts)")
    three_year_width_ppm = PercentField("Valuation width: three-year level (points of volatility)")
    five_year_width_ppm = PercentField("Valuation width: five-year level (points of volatility)")
    skew_width_ppm = PercentField("Valuation width: skew (points for each 10% of strike)")
    confidentiality_terms = prose_field("Confidentiality terms", "A firm accepts these before it sees a portfolio.")
    automatic_extension_minutes = CountField(
        "Automatic extension (minutes)",
        "After the house is down or stalled, bidders get at least this long. With 0, no deadline moves by itself.",
        required=False,
    )
    void_change_ppm = PercentField("Change that voids a round (% of a lot)", VOID_CHANGE_HELP, required=False)
    strict_approvals = forms.BooleanField(label="Strict approvals", help_text=STRICT_APPROVALS_HELP, required=False)

    def clean_automatic_extension_minutes(self) -> int:
        minutes = self.cleaned_data["automatic_extension_minutes"]
        return self.initial["automatic_extension_minutes"] if minutes is None else minutes

    def clean_void_change_ppm(self) -> int:
        share_ppm = self.cleaned_data["void_change_ppm"]
        return self.initial["void_change_ppm"] if share_ppm is None else share_ppm


class ChannelForm(forms.Form):
    audience = CodeField("Member code", "Leave blank for the house's own notices.", required=False)
    address = forms.CharField(label="E-mail address or webhook URL", max_length=500)


@page(Permission.READ_HOUSE)
def policy(request: HttpRequest, actor: Actor) -> HttpResponse:
    current = Policy.current()
    waterfall: list[tuple[str, Cell]] = [
        ("The house's contribution", Money(current.house_contribution_cents)),
        ("Assessment cap, of a deposit", Share(current.assessment_cap_ppm)),
    ]
    auctions: list[tuple[str, Cell]] = [
        ("Automatic extension", _extension_words(current)),
        ("Change that voids a round, of a lot", Share(current.void_change_ppm)),
    ]
    approvals: list[tuple[str, Cell]] = [("Strict approvals", "On" if current.strict_approvals else "Off")]
    clearing: list[tuple[str, Cell]] = [
        ("Size of the fund", Money(current.fund_cents) if current.fund_cents else "The sum of the deposits"),
        ("Indexes for OTC options", current.otc_indexes),
        ("Least months to run", current.otc_least_months),
        ("Least contracts, to nine months", current.otc_least_short_dated),
        ("Least contracts, to three years", current.otc_least_medium_dated),
        ("Credit event deadline", f"{current.credit_deadline:%H:%M} Chicago"),
        ("Margin on multiple payouts", Share(current.basket_margin_ppm)),
    ]
    widths: list[tuple[str, Cell]] = [
        ("Three-year level", Share(current.three_year_width_ppm)),
        ("Five-year level", Share(current.five_year_width_ppm)),
        ("Skew", Share(current.skew_width_ppm)),
    ]
    return show(
        request,
        "Policy",
        [
            Panel("The waterfall", facts=waterfall),
            Panel("Auctions", [VOID_CHANGE_HELP], facts=auctions),
            Panel("Two officers", [f"With strict approvals, {STRICT_APPROVALS_HELP}"], facts=approvals),
            Panel("Clearing", facts=clearing),
            Panel("Widths of the valuation adjustment, in volatility", facts=widths),
            Panel("Confidentiality terms", [current.confidentiality_terms]),
        ],
        lead="A default keeps the waterfall that stood when it was declared.",
        buttons=button("Change the policy", "policy-edit", primary=True, when=actor.can(Permission.ADMINISTER)),
    )


def _extension_words(policy: Policy) -> str:
    if not policy.automatic_extension_minutes:
        return "None"
    return f"To {policy.automatic_extension_minutes} min after a stall"


@page(Permission.ADMINISTER)
def edit_policy(request: HttpRequest, actor: Actor) -> HttpResponse:
    return form_page(
        request,
        "Change the policy",
        bind(request, PolicyForm, initial=vars(Policy.current())),
        lambda data: set_policy(actor=actor, **data),
        submit="Save",
        up=link("Policy", "policy"),
        done="The policy is saved.",
    )


def _delivery_status(delivery: Delivery) -> Status:
    if delivery.sent_at:
        return Status("Sent", "good")
    if not delivery.due_at:
        return Status("Given up", "bad")
    if delivery.error:
        return Status("Retrying", "warn")
    return Status("Queued", "warn")


def _address_shown(channel: Channel, actor: Actor) -> str:
    """A webhook's path is often its secret, so only an administrator sees past the host."""
    if actor.can(Permission.ADMINISTER):
        return notices.address_shown(channel)
    return notices.host_shown(channel)


@page(Permission.READ_HOUSE)
def channels(request: HttpRequest, actor: Actor) -> HttpResponse:
    administers = actor.can(Permission.ADMINISTER)
    rows: list[list[Cell]] = [
        [
            channel.audience or "The house",
            channel.get_kind_display(),
            _address_shown(channel, actor),
            link("Remove", "channel-remove", channel.pk) if administers else "",
        ]
        for channel in Channel.objects.all()
    ]
    outbox = listing(
        request,
        Delivery.objects.select_related("notice", "channel"),
        ["Notice", "To", "State", "Attempts", "Last error"],
        lambda delivery: (
            delivery.notice.subject,
            _address_shown(delivery.channel, actor),
            _delivery_status(delivery),
            delivery.attempts,
            delivery.error,
        ),
        empty="Nothing has been queued.",
        title="Outbox",
    )
    addresses = Table(["For", "Kind", "Address", "Action"], rows, empty="Notices appear only in the application.")
    add = button("Add an address", "channel-add", primary=True, when=administers)
    return show(request, "Addresses for notices", [Panel("Addresses", table=addresses), outbox], buttons=add)


@page(Permission.ADMINISTER)
def add_channel(request: HttpRequest, actor: Actor) -> HttpResponse:
    return form_page(
        request,
        "Add an address",
        bind(request, ChannelForm),
        lambda data: notices.add_channel(data["audience"] or "", data["address"], actor=actor),
        submit="Add",
        up=link("Addresses", "channels"),
        done="Notices will go to this address.",
    )


@page(Permission.ADMINISTER)
def remove_channel(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    channel = get_object_or_404(Channel, pk=id)
    return confirm_page(
        request,
        "Remove an address",
        [f"No more notices go to {notices.address_shown(channel)}, and those queued for it are dropped."],
        lambda: notices.remove_channel(channel, actor=actor),
        submit="Remove",
        up=link("Addresses", "channels"),
    )


def audit_cells(event: AuditEvent) -> tuple[Cell, ...]:
    facts = []
    for key, value in event.detail.items():
        if value and key not in ("digest", VERSION_KEY):
            facts.append(f"{key.replace('_', ' ')}: {value}")
    detail = "; ".join(facts)
    if len(detail) > _LONGEST_DETAIL:
        detail = detail[:_LONGEST_DETAIL] + "…"
    what = event.action.replace(".", " ").replace("_", " ").capitalize()
    return event.at, event.actor, what, detail


@page(Permission.READ_HOUSE)
def audit_trail(request: HttpRequest, actor: Actor) -> HttpResponse:
    text = searched(request)
    events = AuditEvent.objects.filter(
        Q(subject__icontains=text) | Q(actor__icontains=text) | Q(action__icontains=text)
    )
    panel = listing(
        request,
        events.order_by("-id"),
        ["Subject", *AUDIT_HEADERS],
        lambda event: (event.subject, *audit_cells(event)),
        empty="No action matches.",
    )
    return show(request, "Audit trail", [panel], lead="Every action, newest first.", search="Person, action or subject")


urlpatterns = [
    path("house/policy/", policy, name="policy"),
    path("house/policy/edit/", edit_policy, name="policy-edit"),
    path("house/addresses/", channels, name="channels"),
    path("house/addresses/add/", add_channel, name="channel-add"),
    path("house/addresses/<id:id>/remove/", remove_channel, name="channel-remove"),
    path("house/audit/", audit_trail, name="audit"),
]
