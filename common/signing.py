"""Digests and Ed25519 signatures over JSON. Needs no settings, so a record can be checked anywhere."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

Json = dict[str, Any]

_encoder = json.JSONEncoder(sort_keys=True, separators=(",", ":"))


def canonical(value: object) -> bytes:
    """Sorted keys, no spaces, ASCII only: the bytes that are hashed and signed."""
    return _encoder.encode(value).encode()


def digest(value: object) -> str:
    return sha256(canonical(value)).hexdigest()


def key_id(public_key: str) -> str:
    return sha256(b64decode(public_key)).hexdigest()[:32]


class Signer:
    def __init__(self, seed: bytes) -> None:
        self._private = Ed25519PrivateKey.from_private_bytes(seed)
        self.public_key = b64encode(self._private.public_key().public_bytes_raw()).decode()
        self.id = key_id(self.public_key)

    def sign(self, body: Json) -> Json:
        """Every body names its `kind`, so that a signature given for one purpose serves no other."""
        signature = self._private.sign(canonical(body))
        return {"body": body, "key": self.id, "signature": b64encode(signature).decode()}


def is_signed(document: Json, kind: str, public_keys: Mapping[str, str]) -> bool:
    try:
        key = Ed25519PublicKey.from_public_bytes(b64decode(public_keys[document["key"]]))
        signature = b64decode(document["signature"], validate=True)
        key.verify(signature, canonical(document["body"]))
    except (InvalidSignature, KeyError, TypeError, ValueError):
        return False
    # Base64 has spare bits, and a signature has one spelling.
    is_as_written = b64encode(signature).decode() == document["signature"]
    return is_as_written and document["body"].get("kind") == kind
