"""A stream's latest plotted points, packed end to end.

Most points differ from the one before only in their level and statistics, and are stored as no
more than those. The others are stored whole, as is the first of each run of bytes.
"""

import struct
from collections.abc import Sequence

from msgspec import Struct, msgpack

from charts import Point
from charts.point import Track

WHOLE_EVERY = 64  # so that a long run can be cut short

Chunk = tuple[int, bytes]  # so many points


class _Stored(Struct, array_like=True, gc=False):
    time: float
    point: Point | float  # or its level
    statistics: list[float] = []
    expected: tuple[float, ...] = ()


_decode = msgpack.Decoder(list[_Stored]).decode


def chunk_of(packed: Sequence[bytes], keep: int) -> Chunk:
    """At least the last `keep` points."""
    packed = packed[max(0, len(packed) - keep) // WHOLE_EVERY * WHOLE_EVERY :]
    return len(packed), b"".join(packed)


def joined(chunks: Sequence[Chunk], keep: int) -> Chunk:
    """As many of the last chunks as hold `keep` points."""
    start, count = len(chunks), 0
    while start and count < keep:
        start -= 1
        count += chunks[start][0]
    return count, b"".join(packed for _, packed in chunks[start:])


def unpack_points(chunks: Sequence[Chunk], keep: int) -> list[tuple[float, Point]]:
    count, packed = joined(chunks, keep)
    points: list[tuple[float, Point]] = []
    for stored in _decode(struct.pack("!BI", 0xDD, count) + packed):  # as an array of so many
        if not isinstance(point := stored.point, Point):
            pairs = zip(points[-1][1].tracks, stored.statistics, strict=True)
            tracks = tuple(Track(old.name, new, old.lower, old.upper) for old, new in pairs)
            point = Point(point, tracks, expected=stored.expected)
        points.append((stored.time, point))
    return points[max(0, len(points) - keep) :]
