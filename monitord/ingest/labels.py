"""Values that name things: labels, subgroups, and the choices of `where` and `equals`."""

import unicodedata
from typing import Any

from monitord.ingest.rejection import RejectError, shown

MAX_LABEL = 256


def label_text(raw: Any) -> str:
    """The same text for 7, 7.0 and " 7", and for either way of encoding an accent."""
    if raw is None or isinstance(raw, dict | list):
        raise RejectError("bad_label", f"{shown(raw)} cannot name anything; send text or a number")
    if isinstance(raw, float) and raw.is_integer():
        raw = int(raw)
    text = str(raw).lower() if isinstance(raw, bool) else str(raw).strip("\0").strip()
    if not text:
        raise RejectError("bad_label", "it is empty")
    check_label(text)
    return plain_text(text)


def plain_text(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def check_label(text: str) -> None:
    if len(text) > MAX_LABEL:
        raise RejectError("bad_label", f"{shown(text)} is longer than {MAX_LABEL} characters")
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise RejectError(
            "bad_label", f"{shown(text)} holds control characters or is not valid text"
        )


class OneOf:
    """The values of `where` or `equals`. Letter case, and quotes around a number, do not matter."""

    def __init__(self, wanted: Any) -> None:
        values = wanted if isinstance(wanted, tuple) else (wanted,)
        self._texts = {self._fold(value) for value in values}
        self._numbers = {value for value in values if not isinstance(value, str)}

    def __contains__(self, raw: Any) -> bool:
        if raw is None or isinstance(raw, dict | list):
            return False
        if self._fold(raw) in self._texts:
            return True
        try:
            return bool(self._numbers) and float(raw) in self._numbers
        except (ValueError, TypeError, OverflowError):
            return False

    @staticmethod
    def _fold(value: Any) -> str:
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
        return unicodedata.normalize("NFC", text.strip("\0").strip().casefold())
