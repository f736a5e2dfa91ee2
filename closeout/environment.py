"""Where the house's secrets come from."""

import json
import os
import secrets
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Mapping
from pathlib import Path
from tempfile import NamedTemporaryFile

from django.core.exceptions import ImproperlyConfigured

SECRET_NAMES = ("CLOSEOUT_SECRET_KEY", "CLOSEOUT_SEALING_KEYS", "CLOSEOUT_SIGNING_KEYS")
_KEY_BYTES = 32


def home() -> Path:
    return Path(os.environ.get("CLOSEOUT_HOME") or "~/.closeout").expanduser().resolve()


def new_secrets() -> dict[str, str]:
    return {
        "CLOSEOUT_SECRET_KEY": secrets.token_urlsafe(48),
        "CLOSEOUT_SEALING_KEYS": _new_key(),
        "CLOSEOUT_SIGNING_KEYS": _new_key(),
    }


def _new_key() -> str:
    return urlsafe_b64encode(secrets.token_bytes(_KEY_BYTES)).decode()


def kept(path: Path, values: dict[str, str]) -> dict[str, str]:
    """What the file holds; on the first run, `values`, written for the owner's eyes only."""
    if not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with NamedTemporaryFile("w", dir=path.parent) as file:
            json.dump(values, file, indent=2)
            file.flush()
            os.fsync(file.fileno())
            # A link appears whole or not at all, and never replaces keys that another process has just made.
            if not path.exists():
                path.hardlink_to(file.name)
    return json.loads(path.read_text())


def required_secrets() -> dict[str, str]:
    missing = [name for name in (*SECRET_NAMES, "REDIS_URL") if not os.environ.get(name)]
    if missing:
        raise ImproperlyConfigured(
            f"With DATABASE_URL set, these must be set too: {', '.join(missing)}. `closeout secrets` makes new keys."
        )
    return {name: os.environ[name] for name in SECRET_NAMES}


def key_list(name: str, values: Mapping[str, str]) -> list[str]:
    if not values.get(name):
        return []
    keys = [key.strip() for key in values[name].split(",")]
    if not all(_is_key(key) for key in keys):
        raise ImproperlyConfigured(
            f"{name} must be {_KEY_BYTES}-byte keys in base64, with commas between. See `closeout secrets`."
        )
    return keys


def _is_key(text: str) -> bool:
    try:
        return len(urlsafe_b64decode(text)) == _KEY_BYTES
    except ValueError:
        return False
