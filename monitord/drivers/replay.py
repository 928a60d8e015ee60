"""Runs a file through the engine, with no broker, no clock and no stored state."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from monitord.common.text import counted, duration
from monitord.drivers.baseline_files import read_file_baselines
from monitord.engine.baseline.designs import known_designs, make_design
from monitord.engine.engine import Engine
from monitord.engine.events import Event
from monitord.engine.inputs import EndOfFile, Reading, openings
from monitord.engine.views import EngineView, StreamView
from monitord.ingest.files.reading import read_file
from monitord.settings import Settings


def start_engine(settings: Settings, points: bool, readings: bool = False) -> Engine:
    """As the daemon starts: a known baseline that has no design is a mistake in the file."""
    baselines, known = read_file_baselines(settings), known_designs(settings, make_design)
    engine = Engine(
        settings, known=known, file_baselines=baselines, points=points, readings=readings
    )
    for opening in openings(settings.monitors):
        engine.feed(opening)
    return engine


def replay(
    engine: Engine,
    path: Path,
    progress: Callable[[float], None] | None = None,
    accepted: Callable[[Reading], None] | None = None,
) -> Iterator[Event]:
    """`accepted` hears of the readings that the engine lists, ahead of the events they caused."""

    def drain() -> Sequence[Event]:
        changes = engine.drain(states=False)
        if accepted is not None:
            for reading in changes.readings:
                accepted(reading)
        return changes.events

    feed, events = engine.feed, engine.events
    for item in read_file(path, engine.settings, progress):
        feed(item)
        if events:
            yield from drain()
    feed(EndOfFile())
    yield from drain()


def summary(engine: EngineView) -> dict[str, Any]:
    streams = engine.streams.values()
    rejected = [*engine.rejected.values(), *(stream.rejected for stream in streams)]
    notices = [engine.notices, *(stream.notices for stream in streams)]
    return {
        "event": "summary",
        "readings": sum(stream.readings for stream in streams),
        "rejected": dict(sum(map(Counter, rejected), Counter[str]())),
        "alarms": sum(alarm.count for stream in streams for alarm in stream.alarms.values()),
        "notices": dict(sum(map(Counter, notices), Counter[str]())),
    }


def loose_end(stream: StreamView) -> str | None:
    """What the end of the file left uncharted."""
    monitor = stream.monitor
    if stream.failure is None and (progress := stream.progress) and stream.readings:
        seconds = monitor.baseline.learn_seconds
        if seconds:
            got = f"{progress.share:.0%} of the {duration(seconds)}"
        else:
            got = f"{progress.readings:,} of the {progress.needed:,}"
        return (
            f"nothing was charted: the baseline got only {got} in baseline.learn; lower that, or "
            "use a longer file"
        )
    if group := stream.open_group:
        held = counted(len(group), monitor.chart.traits.reading_name)
        return f"the last subgroup, of {held}, is not charted: it is not full"
    return None
