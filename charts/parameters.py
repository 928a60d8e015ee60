"""Turns the numbers that a user passes into plain ones, which can be saved and cached."""

import functools
import math
from typing import Any, get_args

import msgspec

from charts.errors import require
from charts.samples import is_number


def plain_float(key: str, value: Any) -> float:
    require(is_number(value), key, f"use a number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def plain_int(key: str, value: Any) -> int:
    require(plain_float(key, value).is_integer(), key, "use a whole number")
    return int(value)


def make_numbers_plain(struct: msgspec.Struct) -> None:
    """Give each numeric field of a new struct the type that it is declared with."""
    for key, kind, optional in _numeric_fields(type(struct)):
        value = getattr(struct, key)
        if type(value) is not kind and not (optional and value is None):
            plain = plain_int if kind is int else plain_float
            msgspec.structs.force_setattr(struct, key, plain(key, value))


@functools.cache
def _numeric_fields(struct_type: Any) -> list[tuple[str, type, bool]]:
    return [
        (field.name, kind, field.type is not kind)
        for field in msgspec.structs.fields(struct_type)
        for kind in (int, float)
        if field.type is kind or get_args(field.type) == (kind, type(None))
    ]
