"""Finds where a condition on whole numbers starts to hold."""

from collections.abc import Callable


def first(holds: Callable[[int], bool], guess: int, least: int = 0, stride: int = 1) -> int:
    """The first number from `least` on for which `holds`, which must stay true from there.

    It strides out from `guess` before it bisects, so a good guess costs two calls.
    """
    high = max(guess, least)
    if holds(high):
        while (low := max(high - stride, least - 1)) >= least and holds(low):
            high, stride = low, 2 * stride
    else:
        low = high
        while not holds(high := low + stride):
            low, stride = high, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
