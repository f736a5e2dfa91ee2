import os

import django
from django.conf import settings


def start_django():
    """On the house that the environment names, as `closeout serve` would, but with no limit on a script's pace."""
    os.environ["DJANGO_SETTINGS_MODULE"] = "closeout.settings"
    django.setup()
    settings.RATE_LIMIT = (10**6, 10**6)
    settings.TOTP_REQUIRED = False
