"""A payload's bytes to a JSON value, or to plain text where it is not JSON."""

import json
from typing import Any

import msgspec

from monitord.ingest.rejection import RejectError, shown

_decode = msgspec.json.Decoder().decode


def parse_payload(payload: bytes | str) -> Any:
    """Raises `RejectError`."""
    try:
        return _decode(payload)
    except (msgspec.DecodeError, ValueError, RecursionError):
        pass
    try:
        text = payload if isinstance(payload, str) else payload.decode()
    except UnicodeDecodeError:
        raise RejectError("not_a_number", f"{shown(payload)} is not UTF-8 text") from None
    text = text.strip("\0\ufeff \t\r\n")
    if not text.startswith(("{", "[", '"')):
        return text
    try:
        return json.loads(text)  # slower, but it knows NaN and Infinity
    except RecursionError:
        raise RejectError("too_large", "the JSON is nested hundreds of levels deep") from None
    except ValueError:
        raise RejectError("not_a_number", f"{shown(text)} is cut off or not valid JSON") from None
