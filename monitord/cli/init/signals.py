"""Tells a table's signals from its ids, constants and text, and picks a chart for each."""

import math
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from monitord.cli.init.subgroups import measure_alike, numbered_runs
from monitord.cli.init.survey import Row, Table
from monitord.ingest.labels import label_text
from monitord.ingest.numbers import decimal_marks, means_absent, parse_number
from monitord.ingest.rejection import RejectError
from monitord.ingest.sparkplug.host import is_pattern

LEAST_BASELINE, LONGEST_BASELINE = 20, 2000
_LARGE_COUNT = 20  # a CUSUM for counts is slow to design above this, and gains little

_TAG = re.compile(
    r"(tag|sensor|signal|metric|channel|device|machine|line|station|asset|product|variable"
    r"|parameter|item|point|measurement)( (name|id))?|tagname|name|id|key"
)
_ID = re.compile(
    r"(.* )?(id|no|nr|number|index|idx|row|seq|sequence|serial|sample|subgroup|batch|lot|year)"
)
_SUBGROUP = re.compile(r"(sample|subgroup|group|batch|lot)( (id|no|nr|number))?")
_SIZE = re.compile(r"n|(sample |lot )?size|tested|inspected|checked")
_COUNT = re.compile(r"\b(count|defect|reject|error|fault|flaw|scrap|fail|nonconform|total)")


class Choice(NamedTuple):
    """A chart, the monitor's further keys that it needs, and why it fits."""

    chart: str
    reason: str
    keys: tuple[tuple[str, str | bool], ...] = ()
    n: int = 1


class Signal(NamedTuple):
    """One future stream. Without a `field`, each row is an event."""

    table: Table
    tags: dict[str, str]
    field: str | tuple[str, ...] | None
    choice: Choice
    times: list[float]  # one for each reading


class LeftOut(NamedTuple):
    title: str
    reason: str


MEASUREMENT = Choice("auto", "Measurements: auto learns their spread, tails and correlation.")
EVENTS = Choice("event_cusum", "Events: the chart watches the time between them.")
_RISES = "only ever rises, like a clock or a meter"


def baseline_length(readings: int) -> int:
    """How many readings to learn from: a third, so that a replay has the rest to chart."""
    length = min(LONGEST_BASELINE, max(LEAST_BASELINE, readings // 3))
    return length - length % (100 if length > 1000 else 10)


def examine(table: Table) -> Iterator[Signal | LeftOut]:
    tags = [] if is_pattern(table.topic) else _tag_fields(table)
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at, row in enumerate(table.rows):
        with suppress(RejectError):
            groups[tuple(label_text(row.get(tag)) for tag in tags)].append(at)
    fields = [name for name in table.fields if name not in tags]
    for values, places in groups.items():
        part = _Part(table, [table.rows[at] for at in places], [table.times[at] for at in places])
        yield from part.examine(fields, dict(zip(tags, values, strict=True)))


class _Part:
    """The rows of one topic and one tag."""

    def __init__(self, table: Table, rows: list[Row], times: list[float]) -> None:
        self._table, self._rows, self._times = table, rows, times

    def examine(self, fields: list[str], tags: dict[str, str]) -> Iterator[Signal | LeftOut]:
        read = {name: self._numbers(name) for name in fields}
        numbers = {name: values for name, (values, _) in read.items()}
        verdicts = {name: self._judge(name, numbers) for name in fields}
        if not any(isinstance(verdict, Choice) for verdict in verdicts.values()):
            if _at_random(self._times) and not is_pattern(self._table.topic):
                yield Signal(self._table, tags, None, EVENTS, self._times[1:])
                verdicts.pop("$", None)
            elif len(fields) == 1 and verdicts[fields[0]] == _RISES:
                reason = "These only ever rise. A chart needs readings in the order of their time."
                verdicts[fields[0]] = MEASUREMENT._replace(reason=reason)
        for signal in self._subgroups(verdicts, tags):
            verdicts = {name: v for name, v in verdicts.items() if name not in (signal.field or ())}
            yield signal
        used = {key for v in verdicts.values() if isinstance(v, Choice) for _, key in v.keys}
        for name, verdict in verdicts.items():
            if isinstance(verdict, Choice):
                yield Signal(self._table, tags, name, verdict, read[name][1])
            elif name not in used and not (verdict == "empty" and (tags or self._table.topic)):
                # A column of text beside a tag's readings is named once, not for each tag.
                beside = verdict == "not numbers" and any(numbers.values())
                own = () if beside else tags.values()
                where = [self._table.topic, *own, None if name == "$" else name]
                yield LeftOut(" ".join(filter(None, where)) or name, verdict)

    def _subgroups(
        self, verdicts: dict[str, Choice | str], tags: dict[str, str]
    ) -> Iterator[Signal]:
        """A signal for each set of columns across which a row holds one subgroup."""
        table = self._table
        plain = [name for name, v in verdicts.items() if isinstance(v, Choice) and not v.keys]
        for names in () if is_pattern(table.topic) else numbered_runs(plain):
            # By chance, one column of coarse measurements may pass for counts.
            measured = 2 * sum(verdicts[name] == MEASUREMENT for name in names) >= len(names)
            styles = (
                set(map(style.get, names)) - {None} for style in (table.units, table.decimals)
            )
            if not measured or any(len(found) > 1 for found in styles):
                continue
            cells = np.array([[self._cell(row, name) for name in names] for row in self._rows])
            if measure_alike(cells, baseline_length(len(cells))):
                reason = f"Each row is a subgroup of {len(names)}: the columns measure alike."
                times = np.repeat(self._times, np.isfinite(cells).sum(axis=1)).tolist()
                yield Signal(table, tags, names, Choice("xbar", reason, n=len(names)), times)

    def _cell(self, row: Row, name: str) -> float:
        try:
            return parse_number(row.get(name), self._table.decimals.get(name))
        except RejectError:
            return math.nan

    def _numbers(self, name: str) -> tuple[list[float], list[float]]:
        values, times = [], []
        for row, time in zip(self._rows, self._times, strict=True):
            raw = row.get(name)
            for item in raw if type(raw) is list else (raw,):
                try:
                    values.append(parse_number(item, self._table.decimals.get(name)))
                except RejectError:
                    continue
                times.append(time)
        return values, times

    def _judge(self, name: str, numbers: dict[str, list[float]]) -> Choice | str:
        """A chart, or the reason for none."""
        values, words = numbers[name], _words(name)
        present = sum(not _absent(row.get(name)) for row in self._rows)
        if len(values) <= present / 2:
            return "not numbers" if present else "empty"
        if len(self._rows) < 3 and not _ID.fullmatch(words):
            return MEASUREMENT  # too few to tell more
        if min(values) == max(values):
            return "constant"
        whole = all(value.is_integer() and value >= 0 for value in values)
        steps = [later - earlier for earlier, later in pairwise(values)]
        counting = len(steps) > 3 and min(steps) == max(steps) and not _COUNT.search(words)
        if whole and (counting or _ID.fullmatch(words) or _SUBGROUP.fullmatch(words)):
            return "an id or a row number"
        if _SIZE.fullmatch(words) and whole and len(numbers) > 1:
            return "a sample size"
        if set(values) == {0, 1} and not _COUNT.search(words):
            return "an on/off state, which `active_when` or `where` can use"
        if self._repeats_gaps(values):
            return "the time between rows"
        if whole and _is_total(values):
            rises = [step for step in steps if step >= 0]
            return _count_chart(rises, "A running total: its increases are counts.", total=True)
        if len(steps) >= LEAST_BASELINE and min(steps) >= 0 and len(set(values)) > 10:
            return _RISES
        start = values[: baseline_length(len(values))]
        if min(start) == max(start):
            return f"constant through its first {len(start):,} readings, so no baseline"
        return (whole and self._as_counts(name, numbers)) or self._as_measurements(name, numbers)

    def _as_counts(self, name: str, numbers: dict[str, list[float]]) -> Choice | str | None:
        values = numbers[name]
        for other, sizes in numbers.items():
            if _SIZE.fullmatch(_words(other)) and len(sizes) == len(values) and min(sizes) >= 1:
                within = all(v <= s and s.is_integer() for v, s in zip(values, sizes, strict=True))
                what = "Defective items" if within else "Defects"
                reason = f"{what} in samples whose size is given."
                return Choice("p" if within else "u", reason, (("size", other),))
        start = values[: baseline_length(len(values))]
        mean = statistics.fmean(start)
        dispersion = statistics.variance(start) / mean  # 1 for Poisson counts
        named = _COUNT.search(_words(name))
        if dispersion < 2 and (named or (dispersion > 0.5 and mean < _LARGE_COUNT / 2)):
            return _count_chart(start, "Counts. If they are measurements after all, use auto.")
        return None

    def _as_measurements(self, name: str, numbers: dict[str, list[float]]) -> Choice:
        for other in numbers:
            if _SUBGROUP.fullmatch(_words(other)) and len(numbers[name]) == len(self._rows):
                runs = [len(list(run)) for _, run in groupby(row.get(other) for row in self._rows)]
                n, count = Counter(runs).most_common(1)[0]
                if 2 <= n <= 10 and len(runs) >= 10 and count >= 0.8 * len(runs):
                    reason = f"Measurements in subgroups of {n}."
                    return Choice("xbar", reason, (("subgroup", other),), n)
        return MEASUREMENT

    def _repeats_gaps(self, values: list[float]) -> bool:
        gaps = [later - earlier for earlier, later in pairwise(self._times)]
        if len(gaps) < LEAST_BASELINE or not 0 <= len(values) - len(gaps) <= 1:
            return False
        with suppress(statistics.StatisticsError):
            return statistics.correlation(values[-len(gaps) :], gaps) > 0.999
        return False


def _count_chart(counts: Sequence[float], reason: str, total: bool = False) -> Choice | str:
    start = counts[: baseline_length(len(counts))]
    if not any(start):
        return f"constant through its first {len(start):,} readings, so no baseline"
    chart = "count_cusum" if statistics.fmean(start) <= _LARGE_COUNT else "c"
    return Choice(chart, reason, (("total", True),) if total else ())


def _is_total(values: Sequence[float]) -> bool:
    """Whether this is a running total: it falls only rarely, and most of the way to zero."""
    rises = sum(later > earlier for earlier, later in pairwise(values))
    falls = [later / earlier for earlier, later in pairwise(values) if later < earlier]
    return rises >= 10 and len(falls) <= rises / 10 and max(falls, default=0) < 0.5


def _at_random(times: Sequence[float]) -> bool:
    """Unlike a heartbeat's, the gaps between events are seldom near their median."""
    gaps = [later - earlier for earlier, later in pairwise(times) if math.isfinite(later - earlier)]
    usual = statistics.median(gaps) if len(gaps) > 2 else 0
    return usual > 0 and sum(abs(gap - usual) < usual / 10 for gap in gaps) < len(gaps) / 2


def _tag_fields(table: Table) -> list[str]:
    """The fields that say which signal a row of a long table belongs to."""
    named, evident = [], []
    for name in table.fields:
        cells = [row.get(name) for row in table.rows]
        given = [str(raw) for raw in cells if not (_absent(raw) or isinstance(raw, list | dict))]
        if len(given) < 0.9 * len(cells) or not 1 < len(set(given)) <= len(given) / 2:
            continue
        numeric = decimal_marks(given[0])
        # A `signal` or a `measurement` that is a number is more likely a reading.
        labels = not numeric or _words(name).endswith(("id", "line", "machine", "channel"))
        if labels and _TAG.fullmatch(_words(name)):
            named.append(name)
        elif name != "$" and not numeric and _shares_times(table.times, given):
            evident.append(name)
    return named[:3] or evident[:1]


def _shares_times(times: Sequence[float], tags: Sequence[str]) -> bool:
    """Rows share their times, but rows with the same tag hardly do."""
    if len(times) != len(tags) or any(map(math.isnan, times)):
        return False
    return len(set(times)) < 0.7 * len(times) < 0.75 * len(set(zip(times, tags, strict=True)))


def _absent(raw: Any) -> bool:
    return raw is None or (isinstance(raw, str) and means_absent(raw))


def _words(name: str) -> str:
    """`Probe.sensorID` gives `sensor id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rstrip(".").rpartition(".")[2])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))
