"""Reads `baseline.file` as `replay` would, through an engine that never finishes learning."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from monitord.common.errors import InputError
from monitord.engine.baseline.samples import LoggedSample
from monitord.engine.engine import Engine
from monitord.engine.events import Rejected
from monitord.engine.inputs import EndOfFile, Reading, StreamId
from monitord.ingest.files.reading import read_file
from monitord.settings import Monitor, Settings
from monitord.settings.alarm import AlarmOptions
from monitord.settings.baseline import ENDLESS, MAX_BASELINE
from monitord.telemetry.logs import EventLog

log = logging.getLogger(__name__)


def only_learning(settings: Settings, monitors: Iterable[Monitor]) -> Settings:
    """Settings under which these monitors read as usual, and never finish their baselines."""
    learners = tuple(
        monitor.changed(baseline=ENDLESS, spec=None, alarm=AlarmOptions()) for monitor in monitors
    )
    return settings.model_copy(update={"monitors": learners})


def read_file_baselines(settings: Settings) -> dict[StreamId, Sequence[LoggedSample]]:
    file_baselines: dict[StreamId, Sequence[LoggedSample]] = {}
    for monitor in settings.monitors:
        try:
            file_baselines |= _read_file_baseline(settings, monitor)
        except InputError as error:
            problem = str(error)
            if monitor.baseline.time is not None:  # the monitor's own key is for its payloads
                problem = problem.replace("`time_format", "`baseline.time_format")
            raise InputError(f"monitor {monitor.name}: baseline.file: {problem}") from None
    return file_baselines


def learn_baselines(settings: Settings, path: Path) -> dict[StreamId, Sequence[LoggedSample]]:
    """What the monitors with `baseline.learn` would learn from the start of a file."""
    learners = {monitor.name: monitor for monitor in settings.monitors if monitor.baseline.learn}
    if not learners:
        raise InputError(
            f"no monitor learns its baseline, so {path.name} is of no use; leave it out"
        )
    endless = only_learning(settings, learners.values())
    engine, found = Engine(endless), dict[StreamId, Sequence[LoggedSample]]()
    for item in read_file(path, endless):
        if type(item) is not Reading or item.stream not in found:
            engine.feed(item)
            engine.drain(states=False)
        if type(item) is Reading and item.stream not in found and item.stream in engine.streams:
            progress = engine.streams[item.stream].progress
            source = learners[item.stream.monitor].baseline
            if progress and progress.covers(source):
                found[item.stream] = engine.baseline(item.stream)
    for name in engine.streams.keys() - found.keys():
        log.warning("%s: %s is too short for baseline.learn", name.monitor, path.name)
    return found


def _read_file_baseline(
    settings: Settings, monitor: Monitor
) -> dict[StreamId, Sequence[LoggedSample]]:
    path = monitor.baseline.file
    if path is None:
        return {}
    renamed = _with_the_files_columns(monitor)
    try:
        return _read(settings, renamed, path)
    except InputError as error:
        # An export of one stream has bare columns, with none of the payload's structure.
        structure = monitor.records or monitor.labels or monitor.where or monitor.sequence
        if not (monitor.align or (structure and monitor.baseline.value)):
            raise
        bare: dict[str, Any] = {
            "topic": None,
            "records": None,
            "labels": {},
            "where": {},
            "sequence": None,
        }
        bare |= {"align": None, "value": None} if monitor.sensors else {}
        try:
            found = _read(settings, renamed.changed(**bare, active_when=None), path)
        except InputError:
            raise error from None
        log.info("%s: %s is read as one plain table, for every stream", monitor.name, path.name)
        return found


def _with_the_files_columns(monitor: Monitor) -> Monitor:
    source, keys = monitor.baseline, dict[str, Any]()
    if source.time is not None:
        keys |= {"time": source.time, "time_format": source.time_format}
    if monitor.sensors and isinstance(source.value, tuple):
        if len(source.value) != len(monitor.row_names):
            raise InputError("baseline.value must list a column for each of `sensors` and `given`")
        charted = len(monitor.sensors)
        keys |= {"sensors": source.value[:charted], "given": source.value[charted:]}
    elif source.value is not None:
        keys["value"] = source.value
    if monitor.is_sparkplug and source.value is not None:
        keys["topic"] = None
    return monitor.changed(**keys)


def _read(
    settings: Settings, monitor: Monitor, path: Path
) -> dict[StreamId, Sequence[LoggedSample]]:
    alone = only_learning(settings, [monitor])
    engine, events = Engine(alone), EventLog()
    rejection = "no row or message matches the monitor"
    for count, item in enumerate(read_file(path, alone)):
        if count > 10 * MAX_BASELINE:
            raise InputError(f"{path} has over {10 * MAX_BASELINE:,} rows; cut it to a steady part")
        engine.feed(item)
        for event in engine.drain(states=False).events if engine.events else ():
            if isinstance(event, Rejected):
                rejection = event.detail
                events.write(event)
    engine.feed(EndOfFile())
    for stream in engine.streams.values():
        if stream.progress and stream.progress.readings > MAX_BASELINE:
            raise InputError(f"{path} has over {MAX_BASELINE:,} readings; cut it to a steady part")
    events.flush()
    found = {name: samples for name in engine.streams if (samples := engine.baseline(name))}
    if not found:
        raise InputError(f"{path} holds no usable reading: {rejection}")
    return found
