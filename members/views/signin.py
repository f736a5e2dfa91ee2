"""Signing in, the second step, and passwords."""

from base64 import b32encode
from typing import Any, cast

import django_otp
import segno
from django import forms
from django.conf import settings
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth import views as auth
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.safestring import mark_safe

from common.access import Actor, Permission
from common.documents import Link, Status
from common.errors import Forbidden, Invalid, Refusal
from common.web.errors import refusal_response
from common.web.forms import bind, form_page
from common.web.pages import Panel, Step, button, link, next_sign_in_step, page, show
from members.models import Person
from members.services import authenticators

PASSWORD_RULE = "At least 12 characters, and nothing common."


class CodeForm(forms.Form):
    code = forms.CharField(max_length=32, widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True}))


def attempted_username(request: HttpRequest, credentials: dict[str, str] | None = None) -> str:
    """As it is looked up, so that changing its case buys no more guesses."""
    submitted = credentials or request.POST
    username = submitted.get("username") or ""
    return username.strip().lower()


def locked_out(request: HttpRequest, *_: object) -> HttpResponse:
    message = "Too many failed attempts. Wait 15 minutes, or ask your administrator to restore your access."
    return refusal_response(request, Forbidden(message))


def _person(request: HttpRequest) -> Person:
    return cast(Person, request.user)


def _signed_in_with(request: HttpRequest, device: Any) -> None:
    request.session.cycle_key()
    django_otp.login(request, device)


def _next_page(request: HttpRequest) -> str:
    """Where the person was going, unless that is another site."""
    target = request.GET.get("next", "/")
    if target.startswith("/") and url_has_allowed_host_and_scheme(target, allowed_hosts=None):
        return target
    return "/"


@login_required
def second_step(request: HttpRequest) -> HttpResponse:
    form = bind(request, CodeForm)
    refusal = None
    if form.is_valid():
        try:
            device = authenticators.verify(_person(request), form.cleaned_data["code"])
        except Refusal as error:
            refusal = error
        else:
            _signed_in_with(request, device)
            return redirect(_next_page(request))
    context = {
        "title": "Enter your code",
        "lead": "From your authenticator app, or one of your recovery codes.",
        "aside": link("Sign in as someone else", "sign-in"),
        "form": form,
        "refusal": refusal,
        "submit": "Continue",
    }
    return render(request, "form.html", context)


@login_required
def enrol(request: HttpRequest) -> HttpResponse:
    if next_sign_in_step(request) == "sign-in-code":
        return redirect("sign-in-code")  # a password alone must not replace an authenticator
    person = _person(request)
    form = bind(request, CodeForm)
    refusal = None
    if form.is_valid():
        try:
            device = authenticators.verify(person, form.cleaned_data["code"], confirmed=False)
        except Refusal as error:
            refusal = error
        else:
            codes = authenticators.enrol(person, device)
            _signed_in_with(request, device)
            return render(request, "signin/codes.html", {"title": "Your recovery codes", "codes": codes})
    device = authenticators.pending_device(person)
    context = {
        "title": "Set up your authenticator",
        "qr": mark_safe(segno.make(device.config_url).svg_inline(scale=4, light="#fff")),
        "key": b32encode(device.bin_key).decode(),
        "form": form,
        "refusal": refusal,
        "submit": "Confirm",
    }
    return render(request, "signin/enrol.html", context)


@page(Permission.READ)
def account(request: HttpRequest, actor: Actor) -> HttpResponse:
    if django_otp.user_has_device(request.user):
        authenticator_status = Status("On", "good")
        enrol_label = "Replace authenticator"
    else:
        authenticator_status = Status("Off", "warn")
        enrol_label = "Set up authenticator"
    steps = [
        Step(Status("Set", "good"), "Your password.", button("Change password", "change-password")),
        Step(authenticator_status, "A code from an authenticator app at each sign-in.", button(enrol_label, "enrol")),
    ]
    return show(request, "Your account", [Panel("Signing in", steps=steps)], lead=actor.name)


@page(Permission.READ)
def change_password(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = PasswordChangeForm(_person(request), request.POST or None)
    form.fields["new_password1"].help_text = PASSWORD_RULE
    return form_page(
        request,
        "Change your password",
        form,
        lambda _: update_session_auth_hash(request, form.save()),
        submit="Change",
        up=link("Your account", "account"),
        done="Your password is changed.",
    )


class ResetPassword(SuccessMessageMixin, auth.PasswordResetView):
    template_name = "form.html"
    email_template_name = "signin/reset_email.txt"
    extra_context = {"title": "Reset your password", "submit": "Send the link", "aside": Link("Sign in", "/sign-in/")}
    success_url = "/sign-in/"
    success_message = "If that address belongs to an account, a link is on its way."

    def form_valid(self, form: Any) -> HttpResponse:
        self.extra_email_context = {"base_url": settings.BASE_URL}
        return super().form_valid(form)


class SetPassword(SuccessMessageMixin, auth.PasswordResetConfirmView):
    template_name = "form.html"
    extra_context = {"title": "Choose a password", "submit": "Save the password"}
    success_url = "/sign-in/"
    success_message = "Your password is saved. Sign in with it."

    def get_form(self, form_class: Any = None) -> SetPasswordForm:
        form = super().get_form(form_class)
        form.fields["new_password1"].help_text = f"For {self.user}. {PASSWORD_RULE}"
        return form

    def render_to_response(self, context: dict[str, Any], **options: Any) -> HttpResponse:
        if not self.validlink:
            return refusal_response(self.request, Invalid("This link has been used or has expired. Ask for a new one."))
        return super().render_to_response(context, **options)


sign_in = auth.LoginView.as_view(
    template_name="form.html",
    extra_context={
        "title": "Sign in",
        "submit": "Sign in",
        "aside": Link("Forgotten your password?", "/password/reset/"),
    },
)

urlpatterns = [
    path("sign-in/", sign_in, name="sign-in"),
    path("sign-in/code/", second_step, name="sign-in-code"),
    path("sign-out/", auth.LogoutView.as_view(), name="sign-out"),
    path("password/reset/", ResetPassword.as_view(), name="reset-password"),
    path("password/set/<text:uidb64>/<text:token>/", SetPassword.as_view(), name="set-password"),
    path("account/", account, name="account"),
    path("account/password/", change_password, name="change-password"),
    path("account/authenticator/", enrol, name="enrol"),
]
