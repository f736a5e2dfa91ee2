"""Tests run on SQLite, or on the PostgreSQL server of DATABASE_URL in a database of their own."""

import os
from base64 import urlsafe_b64encode
from pathlib import Path
from tempfile import gettempdir

os.environ["CLOSEOUT_SCRATCH"] = "true"
os.environ.pop("CLOSEOUT_URL", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # every core has a worker already

from closeout.settings import *  # noqa: F403
from closeout.settings import DATABASES

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that the threads of a live server each have a connection, as they do in the embedded house.
    DATABASES["default"]["TEST"] = {"NAME": str(Path(gettempdir()) / f"closeout-test-{os.getpid()}.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
else:
    DATABASES["default"]["TEST"] = {"NAME": f"closeout_test_{os.getpid()}"}

# The same in every worker, so that each can open a house that another has built.
SECRET_KEY = "for tests only"
SEALING_KEYS = [urlsafe_b64encode(b"sealing, for tests only".ljust(32)).decode()]
SIGNING_KEYS = [urlsafe_b64encode(b"signing, for tests only".ljust(32)).decode()]

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
RATE_LIMIT = (10**6, 10**6)
