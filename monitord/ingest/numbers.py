"""Numbers as devices and spreadsheets write them."""

import math
import re
import unicodedata
from typing import Any

from monitord.ingest.rejection import RejectError, shown

LARGEST = 1e100  # squares and sums of readings must stay finite

_ABSENT = re.compile(r"|[-+]?(nan|inf|infinity|∞)|null|none|#?n/?a", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans("−–’", "--'")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} '][0-9]{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?[0-9]+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def parse_number(raw: Any, decimal: str | None = None) -> float:
    """A finite float from a JSON value or a cell. Raises `RejectError`.

    Without `decimal` a point is a decimal mark, and so is a comma that cannot mark thousands.

    >>> parse_number(" 2.175e1 "), parse_number("4,75"), parse_number("1.234", decimal=",")
    (21.75, 4.75, 1234.0)
    """
    if isinstance(raw, str):
        number = _from_text(raw, decimal)
    elif raw is None or (isinstance(raw, float) and not math.isfinite(raw)):
        raise RejectError("missing", f"there is no reading, only {shown(raw)}")
    elif isinstance(raw, int | float) and not isinstance(raw, bool):
        number = raw
    else:
        raise RejectError("not_a_number", f"{shown(raw)} is not a number")
    if not -LARGEST <= number <= LARGEST:
        raise RejectError(
            "out_of_range", f"{shown(raw)} is beyond {LARGEST:g}, so it is no reading"
        )
    return float(number)


def decimal_marks(text: str) -> str:
    """The decimal marks with which `text` is a number: none, one or both of `.` and `,`."""
    text = _tidy(text)
    return "".join(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text))


def means_absent(text: str) -> bool:
    return _ABSENT.fullmatch(text.strip()) is not None


def _from_text(raw: str, decimal: str | None) -> float:
    text = _tidy(raw)
    mark = decimal or ("," if "," in text and not _GRAMMARS["."].fullmatch(text) else ".")
    if not _GRAMMARS[mark].fullmatch(text):
        if means_absent(text):
            raise RejectError("missing", f"there is no reading, only {shown(raw)}")
        proviso = f" with the decimal mark '{mark}'" if decimal_marks(text) else ""
        raise RejectError("not_a_number", f"{shown(raw)} is not a number{proviso}")
    if decimal is None and "," in text and len(decimal_marks(text)) == 2:
        fix = 'set `decimal: ","` or `decimal: "."`'
        raise RejectError(
            "ambiguous_number", f"the comma in {shown(raw)} may mark thousands; {fix}"
        )
    return float(text.translate(_TO_PYTHON[mark]))


def _tidy(text: str) -> str:
    text = text.strip().strip("\0")
    if len(text) > 400:
        return "too long"
    # Full-width digits and no-break spaces are folded, but 10² must not become 102.
    if not text.isascii() and not any(unicodedata.category(sign) == "No" for sign in text):
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    # Accounts and ERP exports write -2.5 as (2.5) or 2.5-.
    if text.endswith(")") and text.startswith("("):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text
