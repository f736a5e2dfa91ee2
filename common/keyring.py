"""The house's secret keys, which are never in the database. The first of each list is the current one."""

import hmac
import os
from base64 import urlsafe_b64decode
from functools import cache

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings

from common.errors import Conflict
from common.signing import Json, Signer

_NONCE_BYTES = 12


@cache
def _signer(key: str) -> Signer:
    return Signer(urlsafe_b64decode(key))


@cache
def _cipher(key: str) -> AESGCM:
    return AESGCM(urlsafe_b64decode(key))


def sign(body: Json) -> Json:
    return _signer(settings.SIGNING_KEYS[0]).sign(body)


def public_keys() -> dict[str, str]:
    """By key ID, the current one first."""
    return {signer.id: signer.public_key for signer in map(_signer, settings.SIGNING_KEYS)}


def seal(plain: bytes, context: str) -> bytes:
    """`context` ties the result to its row: copied to another, it will not open."""
    nonce = os.urandom(_NONCE_BYTES)
    return nonce + _cipher(settings.SEALING_KEYS[0]).encrypt(nonce, plain, context.encode())


def unseal(sealed: bytes | memoryview, context: str) -> bytes:
    for key in settings.SEALING_KEYS:
        try:
            return _cipher(key).decrypt(bytes(sealed[:_NONCE_BYTES]), bytes(sealed[_NONCE_BYTES:]), context.encode())
        except InvalidTag:
            continue
    raise Conflict(
        "A sealed record does not open with any of CLOSEOUT_SEALING_KEYS. A key is missing, or the record was altered.",
        code="cannot_unseal",
    )


def fingerprint(data: bytes) -> str:
    """A keyed digest: a bare hash of a request would let a reader of the database guess its prices."""
    return hmac.new(settings.SECRET_KEY.encode(), data, "sha256").hexdigest()
