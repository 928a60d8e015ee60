"""Reads `baseline.file` as `replay` would, through an engine that never finishes learning."""

from collections.abc import Iterable

from monitord.common.errors import InputError
from monitord.engine.baseline.samples import LoggedSample
from monitord.engine.engine import Engine
from monitord.engine.events import Rejected
from monitord.engine.inputs import EndOfFile, StreamId
from monitord.ingest.files.reading import read_file
from monitord.settings import Monitor, Settings
from monitord.settings.baseline import MAX_BASELINE, BaselineSource
from monitord.telemetry.logs import EventLog


def only_learning(settings: Settings, monitors: Iterable[Monitor]) -> Settings:
    """Settings under which these monitors read as usual, and never finish their baselines."""
    endless = {"baseline": BaselineSource.model_construct(learn=2**62)}
    learners = tuple(monitor.model_copy(update=endless) for monitor in monitors)
    return settings.model_copy(update={"monitors": learners})


def read_file_baselines(settings: Settings) -> dict[StreamId, list[LoggedSample]]:
    file_baselines: dict[StreamId, list[LoggedSample]] = {}
    for monitor in settings.monitors:
        try:
            file_baselines |= _read_file_baseline(settings, monitor)
        except InputError as error:
            raise InputError(f"monitor {monitor.name}: baseline.file: {error}") from None
    return file_baselines


def _read_file_baseline(settings: Settings, monitor: Monitor) -> dict[StreamId, list[LoggedSample]]:
    path = monitor.baseline.file
    if path is None:
        return {}
    alone = only_learning(settings, [monitor])
    engine, log = Engine(alone), EventLog()
    rejection = "no row or message matches the monitor"
    for count, item in enumerate(read_file(path, alone)):
        if count > 10 * MAX_BASELINE:
            raise InputError(f"{path} has over {10 * MAX_BASELINE:,} rows; cut it to a steady part")
        engine.feed(item)
        for event in engine.drain(states=False).events if engine.events else ():
            if isinstance(event, Rejected):
                rejection = event.detail
                log.write(event)
    engine.feed(EndOfFile())
    for stream in engine.streams.values():
        if stream.learnt > MAX_BASELINE:
            raise InputError(f"{path} has over {MAX_BASELINE:,} readings; cut it to a steady part")
    log.flush()
    found = {name: samples for name in engine.streams if (samples := engine.baseline(name))}
    if not found:
        raise InputError(f"{path} holds no usable reading: {rejection}")
    return found
