"""Takes the start of any file into memory, as one table for each topic."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from msgspec import Struct

from monitord.common.errors import InputError
from monitord.engine.inputs import NO_TIME
from monitord.ingest.files import columns
from monitord.ingest.files.layout import fold
from monitord.ingest.files.reading import messages
from monitord.ingest.files.source import Block, Source, cell
from monitord.ingest.files.tables import payload_of, topic_of
from monitord.ingest.files.time_columns import other_half, time_column, time_reader
from monitord.ingest.paths import Getter, leaves
from monitord.ingest.payloads import parse_payload
from monitord.ingest.rejection import RejectError
from monitord.ingest.sparkplug import wire as sparkplug_wire
from monitord.ingest.sparkplug.host import is_pattern
from monitord.ingest.times import TimeParser
from monitord.ingest.traffic import Message
from monitord.settings.mqtt import Mqtt

MAX_CELLS = 500_000
MAX_TOPICS = 2_000
MAX_FIELDS = 1_000

Row = dict[str, Any]


class Table(Struct):
    topic: str | None
    rows: list[Row] = []
    times: list[float] = []  # `NO_TIME` for a row without one
    time: str | None = None  # the column or field that they come from
    records: str | None = None
    decimals: dict[str, str | None] = {}
    units: dict[str, str | None] = {}

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))[:MAX_FIELDS]


class Survey:
    def __init__(self, source: Source) -> None:
        self.tables: dict[str | None, Table] = {}
        self.left_out: dict[str, str] = {}  # the reason for each
        self.notes: list[str] = []
        self._cells = 0
        self._declared: dict[tuple[str, int | str], tuple[str, int]] = {}
        if source.kind == "recording" or (source.find("topic") and source.find("payload")):
            self._read_messages(source)
        else:
            self._read_rows(source)
        if source.kind == "workbook" and source.remark:
            self.notes.append(f"These are the columns{source.remark}.")
        if self._full:
            count = sum(len(table.rows) for table in self.tables.values())
            self.notes.append(f"Only the first {count:,} rows were looked at.")

    @property
    def _full(self) -> bool:
        return self._cells >= MAX_CELLS or len(self.tables) > MAX_TOPICS

    def _add(self, topic: str | None, row: Row, time: float) -> Table:
        table = self.tables.get(topic) or self.tables.setdefault(topic, Table(topic))
        table.rows.append(row)
        table.times.append(time)
        self._cells += 1 + sum(len(raw) if type(raw) is list else 1 for raw in row.values())
        return table

    def _read_rows(self, source: Source) -> None:
        topic = source.find("topic")
        if source.kind == "json" and not topic and _batch(source.sample[0])[0] is not None:
            self._read_documents(source.records())
            return
        payload = source.find("payload")
        if payload and str(cell(payload, source.sample[0])).startswith('{"'):
            self._read_documents(payload_of(payload, record) for record in source.records())
            return
        time = time_column(source, {"topic"})
        clock = self._clock(source, time)
        getters, decimals, units = {}, {}, {}
        timing = (time, time and other_half(source, time))
        for name in filter(None, source.columns[:MAX_FIELDS]):
            try:
                if name == "$" and source.kind != "json":
                    self.left_out[name] = "in `value` that means a whole payload; rename it"
                elif name not in timing and fold(name) != "topic":
                    decimals[name] = columns.decimal_mark(source, name)
                    units[name] = columns.unit_of(source, get := source.require(name))
                    getters[name] = columns.without_unit(source, get)
            except InputError as error:
                self.left_out[name] = str(error).removeprefix(f"{source.name}: ")
        for record in source.records():
            row = {name: cell(get, record) for name, get in getters.items()}
            when = _parsed(clock[1], cell(clock[0], record)) if clock else NO_TIME
            table = self._add(topic_of(topic, record) if topic else None, row, when)
            table.time, table.decimals, table.units = time if clock else None, decimals, units
            if self._full:
                break
        for table in self.tables.values():
            known = [time for time in table.times if not math.isnan(time)]
            if not known:
                table.time = None
            elif known[0] > known[-1] and known == sorted(known, reverse=True):
                table.rows.reverse()
                table.times.reverse()

    def _clock(self, source: Source, name: str | None) -> tuple[Getter, TimeParser] | None:
        try:
            return None if name is None else time_reader(source, name)
        except InputError as error:
            self.notes.append(f"The times are not used yet: {error}, with `time` on each monitor.")
            return None

    def _read_documents(self, bodies: Iterable[Any]) -> None:
        for body in bodies:
            with suppress(RejectError):
                parsed = parse_payload(body) if isinstance(body, bytes) else body
                self._add_document(None, parsed, NO_TIME)
            if self._full:
                break
        for table in self.tables.values():
            _use_own_times(table)

    def _read_messages(self, source: Source) -> None:
        ours = (f"{Mqtt().prefix}/alarms/", "$")
        for item in messages(source):
            if not isinstance(item, Message) or item.retained or item.topic.startswith(ours):
                continue
            with suppress(RejectError):  # `replay` will report it
                if is_pattern(item.topic):
                    self._add_sparkplug(item)
                else:
                    self._add_document(item.topic, parse_payload(item.payload), item.arrival)
            if self._full:
                break
        for topic, table in self.tables.items():
            if not is_pattern(topic):
                _use_own_times(table)

    def _add_document(self, topic: str | None, body: Any, arrival: float) -> None:
        path, batch = _batch(body)
        outer = {name: raw for name, raw in _fields(body).items() if name != path} if path else {}
        for record in batch:
            self._add(topic, outer | _fields(record), arrival).records = path

    def _add_sparkplug(self, message: Message) -> None:
        levels = message.topic.split("/")
        if len(levels) < 4 or levels[2][1:] not in ("BIRTH", "DATA"):
            return
        topic = "/".join([*levels[:2], f"{levels[2][0]}DATA", *levels[3:]])
        row: Row = {}
        for metric in sparkplug_wire.parse(message.payload).metrics:
            name = metric.name.decode(errors="replace")
            if name and metric.datatype and len(self._declared) < MAX_CELLS:
                self._declared[topic, name] = name, metric.datatype
                if metric.HasField("alias"):
                    self._declared[topic, metric.alias] = name, metric.datatype
            name, datatype = self._declared.get((topic, name or metric.alias), (name, 0))
            for path, member in sparkplug_wire.members(name, metric) if name else ():
                with suppress(RejectError):
                    row[path] = sparkplug_wire.value_of(member, member.datatype or datatype)
        row.pop("bdSeq", None)
        self._add(topic, row, message.arrival)


class _Rows(Source):
    """Payloads as a table, so that their time is found as a file's is."""

    kind = "json"

    def __init__(self, table: Table) -> None:
        self.columns, self._rows = table.fields, table.rows

    def blocks(self) -> Iterator[Block]:
        yield Block(range(len(self._rows)), self._rows)

    def getter(self, column: str) -> Getter:
        return lambda row: row[column]


def _use_own_times(table: Table) -> None:
    name, parser = time_column(_Rows(table), {"$"}), TimeParser()
    times = [_parsed(parser, row.get(name)) for row in table.rows] if name else []
    # A small number is a counter or an uptime, which says less than the time of arrival.
    if sum(abs(time) > 1e8 for time in times) > 0.9 * len(table.rows):
        table.time, table.times = name, times
        for row in table.rows:
            row.pop(name or "", None)


def _parsed(parser: TimeParser, raw: Any) -> float:
    try:
        return parser.parse(raw)
    except RejectError:
        return NO_TIME


def _fields(record: Any) -> Row:
    return dict(islice(leaves(record), MAX_FIELDS))


def _batch(body: Any) -> tuple[str | None, list[Any]]:
    """The path of the array of records in a message, if it has one, and its records."""
    for path, raw in _fields(body).items():
        if type(raw) is list and dict in map(type, raw):
            return None if path == "$" else path, raw
    return None, [body]
