"""Stable names for plain data. Stored keys and alarm ids are made of them."""

import hashlib
from typing import Any

import msgspec


def fingerprint(*parts: Any) -> str:
    """A short, stable name for plain data."""
    return hashlib.sha256(msgspec.msgpack.encode(parts, order="deterministic")).hexdigest()[:24]
