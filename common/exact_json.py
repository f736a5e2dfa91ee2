"""JSON read so that no number passes through a float, and nothing in it is silently dropped."""

import json
from decimal import Decimal
from typing import Any

from common.errors import Invalid


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values = dict(pairs)
    if len(values) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {key!r} is repeated")
            seen.add(key)
    return values


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


_decoder = json.JSONDecoder(parse_float=Decimal, parse_constant=_no_constant, object_pairs_hook=_no_repeats)


def read_json(data: bytes | str, name: str) -> Any:
    try:
        return _decoder.decode(_text(data))
    except json.JSONDecodeError as error:
        raise Invalid(f"{name} is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}.") from None
    except (ValueError, ArithmeticError) as error:
        raise Invalid(f"{name} is not valid JSON: {error}.") from None
    except RecursionError:
        raise Invalid(f"{name} is nested too deeply.") from None


def _text(data: bytes | str) -> str:
    if isinstance(data, str):
        return data
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return data.decode("cp1252")


def json_bytes(value: object) -> bytes:
    """For a file that a person may open."""
    return json.dumps(value, indent=1).encode() + b"\n"
