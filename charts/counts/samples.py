"""Reads a count, alone or with the size of its sample."""

from typing import Any

from charts.errors import SampleError
from charts.samples import is_group, number_in

LARGEST_COUNT = 1e15  # floats hold every whole number up to here
SMALLEST_SIZE = 1e-9


def count_of(value: Any) -> int:
    if type(value) not in (float, int) or not 0 <= value <= LARGEST_COUNT:
        value = number_in(value, 0, LARGEST_COUNT, "a count", "not_a_count")
    if value % 1:
        raise SampleError("not_a_count", f"a count is a whole number, not {value}")
    return int(value)


def size_of(value: Any) -> float:
    if type(value) is float and SMALLEST_SIZE <= value <= LARGEST_COUNT:
        return value
    try:
        return number_in(value, SMALLEST_SIZE, LARGEST_COUNT, "a sample's size")
    except SampleError as error:
        raise SampleError("bad_size", error.problem) from None


def count_and_size(sample: Any) -> tuple[int, float | None]:
    """Split `(count, size)`. A bare count has no size."""
    if type(sample) is not tuple and not is_group(sample):
        return count_of(sample), None
    if len(sample) != 2:
        raise SampleError("not_a_count", f"{len(sample)} values are not a count and its size")
    count, size = sample
    return count_of(count), size_of(size)
