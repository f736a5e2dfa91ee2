"""The second step of signing in: a time-based code, or a recovery code."""

from django.db import transaction
from django_otp import devices_for_user
from django_otp.models import Device
from django_otp.plugins.otp_static.models import StaticDevice, StaticToken
from django_otp.plugins.otp_totp.models import TOTPDevice

from common import audit
from common.errors import Invalid
from members.models import Person

RECOVERY_CODES = 10


def pending_device(person: Person) -> TOTPDevice:
    """The same one until it is confirmed, so that reloading the page does not change the key."""
    return TOTPDevice.objects.filter(user=person, confirmed=False).first() or TOTPDevice.objects.create(
        user=person, name="authenticator", confirmed=False
    )


def verify(person: Person, code: str, *, confirmed: bool = True) -> Device:
    code = "".join(code.split()).lower()
    kind = TOTPDevice if code.isdecimal() and len(code) == 6 else StaticDevice
    # The error is raised outside the transaction, so that the failure still counts against the next guess.
    with transaction.atomic():
        device = kind.objects.select_for_update().filter(user=person, confirmed=confirmed).first()
        allowed = not device or device.verify_is_allowed()[0]
        if device and code.isascii() and device.verify_token(code):
            return device
    raise Invalid("That code is wrong, or has been used." if allowed else "Too many wrong codes. Wait, and try again.")


@transaction.atomic
def enrol(person: Person, device: Device) -> list[str]:
    """Make a verified device the person's only one, and return new recovery codes."""
    for old in devices_for_user(person):
        old.delete()
    device.confirmed = True
    device.save()
    recovery = StaticDevice.objects.create(user=person, name="recovery")
    codes = [StaticToken.random_token() for _ in range(RECOVERY_CODES)]
    StaticToken.objects.bulk_create(StaticToken(device=recovery, token=code) for code in codes)
    audit.record(person.actor, "person.authenticator_enrolled", f"person:{person.username}")
    return codes
