"""Gathers like signals into monitors, each with a baseline and a budget that suit its pace."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count
from typing import Any, NamedTuple

from monitord.cli.init.signals import LEAST_BASELINE, Signal, baseline_length
from monitord.cli.init.subgroups import stem_of
from monitord.ingest.labels import label_text
from monitord.ingest.rejection import RejectError
from monitord.ingest.routing import TopicTree, filter_levels
from monitord.ingest.sparkplug.host import is_pattern
from monitord.ingest.times import DAY
from monitord.settings.topics import RESERVED_LABELS

_LIVE_BASELINE = 500  # where the file is too short to give one
_FEWEST_POINTS, _MOST_POINTS = 1000, 1e8  # between false alarms


class Proposal(NamedTuple):
    keys: dict[str, Any]  # of the monitor
    comments: dict[str, str]  # by key


def propose(signals: Iterable[Signal], topics: Sequence[str]) -> Iterator[Proposal]:
    """`topics` are all that the file has, so that a wildcard catches none that is not meant."""
    alike: dict[Any, list[Signal]] = defaultdict(list)
    for signal in signals:
        table, levels = signal.table, (signal.table.topic or "").split("/")
        # A bare number says what it is only by its topic's last level.
        last = re.sub(r"\d+", "", levels[-1]) if signal.field in ("$", "value", None) else ""
        shape = levels[0], len(levels), last, table.time, table.records, *signal.tags
        alike[shape, signal.field, signal.choice].append(signal)
    names: set[str] = set()
    for group in alike.values():
        for topic, part in _by_pattern(group, topics):
            yield _proposal(topic, part, names)


def _by_pattern(
    group: list[Signal], topics: Sequence[str]
) -> Iterator[tuple[str | None, list[Signal]]]:
    by_topic: dict[str | None, list[Signal]] = defaultdict(list)
    for signal in group:
        by_topic[signal.table.topic].append(signal)
    own = [topic for topic in by_topic if topic is not None]
    if len(own) > 1:
        tree: TopicTree[bool] = TopicTree()
        tree.at(filter_levels(pattern := _pattern(own))).append(True)
        kinds = {topic.split("/")[2] for topic in own if is_pattern(topic)}
        if len(kinds) < 2 and sum(bool(tree.match(topic)) for topic in topics) == len(own):
            yield pattern, group
            return
    for topic, part in by_topic.items():
        yield None if topic is None else _pattern([topic]), part


def _pattern(topics: Sequence[str]) -> str:
    """A wildcard also stands for a level that a pattern cannot spell."""
    columns = zip(*(topic.split("/") for topic in topics), strict=True)
    return "/".join(
        levels[0]
        if len(set(levels)) == 1 and not re.search("[{}+#]", levels[0])
        else f"{{level{at}}}"
        for at, levels in enumerate(columns, 1)
    )


def _proposal(topic: str | None, signals: list[Signal], names: set[str]) -> Proposal:
    table, tags, field, choice, _ = signals[0]
    keys: dict[str, Any] = {"name": _unused(_name(topic, _subject(signals)), names)}
    comments = {"chart": choice.reason}
    optional = {"topic": topic, "records": table.records, "value": field, "time": table.time}
    keys |= {key: value for key, value in optional.items() if value not in (None, "$")}
    if unit := table.units.get(field[0] if isinstance(field, tuple) else field or ""):
        keys["unit"] = unit
    if topic and "{" in topic:
        comments["topic"] = "Each match is a stream. Rename the wildcards to what they stand for."
    if tags:
        taken = set(RESERVED_LABELS)
        keys["labels"] = {_unused(_label(tag), taken): tag for tag in tags}
        comments["labels"] = "Each value is a stream with its own baseline."
        if where := _narrowing(signals):
            keys["where"] = where
    keys |= dict(choice.keys)
    keys["chart"] = {"type": choice.chart} | ({"n": choice.n} if choice.n > 1 else {})
    lengths = sorted(len(signal.times) for signal in signals)
    readings = next((length for length in lengths if length > LEAST_BASELINE), 0)
    learn = baseline_length(readings) if readings else _LIVE_BASELINE
    if isinstance(field, tuple):
        usual = LEAST_BASELINE * choice.n  # a chart of subgroups wants that many rows
        learn = max(learn, usual if readings > usual else 2 * choice.n)
    keys["baseline"] = {"learn": learn - learn % choice.n}
    comments["baseline"] = (
        f"Of {readings:,} in the file. These first ones must show normal running."
        if readings
        else "The file is too short for this, so its replay will only learn."
    )
    keys["false_alarms"], comments["false_alarms"] = _budget(signals, learn)
    return Proposal(keys, comments)


def _narrowing(signals: list[Signal]) -> dict[str, list[str]]:
    """The `where` that leaves out the table's other tags, which need another chart or none."""
    tables = {id(signal.table): signal.table for signal in signals}.values()
    where = {}
    for tag in signals[0].tags:
        own = dict.fromkeys(signal.tags[tag] for signal in signals)
        present = set()
        for row in chain.from_iterable(table.rows for table in tables):
            with suppress(RejectError):
                present.add(label_text(row.get(tag)))
        if len(present) > len(own):
            where[tag] = list(own)
    return where


def _budget(signals: list[Signal], learn: int) -> tuple[dict[str, Any], str]:
    spans = [(signal.times[: learn + 1], signal.choice.n) for signal in signals]
    paces = [n * (times[-1] - times[0]) / (len(times) - 1) for times, n in spans if times[1:]]
    if paces and all(0 < pace < math.inf for pace in paces):
        for days in (30, 1):
            if all(_FEWEST_POINTS <= days * DAY / pace <= _MOST_POINTS for pace in paces):
                return {"every": f"{days}d"}, "How rare false alarms must be, on each stream."
    return {"arl": _FEWEST_POINTS}, "Points between false alarms. In time, write {every: 30d}."


def _subject(signals: list[Signal]) -> str | None:
    """In a long table every signal is called `value`, so a tag says more."""
    field, tags = signals[0].field, signals[0].tags
    if isinstance(field, tuple):
        return stem_of(field[0]) or "subgroups"
    if not tags or (field or "").lower() != "value":
        return field
    return " ".join(tags.values()) if len(signals) == 1 else field


def _name(topic: str | None, field: str | None) -> str:
    fixed = [level for level in (topic or "").split("/") if not level.startswith("{")]
    words = [] if field in ("$", "value", None) and topic else [field or "events"]
    words = list(dict.fromkeys([*fixed[-1 if words else -2 :], *words]))
    slug = re.sub(r"\W+", "_", "_".join(words).lower())
    return slug.strip("_")[:60] or "signal"


def _label(tag: str) -> str:
    slug = re.sub(r"[^a-z0-9]+", "_", tag.lower()).strip("_")[:50]
    return slug if slug[:1].isalpha() else f"tag{slug}"


def _unused(name: str, taken: set[str]) -> str:
    candidates = (f"{name}_{number}" if number > 1 else name for number in count(1))
    taken.add(free := next(each for each in candidates if each not in taken))
    return free
