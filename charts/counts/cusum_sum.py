"""One side of a CUSUM for counts, in whole numbers, so that no rounding error can add up."""

from __future__ import annotations

import math
from fractions import Fraction

from msgspec import Struct


class Sum(Struct, frozen=True):
    """`k`, `h` and `start` are in steps of 1/q of a count. `sign` is 1 for upper, −1 for lower."""

    sign: int
    q: int
    k: int
    h: int
    start: int = 0

    @classmethod
    def of(cls, sign: int, k: float, h: float, head_start: float) -> Sum:
        """From values in counts, taken as the decimals that the user wrote."""
        reference = Fraction(str(k))
        q = reference.denominator
        return cls(sign, q, reference.numerator, 1).with_limit(
            math.ceil(Fraction(str(h)) * q), head_start
        )

    def with_limit(self, h: int, head_start: float) -> Sum:
        start = min(math.ceil(round(head_start * h, 9)), h - 1)
        return Sum(self.sign, self.q, self.k, h, start)

    def step(self, count: int) -> int:
        """What a count adds to the sum, which stops at 0 and signals on reaching h."""
        return self.sign * (self.q * count - self.k)
