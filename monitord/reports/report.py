"""The reports of `replay` and `design`: one self-contained page each, drawn by the page's code."""

import html
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from monitord.common.errors import InputError
from monitord.common.text import to_json
from monitord.engine.baseline.designs import StreamDesign
from monitord.engine.baseline.samples import LoggedSample
from monitord.engine.engine import Engine
from monitord.engine.events import Cleared, Episode, Event, Plotted, Raised
from monitord.engine.views import StreamView
from monitord.settings import Monitor
from monitord.settings.alarm import Spec
from monitord.web.assets import STATIC, plotly_script
from monitord.web.describe import (
    describe_episode,
    describe_monitor,
    summarise,
)
from monitord.web.promise import describe_design
from monitord.web.series import Series, baseline_columns
from monitord.web.views import describe_stream, design_warnings

MAX_DRAWN = 40
# Nobody knows in advance which streams will alarm, so the last places wait for those that do.
DRAWN_FROM_START = 30
MAX_LISTED = 1000  # streams in the table
MAX_ALARMS = 200  # listed and shaded for each stream

_SCRIPTS = ("dom.js", "plot.js", "chart.js", "alarms.js", "panels.js", "report.js")
_STYLES = ("style.css", "stream.css")
_Key = tuple[str, str]


class _Trace:
    """What is kept of one drawn stream."""

    def __init__(self) -> None:
        self.series = Series()
        self.episodes: dict[str, Episode] = {}
        self.spans: dict[str, list[int | None]] = {}


class ReplayReport:
    """Give it every event of an engine made with `points=True`, then write it."""

    def __init__(self) -> None:
        self._points: Counter[_Key] = Counter()
        self._traces: dict[_Key, _Trace] = {}

    def add(self, event: Event) -> None:
        key = (event.monitor, event.stream)
        if type(event) is Plotted:
            self._points[key] = number = self._points[key] + 1
            if trace := self._traces.get(key) or self._open(key, event.point.signal is not None):
                trace.series.add((number, event.time, event.point))
        elif type(event) is Raised:
            trace = self._traces.get(key) or self._open(key, alarming=True)
            if trace and len(trace.episodes) < MAX_ALARMS:
                trace.episodes[event.id] = Episode(len(trace.episodes) + 1, event, None, [])
                if event.kind == "signal":
                    trace.spans[event.id] = [self._points[key], None]
        elif type(event) is Cleared and (trace := self._traces.get(key)):
            if event.id in trace.episodes:
                trace.episodes[event.id].cleared_at = event.time
            if event.id in trace.spans:
                trace.spans[event.id][1] = self._points[key]

    def write(self, path: Path, engine: Engine, title: str) -> None:
        """Raises `InputError` if the file cannot be written."""
        streams = sorted(engine.streams.values(), key=lambda stream: (-_alarms(stream), stream.id))
        drawn = [stream for stream in streams if _key(stream) in self._traces]
        drawn += [stream for stream in streams if not self._points[_key(stream)]]
        drawn = list(dict.fromkeys(drawn))[:MAX_DRAWN]
        view, budgets = engine.view(), [chart.budget for s in streams if (chart := s.chart)]
        refusals = [stream.rejected for stream in streams]
        refusals += map(dict, view.rejected.values())
        report = {
            "kind": "replay",
            "total": len(streams),
            "readings": sum(stream.readings for stream in streams),
            "rejected": sum(map(Counter, refusals), Counter[str]()),
            "alarms": sum(map(_alarms, streams)),
            "signal_alarms": sum(budget.alarms for budget in budgets),
            "expected": sum(budget.expected for budget in budgets),
            "listed": [summarise(stream, view.now) for stream in streams[:MAX_LISTED]],
            "drawn": [self._view(stream, engine) for stream in drawn],
        }
        _write(path, title, report)

    def _open(self, key: _Key, alarming: bool) -> _Trace | None:
        if len(self._traces) >= (MAX_DRAWN if alarming else DRAWN_FROM_START):
            return None
        return self._traces.setdefault(key, _Trace())

    def _view(self, stream: StreamView, engine: Engine) -> dict[str, Any]:
        trace = self._traces.get(_key(stream)) or _Trace()
        chart, samples = stream.chart, engine.baseline(stream.id)
        last = self._points[_key(stream)]
        return describe_stream(stream, engine.view().now) | {
            "baseline": baseline_columns(
                stream.monitor, chart.designed if chart else None, samples
            ),
            "points": trace.series.columns(),
            "spans": [[first, last if end is None else end] for first, end in trace.spans.values()],
            "episodes": [describe_episode(episode) for episode in trace.episodes.values()],
        }


def write_design_report(
    path: Path,
    designs: Sequence[tuple[Monitor, str, StreamDesign, Sequence[LoggedSample], Spec | None]],
    title: str,
) -> None:
    """Each design is a monitor, a stream's name, its design, its logged baseline and its spec.

    Raises `InputError` if the file cannot be written.
    """
    listed = [
        describe_monitor(monitor, spec)
        | {
            "stream": stream,
            "design": describe_design(monitor, designed, spec),
            "findings": designed.findings,
            "warnings": design_warnings(designed),
        }
        for monitor, stream, designed, _, spec in designs[:MAX_LISTED]
    ]
    drawn = [
        row
        | {"baseline": baseline_columns(monitor, designed, samples), "points": Series().columns()}
        for row, (monitor, _, designed, samples, _) in zip(
            listed[:MAX_DRAWN], designs, strict=False
        )
    ]
    gaps = [
        designed.design.arl_target * designed.seconds_per_point
        for _, _, designed, _, _ in designs
        if designed.seconds_per_point
    ]
    report = {
        "kind": "design",
        "total": len(designs),
        "paced": len(gaps),
        "false_alarms_per_day": sum(86400 / gap for gap in gaps),
        "listed": listed,
        "drawn": drawn,
    }
    _write(path, title, report)


def _key(stream: StreamView) -> _Key:
    return stream.id.monitor, stream.name


def _alarms(stream: StreamView) -> int:
    return sum(alarm.count for alarm in stream.alarms.values())


def _write(path: Path, title: str, report: dict[str, Any]) -> None:
    scripts = [plotly_script(), *(STATIC / name for name in _SCRIPTS)]
    page = (
        (STATIC / "report.html")
        .read_text("utf-8")
        .format(
            title=html.escape(title),
            style="".join((STATIC / name).read_text("utf-8") for name in _STYLES),
            data=to_json(report).replace("<", "\\u003c"),  # so that no text can end the element
            scripts="\n".join(f"<script>{file.read_text('utf-8')}</script>" for file in scripts),
        )
    )
    try:
        path.write_text(page, "utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; name another file") from None
