"""Machine states, from a monitor's `active_when` topic."""

from typing import Any

from monitord.engine.inputs import Activity, Input, Rejection
from monitord.ingest.labels import OneOf
from monitord.ingest.paths import NOT_FOUND, compile_path, no_such_field
from monitord.ingest.rejection import shown
from monitord.settings.input import ActiveWhen


class StateReader:
    def __init__(self, monitor: str, rule: ActiveWhen) -> None:
        self.monitor = monitor
        self.path = rule.value or "$"
        self._get = compile_path(self.path)
        self._running = OneOf(rule.equals)

    def read(self, record: Any, captures: tuple[str, ...], arrival: float) -> Input:
        try:
            state = self._get(record)
        except NOT_FOUND:
            return self.reject(no_such_field(self.path, record), arrival)
        return self.judge(state, captures, arrival)

    def judge(self, state: Any, captures: tuple[str, ...], arrival: float) -> Input:
        if state is None or state == "" or isinstance(state, dict | list):
            return self.reject(f"{shown(state)} is no state; check `active_when.value`", arrival)
        return Activity(self.monitor, captures, arrival, state in self._running)

    def reject(self, problem: str, arrival: float) -> Rejection:
        return Rejection(self.monitor, None, arrival, "bad_state", f"active_when: {problem}")
