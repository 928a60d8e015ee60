"""Compiles the live charts' own plain functions for simulation."""

import functools
import inspect
from collections.abc import Callable
from typing import Any


@functools.cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, and the plain functions that it calls, as machine code."""
    import numba

    _register_callees(function)
    result: Callable[..., Any] = numba.njit(function, error_model="numpy")
    return result


def _register_callees(function: Callable[..., Any]) -> None:
    names = inspect.getclosurevars(function)
    for callee in filter(inspect.isfunction, (*names.globals.values(), *names.nonlocals.values())):
        _register(callee)


@functools.cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy")(function)
    _register_callees(function)
