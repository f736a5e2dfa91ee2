import re
from base64 import b32decode

import pytest
from django_otp.oath import totp

from tests.house import PASSWORD

pytestmark = pytest.mark.browser


def test_an_authenticator_is_required_and_a_recovery_code_works_once(signed_in, settings):
    settings.TOTP_REQUIRED = True
    officer = signed_in("operator", name="one").sees("Set up your authenticator")
    key = b32decode(officer.go("/house/members/").sees("Scan this").page.locator("#key").inner_text())
    officer.fill({"Code": f"{totp(key):06}"}).press("Confirm").sees("Your recovery codes")
    code = officer.page.locator(".codes code").first.inner_text()
    officer.press("I have saved them").sees("Nothing needs you now")

    def again(answer):
        officer.page.context.clear_cookies()
        officer.sign_in("ONE").go("/account/authenticator/").sees("Enter your code")
        return officer.fill({"Code": answer}).press("Continue")

    again(f"{totp(key, drift=1):06}").sees("Today")
    again(code).sees("Today")
    again(code).sees("wrong, or has been used")


def test_a_forgotten_password_is_reset_by_a_link_that_works_once(house, live_server, visitors, mailoutbox, settings):
    settings.BASE_URL = live_server.url
    person = house.person("bidder")
    visitor = visitors(live_server.url).go("/").press("Forgotten your password?").sees("Reset your password")
    visitor.fill({"Email": person.email}).press("Send the link").sees("a link is on its way")
    link = re.search(r"http\S+", mailoutbox[0].body)[0]
    visitor.go(link).sees("Choose a password").fill({"New password": PASSWORD * 2, "confirmation": PASSWORD * 2}).press(
        "Save the password"
    )
    visitor.go(link).sees("has been used")
    visitor.sign_in(person.username, PASSWORD * 2).sees("Nothing is due")


def test_the_api_reference_loads_under_the_content_security_policy(house, live_server, visitors):
    page = visitors(live_server.url).go("/api/v1/").page
    page.get_by_role("link", name="Bidding", exact=True).click()
    page.get_by_text("Submit a sheet").click()
    page.get_by_text("-505000000.00").first.wait_for()
    assert page.get_by_role("button", name="Authorize").first.is_visible()
