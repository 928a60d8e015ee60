"""What the API reads from a running daemon: the overview, and one stream with its points."""

import bisect
import collections
import heapq
import itertools
import math
import threading
from collections.abc import Collection, Sequence
from typing import Any

from monitord.engine.events import Episode
from monitord.engine.inputs import StreamId
from monitord.engine.views import EngineView, StreamView
from monitord.web.backend import History
from monitord.web.describe import (
    STATUSES,
    Status,
    describe_act,
    describe_episode,
    describe_stream,
    status_of,
    summarise,
)
from monitord.web.series import WHOLE, Series, baseline_columns

_URGENCY = {"high": 0, "medium": 1, "low": 2}
_RECENT = 50  # alarms and acts that come with a stream
_CACHED_BASELINES = 16


def overview(
    engine: EngineView, search: str, statuses: Collection[str], offset: int, limit: int
) -> dict[str, Any]:
    """By status, then priority, then the newest alarm. `counts` is of all streams."""
    words, now = search.casefold().split(), engine.now
    counts, monitored = dict.fromkeys(STATUSES, 0), set()
    found: dict[Status, list[StreamView]] = {status: [] for status in STATUSES}
    for stream in list(engine.streams.values()):
        status = status_of(stream, now)
        counts[status] += 1
        monitored.add(stream.id.monitor)
        if (not statuses or status in statuses) and (not words or _matches(stream, words)):
            found[status].append(stream)
    wanted = offset + limit
    ordered = (heapq.nsmallest(wanted, streams, _urgency) for streams in found.values())
    page = itertools.islice(itertools.chain.from_iterable(ordered), offset, wanted)
    return {
        "total": sum(map(len, found.values())),
        "counts": counts,
        "streams": [summarise(stream, now) for stream in page],
        "silent_monitors": [
            {"monitor": name, "topic": monitor.topic}
            for name, monitor in engine.monitors.items()
            if name not in monitored
        ],
        "rejected": {name: why for name, why in engine.rejected.items() if name in engine.monitors},
    }


def _urgency(stream: StreamView) -> tuple[int, float, StreamId]:
    newest = -math.inf
    for alarm in stream.alarms.values():
        if raised := alarm.last:
            newest = max(newest, raised.time)
    return _URGENCY[stream.monitor.alarm.priority], -newest, stream.id


def _matches(stream: StreamView, words: Sequence[str]) -> bool:
    monitor = stream.monitor
    names = filter(None, monitor.label_names)
    parts = (monitor.name, monitor.description, stream.name, *names, *stream.id.values)
    text = " ".join(parts).casefold()
    return all(word in text for word in words)


class StreamPages:
    """Keeps the last few baselines drawn, since a long one takes seconds to chart again."""

    def __init__(self) -> None:
        self._baselines: collections.deque[tuple[str, tuple[dict[str, Any], float]]]
        self._baselines = collections.deque(maxlen=_CACHED_BASELINES)
        self._drawing = threading.Lock()

    def view(self, stream: StreamView, now: float, history: History) -> dict[str, Any]:
        baseline, learnt_at = self._baseline(stream, history)
        points = history.points(stream.id) if stream.chart else []
        episodes = shaded = history.alarms(stream.id.monitor, stream.name, None, _RECENT)
        if stream.baseline_version and stream.monitor.baseline.learn:
            # What came before a relearning belongs to a chart that is gone.
            points = list(itertools.dropwhile(lambda point: point[0] < learnt_at, points))
            shaded = [episode for episode in episodes if episode.raised.time >= learnt_at]
        acts = history.acts(stream.id.monitor, stream.name, _RECENT)
        return describe_stream(stream, now) | {
            "baseline": baseline,
            "points": Series((number, *each) for number, each in enumerate(points, 1)).columns(),
            "spans": _spans(shaded, [time for time, _ in points]),
            "episodes": [describe_episode(episode) for episode in episodes],
            "acts": [describe_act(act) for act in acts],
        }

    def _baseline(self, stream: StreamView, history: History) -> tuple[dict[str, Any], float]:
        """Its columns, and the time of its last sample."""
        chart, length = stream.chart, stream.baseline_length
        designed = chart.designed if chart else None
        if designed is None or length is None:
            samples = history.samples(stream.id, min(WHOLE, length or WHOLE))
            return baseline_columns(stream.monitor, None, samples), -math.inf
        with self._drawing:  # a page that asks again meanwhile must not start it again
            if cached := dict(self._baselines).get(designed.key):
                return cached
            shared = stream.shared_baseline
            samples = (
                history.shared_baseline(shared) if shared else history.samples(stream.id, length)
            )
            if not samples or len(samples) < length:  # known, or not yet stored
                return baseline_columns(stream.monitor, designed, []), -math.inf
            drawn = baseline_columns(stream.monitor, designed, samples), samples[-1].time
            self._baselines.append((designed.key, drawn))
            return drawn


def _spans(episodes: Sequence[Episode], times: Sequence[float]) -> list[list[int]]:
    """The numbers of the first and last point of each signal alarm that the points reach."""
    latest, spans = list(itertools.accumulate(times, max)), []
    for episode in episodes:
        end = math.inf if episode.cleared_at is None else episode.cleared_at
        first = bisect.bisect_left(latest, episode.raised.time) + 1
        last = bisect.bisect_right(latest, end)
        if episode.raised.kind == "signal" and first <= last:
            spans.append([first, last])
    return spans
