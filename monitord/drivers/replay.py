"""Runs a file through the engine, with no broker, no clock and no stored state."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from monitord.common.text import counted
from monitord.drivers.baseline_files import read_file_baselines
from monitord.engine.baseline.designs import known_designs, make_design
from monitord.engine.engine import Engine
from monitord.engine.events import Event
from monitord.engine.stream import Stream
from monitord.ingest.files.reading import read_file
from monitord.settings import Settings


def start_engine(settings: Settings, points: bool) -> Engine:
    """As the daemon starts: a known baseline that has no design is a mistake in the file."""
    engine = Engine(settings, file_baselines=read_file_baselines(settings), points=points)
    engine.context.shared |= known_designs(settings, make_design)
    engine.open_fixed_streams()
    return engine


def replay(
    engine: Engine, path: Path, progress: Callable[[float], None] | None = None
) -> Iterator[Event]:
    feed, events = engine.feed, engine.events
    for item in read_file(path, engine.settings, progress):
        feed(item)
        if events:
            yield from events
            events.clear()
    for stream in engine.streams.values():
        stream.end_of_file()
    yield from engine.take_events()


def summary(engine: Engine) -> dict[str, Any]:
    rejected, notices = Counter[str](), Counter(engine.state.notices)
    for counts in engine.state.rejected.values():
        rejected.update(counts)
    for stream in engine.streams.values():
        rejected.update(stream.state.rejected)
        notices.update(stream.state.notices)
    states = [stream.state for stream in engine.streams.values()]
    return {
        "event": "summary",
        "readings": sum(state.readings for state in states),
        "rejected": dict(rejected),
        "alarms": sum(alarm.count for state in states for alarm in state.alarms.values()),
        "notices": dict(notices),
    }


def loose_end(stream: Stream) -> str | None:
    """What the end of the file left uncharted."""
    state, monitor = stream.state, stream.monitor
    what = "gap" if monitor.chart.family == "events" else "reading"
    if stream.failure is None and stream.learning and state.readings:
        return (
            f"nothing was charted: the baseline got only {state.learnt:,} of the "
            f"{monitor.baseline.learn:,} in baseline.learn; lower that, or use a longer file"
        )
    if state.group:
        held = counted(len(state.group), what)
        return f"the last subgroup, of {held}, is not charted: it is not full"
    return None
