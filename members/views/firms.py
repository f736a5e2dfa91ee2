"""Members, their deposits and registers, and margin history."""

from typing import Any, NamedTuple

from django import forms
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common.access import READERS, Actor, Permission
from common.documents import Cell, Link, Money, Status, Table
from common.errors import Conflict
from common.signing import Json
from common.web.forms import CodeField, MoneyField, bind, confirm_page, form_page
from common.web.imports import import_page
from common.web.pages import Panel, Step, button, link, listing, page, searched, show
from members.models import OTC_STEPS, Customer, Member, RiskMargin, ThirdParty
from members.services import firms
from members.services.margins import save_margins
from members.tables import MARGIN_COLUMNS, MARGIN_KEY, MEMBER_COLUMNS, MEMBER_KEY
from members.views.people import MANAGERS


class RegisterKind(NamedTuple):
    model: firms.Register
    title: str
    explanation: str
    add_label: str


# By the word for it in an address.
REGISTERS = {
    "third-party": RegisterKind(
        model=ThirdParty,
        title="Third parties",
        explanation="The firm may bid for these, and guarantees what they win.",
        add_label="Register a third party",
    ),
    "customer": RegisterKind(
        model=Customer,
        title="Eligible customers",
        explanation=(
            "The firm attests that each of these is an eligible contract participant and an accredited investor."
        ),
        add_label="Register a customer",
    ),
}


class MemberForm(forms.Form):
    member = CodeField("Code")
    name = forms.CharField(max_length=200)
    deposit = MoneyField(
        "Clearing fund deposit ($)", "The required contribution. Anything lodged above it is not charged."
    )


class ChecklistForm(forms.Form):
    done = forms.MultipleChoiceField(
        label="What is done",
        choices=OTC_STEPS,
        required=False,
        widget=forms.CheckboxSelectMultiple({"class": "listed"}),
    )
    withdrawn_by_house = forms.BooleanField(
        label="The house withdraws the approval",
        help_text=(
            "In an auction under way, the member then counts as having won its level of what is sold afterwards. "
            "If it gave the approval up or let it lapse, leave this clear: it keeps its level for the Priority Charge."
        ),
        required=False,
    )


class NameForm(forms.Form):
    name = forms.CharField(max_length=firms.MAX_NAME)


class ReleaseForm(forms.Form):
    required = forms.BooleanField(label="A second person must release each sheet", required=False)


def standing(member: Member) -> Status:
    return Status("Suspended", "bad") if member.suspended_on else Status("Active", "good")


def _approval_words(member: Member) -> str:
    if member.otc:
        return "Approved"
    if member.otc_withdrawn:
        return "Withdrawn by the house"
    return "Not approved"


def _visible(actor: Actor, code: str) -> Member:
    actor.require_sight_of(code)
    return firms.get_member(code)


def _page_of(member: Member) -> Link:
    return link(member.name, "member", member.code)


@page(Permission.READ_HOUSE)
def members(request: HttpRequest, actor: Actor) -> HttpResponse:
    text = searched(request)
    found = Member.objects.filter(Q(code__icontains=text) | Q(name__icontains=text))
    panel = listing(
        request,
        found.annotate(staff=Count("people")).order_by("code"),
        ["Code", "Name", "Standing", "OTC options", "Deposit", "Drawn", "Balance", "People"],
        lambda member: (
            member.code,
            _page_of(member),
            standing(member),
            _approval_words(member),
            Money(member.deposit_cents),
            Money(member.drawn_cents),
            Money(member.balance_cents),
            member.staff,
        ),
        empty="No member matches." if text else "There are no members yet. Add one, or import a table of them.",
    )
    feeds = actor.can(Permission.FEED)
    buttons = button("Import", "members-import", when=feeds)
    buttons += button("Add a member", "member-add", primary=True, when=feeds)
    return show(request, "Members", [panel], buttons=buttons, search="Code or name")


@page(*READERS)
def member_page(request: HttpRequest, actor: Actor, code: str) -> HttpResponse:
    member = _visible(actor, code)
    feeds = actor.can(Permission.FEED)
    manages = any(actor.can(permission) for permission in MANAGERS)
    panels = [
        _standing_panel(member, code, feeds=feeds, manages=manages),
        _approval_panel(member, code, feeds=feeds),
    ]
    for kind in REGISTERS:
        panels.append(_register_panel(member, code, kind, manages=manages))
    up = None if actor.member else link("Members", "members")
    return show(request, member.name, panels, up=up)


def _standing_panel(member: Member, code: str, *, feeds: bool, manages: bool) -> Panel:
    facts: list[tuple[str, Cell]] = [
        ("Code", member.code),
        ("Clearing fund deposit", Money(member.deposit_cents)),
        ("Drawn by defaults, and not made good", Money(member.drawn_cents)),
        ("Balance of the deposit", Money(member.balance_cents)),
        ("OTC options", _approval_words(member)),
        ("A sheet is released by", "A second person" if member.two_person_release else "Its author"),
    ]
    buttons = button("Edit", "member-edit", code, when=feeds)
    buttons += button("Change who releases", "member-release", code, when=manages)
    return Panel("Standing", status=standing(member), facts=facts, buttons=buttons)


def _approval_panel(member: Member, code: str, *, feeds: bool) -> Panel:
    steps = []
    for step, text in OTC_STEPS.items():
        if step in member.otc_steps:
            steps.append(Step(Status("Done", "good"), f"{text}. Recorded by {member.otc_steps[step]}."))
        else:
            steps.append(Step(Status("To do", "warn"), f"{text}."))
    buttons = button("Update the checklist", "member-otc", code, when=feeds)
    return Panel("Approval for OTC options", steps=steps, buttons=buttons)


def _register_panel(member: Member, code: str, kind: str, *, manages: bool) -> Panel:
    register = REGISTERS[kind]
    rows: list[list[Cell]] = []
    for entry in register.model.objects.filter(member=member):
        action = link("Withdraw", f"{kind}-withdraw", code, entry.pk) if manages else ""
        rows.append([entry.name, action])
    return Panel(
        register.title,
        paragraphs=[register.explanation],
        table=Table(["Name", "Action"], rows, empty="None is registered."),
        buttons=button(register.add_label, f"{kind}-add", code, when=manages),
    )


@page(Permission.FEED)
def add_member(request: HttpRequest, actor: Actor) -> HttpResponse:
    def add(data: Json) -> None:
        if Member.objects.filter(code=data["member"]).exists():
            raise Conflict(f"There is already a member {data['member']}.")
        firms.save_members([data | {"otc": False}], actor=actor)  # approval comes from its checklist

    return form_page(
        request,
        "Add a member",
        bind(request, MemberForm, initial={"deposit": 0}),
        add,
        submit="Save",
        up=link("Members", "members"),
        done="The member is saved.",
    )


@page(Permission.FEED)
def edit_member(request: HttpRequest, actor: Actor, code: str) -> HttpResponse:
    member = firms.get_member(code)
    initial = {"member": member.code, "name": member.name, "deposit": member.deposit_cents}
    form = bind(request, MemberForm, initial=initial)
    form.fields["member"].disabled = True
    return form_page(
        request,
        f"Edit {member}",
        form,
        lambda data: firms.save_members([data], actor=actor),
        submit="Save",
        up=_page_of(member),
        done="The member is saved.",
    )


@page(Permission.FEED)
def otc_checklist(request: HttpRequest, actor: Actor, code: str) -> HttpResponse:
    member = firms.get_member(code)
    form = bind(request, ChecklistForm, initial={"done": list(member.otc_steps)})
    lead = "With every step done, the member may clear OTC options, and must bid in their auctions."
    if member.otc_withdrawn:
        del form.fields["withdrawn_by_house"]
        lead = f"The house has withdrawn its approval. {lead}"
    return form_page(
        request,
        "Approval for OTC options",
        form,
        lambda data: firms.set_otc_steps(member, actor=actor, **data),
        submit="Save",
        up=_page_of(member),
        lead=lead,
    )


@page(*MANAGERS)
def release_rule(request: HttpRequest, actor: Actor, code: str) -> HttpResponse:
    member = _visible(actor, code)
    return form_page(
        request,
        "Who releases a sheet",
        bind(request, ReleaseForm, initial={"required": member.two_person_release}),
        lambda data: firms.set_two_person_release(member, data["required"], actor=actor),
        submit="Save",
        up=_page_of(member),
        done="The rule is saved.",
        lead="A sheet that nobody releases before the deadline is no bid, so have two bidders at hand.",
    )


@page(*MANAGERS)
def register_name(request: HttpRequest, actor: Actor, code: str, kind: str) -> HttpResponse:
    member = _visible(actor, code)
    register = REGISTERS[kind]
    return form_page(
        request,
        register.add_label,
        bind(request, NameForm),
        lambda data: firms.register_name(register.model, member, data["name"], actor=actor),
        submit="Register",
        up=_page_of(member),
        done="Registered.",
        lead=register.explanation,
    )


@page(*MANAGERS)
def withdraw_name(request: HttpRequest, actor: Actor, code: str, kind: str, id: int) -> HttpResponse:
    member = _visible(actor, code)
    entry: Any = get_object_or_404(REGISTERS[kind].model, member=member, pk=id)
    return confirm_page(
        request,
        f"Withdraw {entry.name}",
        [f"{entry.name} can no longer be named in anything new. What was already accepted stands."],
        lambda: firms.withdraw_name(entry, actor=actor),
        submit="Withdraw",
        up=_page_of(member),
    )


@page(Permission.FEED)
def import_members(request: HttpRequest, actor: Actor) -> HttpResponse:
    return import_page(
        request,
        "Import members and deposits",
        MEMBER_COLUMNS,
        lambda rows: firms.save_members(rows, actor=actor),
        up=link("Members", "members"),
        unique=MEMBER_KEY,
    )


@page(Permission.READ_HOUSE)
def margins(request: HttpRequest, actor: Actor) -> HttpResponse:
    text = searched(request).upper()
    panel = listing(
        request,
        RiskMargin.objects.filter(member=text) if text else RiskMargin.objects.all(),
        ["Date", "Member", "Account", "Risk margin"],
        lambda row: (row.date, row.member_id, row.get_account_display(), Money(row.cents)),
        empty="No margin is on record. An auction cannot open without last month's.",
    )
    buttons = button("Import", "margins-import", primary=True, when=actor.can(Permission.FEED))
    lead = "Last month's daily risk margin sets how much each member must bid for."
    return show(request, "Margin history", [panel], lead=lead, buttons=buttons, search="Member code")


@page(Permission.FEED)
def import_margins(request: HttpRequest, actor: Actor) -> HttpResponse:
    return import_page(
        request,
        "Import margin history",
        MARGIN_COLUMNS,
        lambda rows: save_margins(rows, actor=actor),
        up=link("Margin history", "margins"),
        unique=MARGIN_KEY,
    )


urlpatterns = [
    path("house/members/", members, name="members"),
    path("house/members/add/", add_member, name="member-add"),
    path("house/members/import/", import_members, name="members-import"),
    path("house/margins/", margins, name="margins"),
    path("house/margins/import/", import_margins, name="margins-import"),
    path("firms/<text:code>/", member_page, name="member"),
    path("firms/<text:code>/edit/", edit_member, name="member-edit"),
    path("firms/<text:code>/otc/", otc_checklist, name="member-otc"),
    path("firms/<text:code>/release/", release_rule, name="member-release"),
]
for kind in REGISTERS:
    urlpatterns += [
        path(f"firms/<text:code>/{kind}/", register_name, kwargs={"kind": kind}, name=f"{kind}-add"),
        path(f"firms/<text:code>/{kind}/<id:id>/", withdraw_name, kwargs={"kind": kind}, name=f"{kind}-withdraw"),
    ]
