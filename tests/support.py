"""Helpers that need no database."""

import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
CLOSEOUT = [sys.executable, "-m", "closeout"]


def missing(what):
    """On a user's machine the test is skipped. In CI, where nothing may be missing, it fails."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not available here")


def public_data(*parts):
    folder = os.environ.get("CLOSEOUT_TEST_DATA")
    if not folder:
        pytest.skip("set CLOSEOUT_TEST_DATA to the folder of public data files")
    return Path(folder, *parts)


def clean_environment(**extra):
    """For a child process: nothing of Closeout's is configured, but what is given."""
    ours = ("CLOSEOUT_", "DJANGO_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    return kept | {"PYTHONPATH": str(ROOT)} | {name: str(value) for name, value in extra.items()}
