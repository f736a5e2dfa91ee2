"""People and API keys, for the house's administrator and a firm's. Also each person's notices."""

from typing import Any, cast

from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common.access import FIRM_ROLES, Actor, Permission, Role
from common.documents import Link, Status
from common.notices import notices_for
from common.signing import Json
from common.web.forms import bind, confirm_page, form_page
from common.web.pages import Panel, button, link, listing, page, searched, show
from members.models import ApiKey, Member, Person
from members.services import people
from members.services.firms import get_member

MANAGERS = (Permission.MANAGE_FIRM, Permission.ADMINISTER)


class RoleForm(forms.Form):
    role = forms.TypedChoiceField(coerce=Role)

    def __init__(self, *args: Any, actor: Actor, **options: Any) -> None:
        super().__init__(*args, **options)
        roles = Role if actor.can(Permission.ADMINISTER) else FIRM_ROLES
        self.fields["role"].choices = [(role.value, role.label) for role in roles]  # type: ignore[attr-defined]
        if actor.member:
            self.fields.pop("member", None)


class NewPersonForm(RoleForm):
    username = forms.CharField(label="User name", max_length=150)
    email = forms.EmailField(label="E-mail address", required=False, help_text="For resetting a forgotten password.")
    member = forms.ModelChoiceField(Member.objects.all(), label="Works for", required=False, empty_label="The house")
    field_order = ["username", "email", "member", "role"]


class PersonForm(RoleForm):
    active = forms.BooleanField(label="May sign in, and use their keys", required=False)


class RestoreForm(forms.Form):
    remove_authenticator = forms.BooleanField(
        label="Also remove their authenticator and recovery codes", required=False
    )


class KeyForm(forms.Form):
    name = forms.CharField(label="What the key is for", max_length=100)
    scopes = forms.TypedMultipleChoiceField(coerce=Permission, widget=forms.CheckboxSelectMultiple)


def _keys(actor: Actor) -> QuerySet[ApiKey]:
    return ApiKey.objects.filter(person__in=people.people_managed_by(actor)).select_related("person")


def _secret_page(request: HttpRequest, title: str, text: str, secret: str, up: Link) -> HttpResponse:
    return show(request, title, [Panel(paragraphs=[text], code=secret)], up=up)


def _invitation_page(request: HttpRequest, person: Person) -> HttpResponse:
    text = f"Give this link to {person.username}. It sets their password, works once, and lasts three days."
    return _secret_page(request, "Invitation", text, people.invitation_link(person), link("People", "people"))


@page(*MANAGERS)
def people_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    text = searched(request)
    panel = listing(
        request,
        people.people_managed_by(actor).filter(Q(username__icontains=text) | Q(member__code__iexact=text)),
        ["User name", "Works for", "Role", "Standing", "Last signed in"],
        lambda person: (
            link(person.username, "person", person.pk),
            person.member_id or "The house",
            person.get_role_display(),
            Status("Active", "good") if person.is_active else Status("Disabled", "quiet"),
            person.last_login or "Never",
        ),
        empty="Nobody matches.",
    )
    buttons = button("Add a person", "person-add", primary=True)
    return show(request, "People", [panel], buttons=buttons, search="Name or firm")


@page(*MANAGERS)
def add_person(request: HttpRequest, actor: Actor) -> HttpResponse:
    def add(data: Json) -> HttpResponse:
        member = get_member(actor.member) if actor.member else data["member"]
        person = people.add_person(data["username"], data["role"], member=member, email=data["email"], actor=actor)
        return _invitation_page(request, person)

    form = bind(request, NewPersonForm, actor=actor, initial={"role": Role.BIDDER})
    return form_page(request, "Add a person", form, add, submit="Add", up=link("People", "people"))


@page(*MANAGERS)
def change_person(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    person = get_object_or_404(people.people_managed_by(actor), pk=id)
    return form_page(
        request,
        person.username,
        bind(request, PersonForm, actor=actor, initial={"role": person.role, "active": person.is_active}),
        lambda data: people.change_person(person, role=data["role"], active=data["active"], actor=actor),
        submit="Save",
        up=link("People", "people"),
        done=f"{person.username} is saved.",
        buttons=button("Restore access", "person-restore", id),
    )


@page(*MANAGERS)
def restore_access(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    person = get_object_or_404(people.people_managed_by(actor), pk=id)

    def restore(data: Json) -> HttpResponse | None:
        people.restore_access(person, remove_authenticator=data["remove_authenticator"], actor=actor)
        # No invitation for someone who has a password: an administrator could act as their own second person.
        if person.has_usable_password():
            return None
        return _invitation_page(request, person)

    return form_page(
        request,
        f"Restore access for {person.username}",
        bind(request, RestoreForm),
        restore,
        submit="Restore access",
        up=link("People", "people"),
        done="Any lockout is lifted.",
        lead="This lifts a lockout. Someone who never set a password gets a new invitation.",
    )


@page(*MANAGERS)
def keys(request: HttpRequest, actor: Actor) -> HttpResponse:
    panel = listing(
        request,
        _keys(actor),
        ["For", "Starts with", "Acts as", "Scopes", "Issued", "Standing"],
        lambda key: (
            key.name,
            key.hint,
            key.person.username,
            key.scopes.replace(" ", ", "),
            key.created_at,
            Status("Revoked", "quiet") if key.revoked_at else link("Revoke", "key-revoke", key.pk),
        ),
        empty="No key has been issued.",
    )
    buttons = button("API reference", "reference") + button("Issue a key", "key-add", primary=True)
    lead = "A key acts as the person who issued it, within its scopes."
    return show(request, "API keys", [panel], lead=lead, buttons=buttons)


@page(*MANAGERS)
def issue_key(request: HttpRequest, actor: Actor) -> HttpResponse:
    up = link("API keys", "keys")

    def issue(data: Json) -> HttpResponse:
        secret = people.issue_key(data["name"], data["scopes"], actor=actor)
        return _secret_page(request, "Your new key", "Copy it now. It is not shown again.", secret, up)

    form = bind(request, KeyForm, initial={"scopes": [Permission.READ]})
    held = actor.permissions - {Permission.READ_CASE, Permission.MANAGE_FIRM}  # no route needs these two
    form.fields["scopes"].choices = [(scope.value, scope.value) for scope in Permission if scope in held]
    return form_page(request, "Issue a key", form, issue, submit="Issue", up=up)


@page(*MANAGERS)
def revoke_key(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    key = get_object_or_404(_keys(actor), pk=id)
    return confirm_page(
        request,
        "Revoke a key",
        [f"The key “{key.name}” stops working at once. This cannot be undone."],
        lambda: people.revoke_key(key, actor=actor),
        submit="Revoke",
        up=link("API keys", "keys"),
        done="The key is revoked.",
    )


@page(Permission.READ)
def notices(request: HttpRequest, actor: Actor) -> HttpResponse:
    person = cast(Person, request.user)
    panel = listing(
        request,
        notices_for(actor),
        ["When", "State", "Subject", "Text"],
        lambda notice: (
            notice.at,
            Status("New", "info") if notice.pk > person.last_notice_read else "Read",
            Link(notice.subject, notice.path) if notice.path else notice.subject,
            notice.body,
        ),
        empty="There are no notices.",
    )
    shown_ids = [notice.pk for notice in panel.page or ()]
    people.mark_notices_read(person, up_to=max(shown_ids, default=0))
    return show(request, "Notices", [panel])


urlpatterns = [
    path("people/", people_list, name="people"),
    path("people/add/", add_person, name="person-add"),
    path("people/<id:id>/", change_person, name="person"),
    path("people/<id:id>/restore/", restore_access, name="person-restore"),
    path("keys/", keys, name="keys"),
    path("keys/add/", issue_key, name="key-add"),
    path("keys/<id:id>/revoke/", revoke_key, name="key-revoke"),
    path("notices/", notices, name="notices"),
]
