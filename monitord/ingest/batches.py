"""What holds for the readings of one message together."""

from operator import attrgetter
from typing import Any

from monitord.engine.inputs import Input, Reading
from monitord.ingest.rejection import RejectError
from monitord.settings.input import MAX_SUBGROUP


def sort_by_time(out: list[Input], start: int) -> None:
    """The readings of a batch may come in any order, such as newest first."""
    places = [at for at in range(start, len(out)) if type(out[at]) is Reading]
    readings = sorted((out[at] for at in places), key=attrgetter("time"))
    for at, reading in zip(places, readings, strict=True):
        out[at] = reading


def count_once(inputs: list[Input]) -> None:
    """The records of a batch share its sequence number, yet are no repeats of one another."""
    seen = set()
    for item in inputs:
        if type(item) is Reading:
            key = (item.stream, item.sequence)
            item.sequence = None if key in seen else item.sequence
            seen.add(key)


def too_long(items: list[Any]) -> RejectError:
    problem = f"an array has {len(items):,} elements; send at most {MAX_SUBGROUP:,} at a time"
    return RejectError("too_large", problem)
