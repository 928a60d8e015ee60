"""A passive Sparkplug B host: it follows births, data and deaths, and picks metrics by name."""

import contextlib
import logging
from operator import itemgetter
from typing import Any

import msgspec
from msgspec import Struct

from monitord.engine.inputs import Input, Notice, Offline, Rejection, StreamId
from monitord.ingest.labels import MAX_LABEL, check_label
from monitord.ingest.records import RecordReader
from monitord.ingest.rejection import RejectError, quoted
from monitord.ingest.routing import TopicTree, filter_levels
from monitord.ingest.sparkplug import wire
from monitord.ingest.states import StateReader
from monitord.ingest.times import TimeParser
from monitord.ingest.traffic import Message
from monitord.settings import Settings

log = logging.getLogger(__name__)

NAMESPACE = "spBv1.0"
REBIRTH_INTERVAL = 60.0
MAX_METRICS = 1_000_000  # remembered, over all nodes
_KINDS = {scope + kind for scope in "ND" for kind in ("BIRTH", "DATA", "DEATH")}
_STAMP = "metric timestamp"
_NO_BIRTH = "restart the node or set mqtt.sparkplug_rebirth"


def is_pattern(pattern: str | None) -> bool:
    levels = (pattern or "").split("/")
    return levels[0] == NAMESPACE and levels[1:2] not in ([], ["STATE"])


class Address(Struct):
    """A topic's parts, and who reads it. `device` is empty for the node's own metrics."""

    node: str  # group/node
    device: str
    kind: str  # BIRTH, DATA or DEATH
    readers: dict[str, list[tuple[RecordReader, StreamId]]] = {}  # by metric
    states: dict[str, list[tuple[StateReader, tuple[str, ...]]]] = {}
    keys: set[str] = set()  # the metrics that labels and filters read
    wanted: set[str] = set()  # every metric that anything reads
    rejected: list[tuple[str, RejectError]] = []


class _Device(Struct):
    born: bool = False
    datatypes: dict[str, int] = {}
    aliases: dict[int, str] = {}
    # Nodes report by exception, so a label's metric may have come long before the reading.
    latest: dict[str, Any] = {}


class _Node(Struct):
    session: int | None = None  # bdSeq
    devices: dict[str, _Device] = {}


class Host:
    def __init__(self, settings: Settings) -> None:
        self.filters: list[str] = []
        self._rebirth = settings.mqtt.sparkplug_rebirth
        self._tree: TopicTree[RecordReader | StateReader] = TopicTree()
        self._followed: TopicTree[bool] = TopicTree()
        self._nodes: dict[str, _Node] = {}
        self._remembered = 0
        self._changed = False
        self._seq: dict[str, int] = {}
        self._asked: dict[str, float] = {}
        self._charted: dict[tuple[str, str, str], tuple[int | None, Any]] = {}
        for monitor in settings.monitors:
            if monitor.topic and is_pattern(monitor.topic):
                time = itemgetter(_STAMP), TimeParser("ms")
                self._add(monitor.topic, RecordReader(monitor, itemgetter, time=time))
            if (rule := monitor.active_when) and is_pattern(rule.topic):
                self._add(rule.topic, StateReader(monitor.name, rule))

    def save(self) -> Any:
        return msgspec.json.decode(msgspec.json.encode(self._nodes))

    def restore(self, saved: Any) -> None:
        try:
            self._nodes = msgspec.convert(saved or {}, dict[str, _Node], str_keys=True)
        except msgspec.ValidationError:
            log.warning("The stored Sparkplug aliases are unreadable; waiting for new births")
        self._remembered = sum(1 + _weight(node) for node in self._nodes.values())

    def address(self, topic: str) -> Address | None:
        """None unless the topic is a birth, data or death of a node that some monitor follows."""
        levels = topic.split("/")
        if len(levels) < 4 or levels[2] not in _KINDS or not self._followed.match(topic):
            return None
        if len(levels) != (4 if levels[2][0] == "N" else 5) or "" in levels:
            return None
        address = Address(f"{levels[1]}/{levels[3]}", "".join(levels[4:]), levels[2][1:])
        for reader, values in self._tree.match("/".join(_as_data(levels))):
            try:
                for level in levels:
                    check_label(level)
            except RejectError as rejection:
                name = reader.monitor if isinstance(reader, StateReader) else reader.monitor.name
                address.rejected.append((name, RejectError("bad_label", f"topic: {rejection}")))
                continue
            if isinstance(reader, StateReader):
                address.states.setdefault(reader.path, []).append((reader, values))
                continue
            monitor = reader.monitor
            stream = StreamId(monitor.name, values)
            address.readers.setdefault(monitor.value_fields[0], []).append((reader, stream))
            address.keys.update(monitor.labels.values(), monitor.where)
            extras = monitor.size_field, monitor.subgroup, monitor.sequence
            address.wanted.update(filter(None, extras))
        address.wanted.update(address.readers, address.states, address.keys)
        return address

    def receive(
        self,
        address: Address,
        message: Message,
        unread: RejectError | None,
        out: list[Input],
        requests: list[tuple[str, bytes]],
    ) -> bool:
        """Append the message's inputs, or its rejection if `unread`. True if `save` has news."""
        arrival, before = message.arrival, len(out)
        self._changed = False
        for name, cause in address.rejected:
            out.append(Rejection(name, None, arrival, cause.reason, cause.detail))
        if len(address.node) + len(address.device) > 3 * MAX_LABEL:
            return False
        try:
            if unread is not None:
                raise unread
            payload = wire.parse(message.payload)
            if address.kind == "DEATH" and not address.device:
                self._node_death(address, payload, arrival, out)
            elif not self._follow(address, payload, arrival, out):
                self._ask_for_rebirth(address.node, arrival, requests)
        except RejectError as rejection:
            # A birth that cannot be read may have given the old aliases new meanings.
            if address.kind == "BIRTH":
                self._forget(address)
            _reject_all(address, rejection, arrival, out)
        if len(out) == before:
            out.append(Notice("filtered" if address.wanted else "unmatched", arrival))
        return self._changed

    def _add(self, pattern: str, reader: RecordReader | StateReader) -> None:
        levels = filter_levels(pattern)
        self._tree.at(_as_data(list(levels))).append(reader)
        # Births, deaths and the sequence number belong to the node as a whole.
        group, _, node = (*(level.replace("#", "+") for level in levels[1:]), "+", "+")[:3]
        whole_node = (NAMESPACE, group, "+", node, "#")
        self._followed.at(whole_node)[:] = [True]
        self.filters.append("/".join(whole_node))

    def _follow(
        self, address: Address, payload: wire.Payload, arrival: float, out: list[Input]
    ) -> bool:
        """False if the node should declare its metrics again."""
        birth = address.kind == "BIRTH"
        if birth:
            self._forget(address)
        device = self._device(address)
        in_order = True
        if payload.seq is not None:
            last = self._seq.get(address.node)
            self._seq[address.node] = payload.seq
            restarted = birth and not address.device
            if last is not None and not restarted and payload.seq != (last + 1) % 256:
                out.append(Notice("sequence_gap", arrival))
                in_order = False
        if address.kind == "DEATH":
            self._offline(address, device, arrival, out)
            return in_order
        if birth:
            device.born = self._changed = True
            if not address.device:
                self._nodes[address.node].session = _session(payload)
        metrics, known = self._resolve(address, device, payload)
        if not known and device.born:
            out.append(Notice("unknown_alias", arrival))
        elif not known:
            problem = f"metrics come by alias, and no birth has named them; {_NO_BIRTH}"
            _reject_all(address, RejectError("no_birth", problem), arrival, out)
        if birth:
            _report_undeclared(address, device, arrival, out)
        self._read(address, device, metrics, payload.timestamp, arrival, out)
        return in_order and (not address.wanted or (known and device.born))

    def _device(self, address: Address) -> _Device:
        if address.node not in self._nodes:
            self._remember()
            self._nodes[address.node] = _Node()
        devices = self._nodes[address.node].devices
        if address.device not in devices:
            self._remember()
            devices[address.device] = _Device()
        return devices[address.device]

    def _remember(self) -> None:
        if self._remembered >= MAX_METRICS:
            raise RejectError(
                "too_large", f"over {MAX_METRICS:,} metrics; narrow the monitors' topics"
            )
        self._remembered += 1
        self._changed = True

    def _forget(self, address: Address) -> None:
        """A node's birth starts a new session, in which its devices are born again too."""
        if node := self._nodes.get(address.node):
            gone = [address.device] if address.device else list(node.devices)
            for name in gone:
                if device := node.devices.pop(name, None):
                    self._remembered -= 1 + len(device.datatypes)
                    self._changed = True

    def _resolve(
        self, address: Address, device: _Device, payload: wire.Payload
    ) -> tuple[list[tuple[str, Any]], bool]:
        """The wanted metrics with their names, and whether every alias was known."""
        found, known, birth = [], True, address.kind == "BIRTH"
        for metric in payload.metrics:
            name = metric.name.decode(errors="replace")
            if not name and metric.HasField("alias"):
                name = device.aliases.get(metric.alias, "")
            if not name:
                known = False
                continue
            if birth and metric.HasField("alias"):
                self._declare(device, name, metric.datatype)
                device.aliases[metric.alias] = name[: MAX_LABEL + 1]
            for path, member in wire.members(name, metric):
                if birth or path in address.wanted:
                    self._declare(device, path, member.datatype)
                if path in address.wanted:
                    found.append((path, member))
        return found, known

    def _declare(self, device: _Device, name: str, datatype: int) -> None:
        name = name[: MAX_LABEL + 1]  # no monitor can name a longer one
        if name not in device.datatypes:
            self._remember()
            device.datatypes[name] = datatype

    def _read(
        self,
        address: Address,
        device: _Device,
        metrics: list[tuple[str, Any]],
        sent: int | None,
        arrival: float,
        out: list[Input],
    ) -> None:
        values: list[tuple[str, int | None, Any]] = []
        # Labels and states first, since the order of metrics within a message means nothing.
        for name, metric in metrics:
            try:
                value = wire.value_of(metric, metric.datatype or device.datatypes[name])
            except RejectError as rejection:
                value = rejection
            values.append((name, metric.timestamp or sent, value))
            if not metric.is_historical:
                current = None if isinstance(value, RejectError | list) else value
                self._changed |= name in address.keys and device.latest.get(name) != current
                device.latest[name] = current
            for state, captures in address.states.get(name, ()):
                if isinstance(value, RejectError):
                    out.append(state.reject(value.detail, arrival))
                else:
                    out.append(state.judge(value, captures, arrival))
        for name, stamp, value in values:
            if name not in address.readers:
                continue
            # A rebirth repeats the last value along with its time.
            key = (address.node, address.device, name)
            if address.kind == "BIRTH" and self._charted.get(key) == (stamp, value):
                continue
            if len(self._charted) >= MAX_METRICS:
                self._charted.clear()
            self._charted[key] = (stamp, None if isinstance(value, RejectError | list) else value)
            if stamp is None:
                value = RejectError(
                    "bad_time", "neither the metric nor its payload has a timestamp"
                )
            record = {**device.latest, name: value, _STAMP: stamp}
            for reader, stream in address.readers[name]:
                if isinstance(value, RejectError):
                    out.append(reader.reject(value, stream, arrival))
                else:
                    reader.read(record, stream, arrival, out)

    def _node_death(
        self, address: Address, payload: wire.Payload, arrival: float, out: list[Input]
    ) -> None:
        node = self._nodes.get(address.node, _Node())
        session = _session(payload)
        # The broker may send the will of an old connection after the birth of the new one.
        if None not in (session, node.session) and session != node.session:
            out.append(Notice("old_death", arrival))
            return
        self._seq.pop(address.node, None)
        group, name = address.node.split("/")
        for device_name, device in node.devices.items():
            levels = ("DDATA", name, device_name) if device_name else ("NDATA", name)
            if own := self.address("/".join((NAMESPACE, group, *levels))):
                self._offline(own, device, arrival, out)

    def _offline(self, address: Address, device: _Device, arrival: float, out: list[Input]) -> None:
        for name in filter(device.datatypes.__contains__, address.readers):
            # The next birth must revive the stream, even if it brings nothing new.
            self._charted.pop((address.node, address.device, name), None)
            for reader, captured in address.readers[name]:
                with contextlib.suppress(RejectError):  # without its labels it never had a stream
                    if stream := reader.identify(device.latest, captured):
                        out.append(Offline(stream, arrival))

    def _ask_for_rebirth(self, node: str, now: float, requests: list[tuple[str, bytes]]) -> None:
        due = now >= self._asked.get(node, -REBIRTH_INTERVAL) + REBIRTH_INTERVAL
        if self._rebirth and due and now >= 0 and len(requests) < 1000:
            self._asked[node] = now
            group, name = node.split("/")
            requests.append((f"{NAMESPACE}/{group}/NCMD/{name}", wire.rebirth_request(now)))


def _as_data(levels: list[str]) -> list[str]:
    """Births and deaths are matched as their data topic, so that they share its stream."""
    if len(levels) > 2 and levels[2] in _KINDS:
        return [*levels[:2], levels[2][0] + "DATA", *levels[3:]]
    return levels


def _weight(node: _Node) -> int:
    return sum(1 + len(device.datatypes) for device in node.devices.values())


def _session(payload: wire.Payload) -> int | None:
    return next((m.long or m.int for m in payload.metrics if m.name == b"bdSeq"), None)


def _reject_all(address: Address, rejection: RejectError, arrival: float, out: list[Input]) -> None:
    for readers in address.readers.values():
        out += [reader.reject(rejection, stream, arrival) for reader, stream in readers]
    for states in address.states.values():
        out += [state.reject(rejection.detail, arrival) for state, _ in states]


def _report_undeclared(address: Address, device: _Device, arrival: float, out: list[Input]) -> None:
    """Report a missing metric, in case its name is mistyped, but start no stream for it."""
    for name, readers in address.readers.items():
        if name not in device.datatypes:
            problem = f"the birth has no metric '{name}', only {quoted(device.datatypes)}"
            out += [Rejection(s.monitor, None, arrival, "missing", problem) for _, s in readers]
    for name, states in address.states.items():
        if name not in device.datatypes:
            problem = f"set `value` to one of the metrics {quoted(device.datatypes)}"
            out += [state.reject(problem, arrival) for state, _ in states]
