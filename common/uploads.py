"""A browser cannot send a file twice, so it is kept here until its owner confirms."""

import secrets
from datetime import timedelta

from django.db import transaction

from common import clock, keyring
from common.errors import Invalid
from common.models import Upload

KEPT_FOR = timedelta(hours=12)


@transaction.atomic
def keep(name: str, data: bytes) -> str:
    """Returns the token that fetches it."""
    now = clock.now()
    token = secrets.token_urlsafe(32)
    Upload.objects.filter(at__lt=now - KEPT_FOR).delete()
    Upload.objects.create(token=token, at=now, name=name, sealed=keyring.seal(data, f"upload:{token}"))
    return token


def fetch(token: str) -> tuple[str, bytes]:
    """The file's name and content."""
    upload = Upload.objects.filter(token=token).first()
    if not upload:
        raise Invalid("The file is no longer held. Choose it again.")
    return upload.name, keyring.unseal(upload.sealed, f"upload:{token}")
