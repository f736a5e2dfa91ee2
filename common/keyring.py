"""The house's secret keys, which are never in the database. The first of each list is the current one."""

import hmac
import os
from base64 import urlsafe_b64decode
from functools import cache

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from django.conf import settings

from common.errors import Conflict
from common.signing import Json, Signer, key_id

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
    in_use = [_signer(key).public_key for key in settings.SIGNING_KEYS]
    return {key_id(key): key for key in [*in_use, *settings.RETIRED_PUBLIC_KEYS]}


def seal(plain: bytes, context: str) -> bytes:
    """`context` ties the result to its row: copied to another, it will not open."""
    nonce = os.urandom(_NONCE_BYTES)
    return nonce + _cipher(settings.SEALING_KEYS[0]).encrypt(nonce, plain, context.encode())


def unseal(sealed: bytes | memoryview, context: str) -> bytes:
    nonce = bytes(sealed[:_NONCE_BYTES])
    ciphertext = bytes(sealed[_NONCE_BYTES:])
    for key in settings.SEALING_KEYS:
        try:
            return _cipher(key).decrypt(nonce, ciphertext, context.encode())
        except InvalidTag:
            continue
    raise Conflict(
        "A sealed record does not open with any of CLOSEOUT_SEALING_KEYS. A key is missing, or the record was altered.",
        code="cannot_unseal",
    )


@cache
def _mac_key(key: str) -> bytes:
    return HKDF(SHA256(), length=32, salt=None, info=b"closeout audit").derive(urlsafe_b64decode(key))


def macs(data: bytes, *, every: bool = False) -> list[str]:
    """Under the current sealing key, or under every one."""
    keys = settings.SEALING_KEYS if every else settings.SEALING_KEYS[:1]
    return [hmac.digest(_mac_key(key), data, "sha256").hex() for key in keys]


def fingerprint(data: bytes) -> str:
    """A keyed digest: a bare hash of a request would let a reader of the database guess its prices."""
    return hmac.new(settings.SECRET_KEY.encode(), data, "sha256").hexdigest()
