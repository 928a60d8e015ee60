"""Tells a table's signals from its ids, constants and text, and picks a chart for each."""

import math
import re
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitord.cli.init import counts
from monitord.cli.init.splits import SUBGROUP_NAME, by_quality, keys_of, places_of, tag_fields
from monitord.cli.init.subgroups import (
    lie_in_columns,
    measure_alike,
    numbered_runs,
    subgroup_column,
)
from monitord.cli.init.table import Numbers, Table, companion, is_absent, words_of
from monitord.ingest.numbers import decimal_marks
from monitord.ingest.sparkplug.host import is_pattern
from monitord.ingest.stamps import looks_like_time

LEAST_BASELINE, LONGEST_BASELINE = 20, 2000
LEARNING_LENGTH = 750  # limits that keep learning warm up on 500 readings
_FEW = 3  # fewer rows than this show nothing of how a signal behaves

_ID = re.compile(
    r"(.* )?(id|no|nr|number|index|idx|row|seq|sequence|serial|sample|subgroup|batch|lot|year)"
)
_UNIT = re.compile(r"(.* )?(u|units?|uom|eu|einheit|unit of measure(ment)?)")
_UNIT_IN_HEADING = re.compile(r".+[(\[]([^\d\s()\[\]][^\s()\[\]]{0,7})[)\]]")


class Choice(NamedTuple):
    """A chart, the monitor's further keys that it needs, and why it fits."""

    chart: str
    reason: str
    keys: tuple[tuple[str, str | bool], ...] = ()
    n: int = 1


class Signal(NamedTuple):
    """One future stream. Without a `field`, each row is an event."""

    table: Table  # with the rows of every tag
    tags: dict[str, str]
    field: str | tuple[str, ...] | None
    choice: Choice
    times: list[float]  # one for each reading
    values: Sequence[float] = ()
    unit: str | None = None
    unit_field: str | None = None


class LeftOut(NamedTuple):
    title: str
    reason: str


MEASUREMENT = Choice("auto", "Measurements: auto learns their spread, tails and correlation.")
EVENTS = Choice("event_cusum", "Events: the chart watches the time between them.")
_RISES = "only ever rises, like a meter"
_AN_ID = "an id or a row number"
_CLOCK = "keeps pace with the clock"
_TIME = "a time"
_TEXT = "not numbers"
_STATE = "an on/off state, which `active_when` or `where` can use"
_SIDEWAYS = (
    "the table seems to run from left to right, with a subgroup or a time in each column; "
    "transpose it, so that each is a row"
)


def baseline_length(readings: int) -> int:
    """How many readings to learn from: a third, so that a replay has the rest to chart."""
    length = min(LONGEST_BASELINE, max(LEAST_BASELINE, readings // 3))
    return length - length % (100 if length > 1000 else 10)


def can_keep_learning(table: Table, times: Sequence[float]) -> bool:
    """Whether a series has times, and is long enough or will go on."""
    length = len(times)
    long = length >= LEARNING_LENGTH or (table.topic is not None and length <= LEAST_BASELINE)
    return table.live or (long and sum(map(math.isfinite, times)) > length / 2)


def examine(whole: Table) -> Iterator[Signal | LeftOut]:
    sparkplug = is_pattern(whole.topic)
    for table, fields in [(whole, whole.fields)] if sparkplug else by_quality(whole):
        tags = [] if sparkplug else tag_fields(table, fields)
        fields = [name for name in fields if name not in tags]
        groups = places_of(keys_of(table, tags))
        usual = max(map(len, groups.values()))
        charted: set[str | tuple[str, ...] | None] = set()
        # The rare tags come last, to be judged by what the others hold.
        for values, places in sorted(groups.items(), key=lambda group: len(group[1]) < _FEW):
            assert isinstance(values, tuple)
            if None in values or not fields:
                continue
            part = _Part(table, places, dict(zip(tags, values, strict=True)))
            rare = len(places) < _FEW <= usual / 3
            for found in part.as_rare(charted) if rare else part.examine(fields):
                if isinstance(found, Signal):
                    charted.add(found.field)
                yield found


class _Part:
    """The rows of one topic and one tag."""

    def __init__(self, whole: Table, places: list[int], tags: dict[str, str]) -> None:
        self._whole, self._tags = whole, tags
        self._table = whole.part(places) if tags else whole
        self._subgroup = None if is_pattern(whole.topic) else subgroup_column(self._table)
        self._units = [name for name in whole.fields if _UNIT.fullmatch(words_of(name))]

    def as_rare(self, charted: set[str | tuple[str, ...] | None]) -> Iterator[Signal | LeftOut]:
        """A tag with a row or two is a slow sensor, or else a marker that the logger wrote."""
        fields = [name for name in self._table.fields if name in charted]
        if any(self._readings(name)[0].any() for name in fields):
            yield from (self._signal(name, MEASUREMENT, len(fields)) for name in fields)
        elif charted:
            yield LeftOut(self._table.title(*self._tags.values()), "a marker, with no reading")

    def examine(self, fields: list[str]) -> Iterator[Signal | LeftOut]:
        table = self._table
        verdicts = self._verdicts(fields)
        charted = [name for name, verdict in verdicts.items() if isinstance(verdict, Choice)]
        if table.topic is None and charted and lie_in_columns(self._cells(charted)):
            yield from (LeftOut(name, _SIDEWAYS) for name in charted)
            return
        # A flag's rows or a batch's messages are not all that a monitor of events would count.
        alone = set(self._whole.fields) <= {*fields, *self._tags, *table.context}
        if not charted and alone and self._is_event_log():
            yield Signal(self._whole, self._tags, None, EVENTS, table.times[1:])
            verdicts.pop("$", None)
        elif len(fields) == 1 and verdicts[fields[0]] == _RISES:
            reason = "These only ever rise. A chart needs readings in the order of their time."
            verdicts[fields[0]] = MEASUREMENT._replace(reason=reason)
        for signal in self._subgroups(verdicts):
            verdicts = {name: v for name, v in verdicts.items() if name not in (signal.field or ())}
            yield signal
        choices = {name: v for name, v in verdicts.items() if isinstance(v, Choice)}
        signals = [self._signal(name, choice, len(choices)) for name, choice in choices.items()]
        yield from signals
        used = {key for choice in choices.values() for _, key in choice.keys}
        used |= {signal.unit_field for signal in signals if signal.unit_field}
        for name, verdict in verdicts.items():
            if isinstance(verdict, Choice) or name in used:
                continue
            if verdict == "empty" and (self._tags or table.topic) and len(fields) > 1:
                continue
            # What stands beside every tag's readings is named once, not for each tag.
            beside = verdict in (_TEXT, _AN_ID, _CLOCK, _TIME) and (charted or verdict != _TEXT)
            yield LeftOut(table.title(*(() if beside else self._tags.values()), name), verdict)

    def _is_event_log(self) -> bool:
        """Unlike a heartbeat's, the gaps between events are seldom near their median."""
        table = self._table
        gaps = [b - a for a, b in pairwise(table.times) if math.isfinite(b - a)]
        usual = statistics.median(gaps) if len(gaps) > 2 else 0
        regular = sum(abs(gap - usual) < usual / 10 for gap in gaps) >= len(gaps) / 2
        return usual > 0 and not (regular or table.live or is_pattern(table.topic))

    def _signal(self, name: str, choice: Choice, among: int) -> Signal:
        values, times = self._readings(name)
        unit, unit_field = self._unit(name, among)
        return Signal(
            self._whole, self._tags, name, choice, times.tolist(), values.tolist(), unit, unit_field
        )

    def _unit(self, name: str, among: int) -> tuple[str | None, str | None]:
        """A signal's unit, and the field that gives it."""
        if unit := self._table.units.get(name):
            return unit, None
        field = companion(name, self._units)
        # A plain `unit` beside several numbers does not say which of them it means.
        if field and (among == 1 or " " in words_of(field) or words_of(name) in ("value", "v")):
            given = set(self._table.labels(field)) - {None}
            if len(given) == 1 and len(unit := given.pop() or "") <= 20 and not unit.isdigit():
                return unit, field
        heading = _UNIT_IN_HEADING.fullmatch(name)
        return heading and heading[1], None

    def _cells(self, names: Sequence[str]) -> Numbers:
        return np.column_stack([self._table.numbers(name) for name in names])

    def _subgroups(self, verdicts: dict[str, Choice | str]) -> Iterator[Signal]:
        """A signal for each set of columns across which a row holds one subgroup."""
        table = self._table
        plain = [name for name, v in verdicts.items() if isinstance(v, Choice) and not v.keys]
        for names in () if is_pattern(table.topic) or table.live else numbered_runs(plain):
            # By chance, one column of coarse measurements may pass for counts.
            measured = 2 * sum(verdicts[name] == MEASUREMENT for name in names) >= len(names)
            styles = (
                set(map(style.get, names)) - {None} for style in (table.units, table.decimals)
            )
            if not measured or any(len(found) > 1 for found in styles):
                continue
            cells = self._cells(names)
            if measure_alike(cells, baseline_length(len(cells))):
                reason = f"Each row is a subgroup of {len(names)}: the columns measure alike."
                choice, known = Choice("xbar", reason, n=len(names)), np.isfinite(cells)
                times = np.repeat(table.times, known.sum(axis=1)).tolist()
                unit, _ = self._unit(names[0], len(names))
                values = cells[known].tolist()
                yield Signal(self._whole, self._tags, names, choice, times, values, unit)

    def _readings(self, name: str) -> tuple[Numbers, Numbers]:
        """A field's numbers, those in arrays too, and their times."""
        table = self._table
        values, times = table.numbers(name), np.array(table.times)
        if any(type(row.get(name)) is list for row in table.rows):
            arrays = [raw if type(raw := row.get(name)) is list else [raw] for row in table.rows]
            values = np.array([table.number(name, raw) for array in arrays for raw in array])
            times = np.repeat(times, [len(array) for array in arrays])
        return values[np.isfinite(values)], times[np.isfinite(values)]

    def _verdicts(self, fields: list[str]) -> dict[str, Choice | str]:
        """A chart for each field, or the reason for none."""
        reasons = {name: self._no_signal(name) for name in fields}
        numeric = {name: self._table.numbers(name) for name in fields if not reasons[name]}
        # Arrays are no counts of a sample.
        numeric = {name: column for name, column in numeric.items() if np.isfinite(column).any()}
        rows = len(self._table.rows)
        size = counts.sample_size(numeric, max(30, baseline_length(rows))) if rows >= _FEW else None
        if size is not None:
            reasons[size] = "a sample size"
        verdicts = {name: reasons[name] or self._judge(name, size) for name in fields}
        if self._table.live:
            # A steady sensor may not move in so short a time; a whole number beside one that
            # does is more likely a setting or a version.
            moving = any(isinstance(verdict, Choice) for verdict in verdicts.values())
            for name in (name for name in fields if verdicts[name] == "constant"):
                values, _ = self._readings(name)
                setting = moving and values[0] % 1 == 0 and not self._unit(name, len(fields))[0]
                verdicts[name] = "constant while `init` listened" if setting else MEASUREMENT
        return verdicts

    def _no_signal(self, name: str) -> str | None:
        """Why a field is no series of numbers, if it is not."""
        (values, times), words = self._readings(name), words_of(name)
        present = [raw for row in self._table.rows if not is_absent(raw := row.get(name))]
        if len(values) <= len(present) / 2:
            return _kind_of(present[0]) if present else "empty"
        if self._subgroup and name == self._subgroup[0]:
            return "the number of a subgroup"
        if len(values) < _FEW <= len(self._table.rows) / 10 and not is_pattern(self._table.topic):
            return "hardly ever filled"
        whole, steps = counts.is_whole(values), np.diff(values)
        if whole and (name == "#" or _ID.fullmatch(words) or SUBGROUP_NAME.fullmatch(words)):
            return _AN_ID
        if len(steps) > 3 and steps.min() > 0 and not counts.COUNT_NAME.search(words):
            if whole and np.ptp(steps) == 0:
                return _AN_ID
            with np.errstate(all="ignore"):
                rates = steps / np.diff(times) if np.isfinite(times).all() else steps
                if np.ptp(np.quantile(rates, [0.1, 0.9])) < 0.01 * np.median(rates):
                    return _CLOCK
        return None

    def _judge(self, name: str, size: str | None) -> Choice | str:
        table, words = self._table, words_of(name)
        values, times = self._readings(name)
        whole, steps = counts.is_whole(values), np.diff(values)
        if len(table.rows) < _FEW:
            return MEASUREMENT
        if np.ptp(values) == 0:
            return "constant"
        named = counts.COUNT_NAME.search(words)
        # Ones that count a defect come singly, while a state lasts.
        singly = (named or size) and 3 * np.sum(steps > 0) > values.sum()
        if set(values.tolist()) == {0, 1} and not singly:
            return _STATE
        if self._repeats_gaps(values.tolist()):
            return "the time between rows"
        if whole and counts.is_total(values.tolist(), _FEW if table.live and named else 10):
            return _count_chart(
                steps[steps >= 0], "A running total: its increases are counts.", True
            )
        if len(steps) >= LEAST_BASELINE and steps.min() >= 0 and len(set(values)) > 10:
            return _RISES
        start = values[: baseline_length(len(values))]
        if np.ptp(start) == 0:
            return MEASUREMENT if can_keep_learning(table, times.tolist()) else _no_baseline(start)
        if whole and size is not None:
            within = not (table.numbers(name) > table.numbers(size)).any()
            reason = f"{'Defective items' if within else 'Defects'} in samples whose size is given."
            return Choice("p" if within else "u", reason, (("size", size),))
        if whole and (named or not table.live) and counts.vary_like_counts(name, start):
            return _count_chart(start, "Counts. If they are measurements after all, use auto.")
        if self._subgroup:
            column, n = self._subgroup
            return Choice("xbar", f"Measurements in subgroups of {n}.", (("subgroup", column),), n)
        return MEASUREMENT

    def _repeats_gaps(self, values: list[float]) -> bool:
        gaps = [later - earlier for earlier, later in pairwise(self._table.times)]
        if len(gaps) < LEAST_BASELINE or not 0 <= len(values) - len(gaps) <= 1:
            return False
        with suppress(statistics.StatisticsError):
            return statistics.correlation(values[-len(gaps) :], gaps) > 0.999
        return False


def _kind_of(raw: object) -> str:
    """Why a cell is no number. It is not quoted, since a broker's topics may carry secrets."""
    if str(raw).casefold() in ("true", "false"):
        return _STATE
    if not isinstance(raw, str):
        return _TEXT
    if looks_like_time(raw):
        return _TIME
    if len(decimal_marks(raw)) == 2:
        return 'its comma may mark decimals or thousands; write a monitor with `decimal: ","`'
    if re.fullmatch(r"[-+]?\d+([.,]\d+)? ?[^\d\s]{1,8}", raw.strip()):
        return "numbers with a unit or other letters after them"
    return _TEXT


def _no_baseline(start: Numbers) -> str:
    return f"constant through its first {len(start):,} readings, so no baseline"


def _count_chart(found: Numbers, reason: str, total: bool = False) -> Choice | str:
    start = found[: baseline_length(len(found))]
    if not start.any():
        return _no_baseline(start)
    chart = "count_cusum" if start.mean() <= counts.LARGE_COUNT else "c"
    return Choice(chart, reason, (("total", True),) if total else ())
