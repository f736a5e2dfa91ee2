"""What commands have in common."""

import sys
from contextlib import suppress
from pathlib import Path

from common.errors import Invalid, TooLarge
from common.tables import MAX_BYTES

_MEGABYTE = 2**20
_CLEAR_LINE = "\r\x1b[K"


def read_file(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Invalid(f"{path} cannot be read: {cause}.") from None
    if len(data) > limit:
        raise TooLarge(f"{path} is larger than {limit // _MEGABYTE} MB.")
    return data


def write_file(path: Path, data: bytes) -> None:
    """Whole or not at all."""
    partial = path.parent / f".{path.name}.partial"
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise Invalid(f"{path} cannot be written: {error.strerror}.") from None


def progress(text: str = "") -> None:
    """One line that overwrites itself, and only on a terminal. No text clears it."""
    if sys.stderr.isatty():
        print(_CLEAR_LINE + text, end="", file=sys.stderr, flush=True)
