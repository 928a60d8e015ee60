"""What a running chart is given: a sample, and its place in time."""

from collections.abc import Sequence

from msgspec import Struct

# One plotted point's worth of data: a number, a subgroup of readings or gaps, or (count, size).
Sample = float | Sequence[float]


class Observation(Struct, frozen=True, gc=False):
    """The argument of `Chart.observe`."""

    time: float  # seconds since 1970, NaN if unknown
    value: Sample
    follows: bool = True  # False after a stop or a long silence
