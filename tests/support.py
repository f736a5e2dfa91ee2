"""Small helpers, which import no model."""

import os
import sys
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import pytest
from django.db import connection
from pypdf import PdfReader

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
CLOSEOUT = [sys.executable, "-m", "closeout"]


def missing(what):
    """On a user's machine the test is skipped. In CI, where nothing may be missing, it fails."""
    message = f"{what} is not available here"
    if os.environ.get("CI"):
        pytest.fail(message)
    pytest.skip(message)


def public_data(*parts):
    folder = os.environ.get("CLOSEOUT_TEST_DATA")
    if not folder:
        pytest.skip("set CLOSEOUT_TEST_DATA to the folder of public data files")
    return Path(folder, *parts)


def clean_environment(**extra):
    """For a child process: nothing of Closeout's is configured, but what is given."""
    ours = ("CLOSEOUT_", "DJANGO_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    kept.pop("PYTHONDONTWRITEBYTECODE", None)  # or every child would compile the whole application again
    return kept | {"PYTHONPATH": str(ROOT)} | {name: str(value) for name, value in extra.items()}


def drop_triggers():
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; DROP FUNCTION refuse_change CASCADE")
        else:
            for (name,) in cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
                cursor.execute(f"DROP TRIGGER {name}")


def readable_text(data):
    """What a page, a workbook or one of our PDFs says."""
    if data.startswith(b"%PDF"):
        return "\n".join(page.extract_text() for page in PdfReader(BytesIO(data)).pages)
    if data.startswith(b"PK"):
        with ZipFile(BytesIO(data)) as archive:
            data = b"".join(archive.read(name) for name in archive.namelist())
    return data.decode(errors="replace")
