"""The forms of people, keys and signing in."""

import re
from base64 import b32decode

from django.contrib.auth import SESSION_KEY
from django_otp import DEVICE_ID_SESSION_KEY
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from common import clock
from common.access import Permission
from members.models import ApiKey, Person
from members.services.people import actor_for_key
from tests.forms.browser import submits
from tests.house import PASSWORD

NEW_PASSWORD = "another long password"


def codes_shown(page):
    return re.findall("<code[^>]*>([^<]+)</code>", page.text)


def choose_password(page):
    return page.press("Save the password", new_password1=NEW_PASSWORD, new_password2=NEW_PASSWORD)


@submits("person-add", "set-password")
def test_a_person_is_added_and_sets_a_password_from_the_invitation(administrator, visitor):
    form = administrator.open("person-add")
    invitation = form.press("Add", username="Newcomer", email="new@b.example", member="B", role="viewer")
    person = Person.objects.get(username="newcomer")
    assert (person.email, person.member_id, person.role) == ("new@b.example", "B", "viewer")
    assert not person.has_usable_password()

    choose_password(visitor.visit(codes_shown(invitation)[0]))
    assert Person.objects.get(username="newcomer").check_password(NEW_PASSWORD)


@submits("person-add")
def test_a_firm_adds_people_to_itself(firm_administrator):
    firm_administrator.open("person-add").press("Add", username="newcomer")
    assert Person.objects.values_list("member", "role").get(username="newcomer") == ("A", "bidder")


@submits("person")
def test_a_persons_role_and_standing_are_changed(house, firm_administrator):
    person = house.person("bidder")
    firm_administrator.open("person", person.pk).press("Save", role="viewer", active=False)
    assert Person.objects.values_list("role", "is_active").get(pk=person.pk) == ("viewer", False)


@submits("person-restore")
def test_restoring_access_removes_the_authenticator_only_if_asked(house, administrator):
    person = house.person("bidder")
    TOTPDevice.objects.create(user=person, name="authenticator")
    administrator.open("person-restore", person.pk).press("Restore access")
    assert TOTPDevice.objects.count() == 1
    administrator.open("person-restore", person.pk).press("Restore access", remove_authenticator=True)
    assert TOTPDevice.objects.count() == 0


@submits("key-add", "key-revoke")
def test_a_key_works_within_the_scopes_ticked_until_it_is_revoked(firm_administrator):
    issued = firm_administrator.open("key-add").press("Issue", name="Pricing desk", scopes=["read", "bid"])
    (secret,) = codes_shown(issued)
    actor = actor_for_key(secret)
    assert (actor.name, actor.member, actor.key_name) == ("manager", "A", "Pricing desk")
    assert actor.permissions == {Permission.READ, Permission.BID}

    firm_administrator.open("key-revoke", ApiKey.objects.get().pk).press("Revoke")
    assert ApiKey.objects.get().revoked_at == clock.now()
    assert actor_for_key(secret) is None


@submits("sign-in", "sign-out")
def test_a_person_signs_in_and_out(house, visitor):
    person = house.person("operator")
    home = visitor.open("home").press("Sign in", username=person.username, password=PASSWORD)
    assert visitor.client.session[SESSION_KEY] == str(person.pk)
    home.press_in_menu("Sign out")
    assert SESSION_KEY not in visitor.client.session


@submits("enrol", "sign-in-code")
def test_an_authenticator_is_enrolled_and_a_recovery_code_completes_a_sign_in(bidder, visitor):
    form = bidder.open("enrol")
    key = b32decode(codes_shown(form)[0])
    recovery_codes = codes_shown(form.press("Confirm", code=f"{totp(key):06}"))
    device = TOTPDevice.objects.get()
    assert (device.user.username, device.bin_key, device.confirmed) == ("trader", key, True)

    second_step = visitor.open("positions").press("Sign in", username="trader", password=PASSWORD)
    assert DEVICE_ID_SESSION_KEY not in visitor.client.session
    assert second_step.press("Continue", code=recovery_codes[0]).route == "positions"
    left = device.user.staticdevice_set.get().token_set.values_list("token", flat=True)
    assert sorted(left) == sorted(recovery_codes[1:])


@submits("change-password")
def test_changing_a_password_keeps_the_person_signed_in(bidder):
    form = bidder.open("change-password")
    page = form.press("Change", old_password=PASSWORD, new_password1=NEW_PASSWORD, new_password2=NEW_PASSWORD)
    assert Person.objects.get(username="trader").check_password(NEW_PASSWORD)
    assert page.route == "account"


@submits("reset-password", "set-password")
def test_a_forgotten_password_is_reset_from_the_link_in_the_mail(house, visitor, mailoutbox):
    person = house.person("bidder")
    visitor.open("reset-password").press("Send the link", email=person.email)
    (mail,) = mailoutbox
    assert mail.to == [person.email]

    choose_password(visitor.visit(re.search(r"http\S+", mail.body)[0]))
    assert Person.objects.get(pk=person.pk).check_password(NEW_PASSWORD)
