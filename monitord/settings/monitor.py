"""One entry of `monitors`: what to read, how to chart it and when to alarm."""

import re
from collections import Counter
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec
from pydantic import (
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from charts import Baseline, ChartType, ParameterError
from charts.errors import require
from monitord.settings import topics
from monitord.settings.chart import build_chart, build_known
from monitord.settings.values import (
    Duration,
    FieldPath,
    FilePath,
    PositiveDuration,
    Scalar,
    Section,
    fingerprint,
)

MAX_BASELINE = 1_000_000
MAX_SUBGROUP = 10_000


def _fixed_size(size: str | None) -> int | None:
    """`size: 50` is the size itself. 0 and 1 are no useful sizes, and index an array."""
    number = re.fullmatch(r"[2-9]|[1-9][0-9]{1,8}", size or "")
    return int(number[0]) if number else None


class BaselineSource(Section):
    learn: Annotated[int, Field(ge=2, le=MAX_BASELINE)] | None = None
    """Learn from the first N readings; N gaps for event charts."""
    file: FilePath | None = None
    """Learn from this history, read as `replay` reads it."""
    known: dict[str, float] | None = None
    """The in-control process, in the keys of the chart type."""
    exclude: tuple[Annotated[int, Field(ge=1)], ...] = ()
    """Baseline points with a known cause to leave out, counted from 1."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.learn, self.file, self.known)) != 1:
            raise ValueError("give exactly one of learn, file and known, such as {learn: 500}")
        require(self.known is None or not self.exclude, "exclude", "`known` has no points")
        return self


class FalseAlarms(Section):
    every: PositiveDuration | None = None
    """The mean time between false alarms, on each stream."""
    arl: Annotated[float, Field(gt=1, le=1e9)] | None = None
    """The mean number of plotted points between false alarms."""
    period: PositiveDuration | None = None
    """The time between readings; by default the baseline's median gap."""
    guarantee: float | Literal["average", "none"] | None = None
    """The probability that a fitted chart keeps the budget (0.9), `average` or `none`."""

    @field_validator("guarantee", mode="before")
    @classmethod
    def _is_a_guarantee(cls, given: Any) -> Any:
        if isinstance(given, str) and not re.fullmatch(r"average|none|[0-9.]+", given):
            raise ValueError("use a probability such as 0.9, average or none")
        return given

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if (self.every is None) == (self.arl is None):
            raise ValueError("give exactly one of every and arl, such as {every: 30d}")
        return self


class AlarmOptions(Section):
    clear_after: Annotated[int, Field(ge=1)] | None = None
    """Quiet points that end an alarm; by default enough that a lasting shift gives one alarm."""
    priority: Literal["low", "medium", "high"] = "medium"
    """Passed on in events and metrics."""
    stale_after: Literal["never"] | PositiveDuration | None = None
    """The silence that raises a `stale` alarm; by default learnt from the first messages."""


class Bounds(Section):
    lower: float | None = None
    """The least acceptable value."""
    upper: float | None = None
    """The greatest acceptable value."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give lower, upper or both")
        if self.lower is not None and self.upper is not None:
            require(self.lower < self.upper, "upper", "it must be above lower; swap the two")
        return self


class ActiveWhen(Section):
    topic: str
    """The machine-state topic. Its wildcards are named like those of the monitor's topic."""
    value: FieldPath | None = None
    """The field that holds the state; omit for a bare payload."""
    equals: Scalar | tuple[Scalar, ...]
    """The state, or states, in which the machine is running."""
    settle: Duration = 0.0
    """How long after a start readings are still left out."""


class Monitor(Section):
    name: Annotated[str, Field(min_length=1, max_length=100)]
    """Names the monitor in alarms, metrics and stored state."""
    description: Annotated[str, Field(max_length=500)] = ""
    """Shown in messages and on the page."""
    unit: Annotated[str, Field(max_length=50)] = ""
    """Shown after values."""
    topic: str | None = None
    """Where readings arrive. `{name}` matches one level, and each distinct match is a stream."""
    records: FieldPath | None = None
    """The array that holds a batch of records. Other paths then start at each record."""
    value: FieldPath | tuple[FieldPath, ...] | None = None
    """The field, column or metric to chart, or a list read as an array; omit for a bare number."""
    time: FieldPath | None = None
    """The field or column with the reading's own time; omit to use the time of arrival."""
    time_format: str | None = None
    """A strptime format such as `%d.%m.%Y %H:%M`, `spreadsheet`, or `s`, `ms`, `us` or `ns`."""
    timezone: str = "UTC"
    """The zone of times that name none, such as `Europe/Berlin`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers written as text, where it cannot be told from them."""
    encoding: str | None = None
    """The encoding of files, such as `cp1250`, where it is not UTF and is guessed wrongly."""
    sheet: str | None = None
    """The sheet of a workbook; by default the first visible one with the monitors' columns."""
    labels: dict[str, FieldPath] = {}
    """Label names and the fields they come from. Each distinct value is a stream."""
    where: dict[FieldPath, Scalar | tuple[Scalar, ...]] = {}
    """Read only records whose fields have these values."""
    valid: Bounds | None = None
    """Readings outside this range are sensor faults, and are refused."""
    sentinels: tuple[float, ...] = ()
    """Values that are error codes, and are refused."""
    sequence: FieldPath | None = None
    """The publisher's message counter, by which repeats are refused and gaps counted."""
    late: Literal["chart", "drop"] = "chart"
    """What to do with a reading older than one already seen. It is counted either way."""
    subgroup: FieldPath | None = None
    """The field that names a reading's subgroup, which closes when the name changes."""
    size: FieldPath | None = None
    """The field with the sample size, for `p`, `np` and `u`; a whole number above 1 fixes it."""
    total: bool = False
    """The value is a running total: chart its increases."""
    window: Annotated[Duration, Field(ge=0.1)] | None = None
    """Chart the number of messages, or the sum of their counts, in each window of this length."""
    active_when: ActiveWhen | None = None
    """Chart only while a machine-state topic says that the machine runs."""
    chart: Annotated[
        ChartType[Any], PlainValidator(build_chart), WithJsonSchema({"$comment": "chart"})
    ] = Field(default_factory=lambda: build_chart("auto"))
    """The chart type and its parameters."""
    baseline: BaselineSource
    """Where the in-control process comes from."""
    false_alarms: FalseAlarms | None = None
    """The false-alarm budget. Required unless the chart has explicit limits."""
    spec: Bounds | None = None
    """Specification limits: a reading outside them raises a `spec` alarm."""
    alarm: AlarmOptions = AlarmOptions()
    """How alarms end, their priority, and when silence is one."""

    @cached_property
    def label_names(self) -> tuple[str | None, ...]:
        """One for each value that identifies a stream: topic captures, then payload labels."""
        return (*topics.captures(self.topic or ""), *self.labels)

    @cached_property
    def known(self) -> Baseline | None:
        known = self.baseline.known
        return None if known is None else build_known(self.chart, known)

    @cached_property
    def value_fields(self) -> tuple[str, ...]:
        """Whatever `value` names: no field, one or several."""
        return (self.value,) if isinstance(self.value, str) else self.value or ()

    @cached_property
    def counts_messages(self) -> bool:
        """Whether a message is itself the observation, whatever its payload."""
        by_arrival = self.chart.family == "events" or (self.window is not None and not self.total)
        return by_arrival and self.value is None

    @cached_property
    def fixed_size(self) -> int | None:
        return _fixed_size(self.size)

    @cached_property
    def size_field(self) -> str | None:
        return None if self.fixed_size else self.size

    @cached_property
    def is_sparkplug(self) -> bool:
        return (self.topic or "").startswith("spBv1.0/")

    @cached_property
    def subject(self) -> str:
        """Changes when the stored baseline no longer describes what the monitor reads."""
        source = self.baseline
        origin = source.known or (source.file and source.file.name)
        measured = (self.records, self.value, self.size, self.total, self.window)
        return fingerprint(len(self.label_names), measured, self.chart.family, origin)

    @cached_property
    def recipe(self) -> str:
        """Changes when the limits must be designed again from the same baseline."""
        budget = self.false_alarms and self.false_alarms.model_dump(exclude_defaults=True)
        defaults = {field.name: field.default for field in msgspec.structs.fields(self.chart)}
        chart = msgspec.structs.asdict(self.chart)
        chosen = {key: value for key, value in chart.items() if value != defaults[key]}
        return fingerprint(self.subject, self.chart.name, chosen, budget, self.baseline.exclude)

    @field_validator("name")
    @classmethod
    def _fits_a_topic(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w.-]*", name):
            raise ValueError("it becomes part of a topic, so use letters, digits, _, - and . only")
        return name

    @field_validator("value", mode="before")
    @classmethod
    def _names_fields(cls, given: Any) -> Any:
        several = isinstance(given, list | tuple)
        names = given if several else [given]
        if not all(type(name) in (str, int, float) and 0 < len(str(name)) <= 256 for name in names):
            raise ValueError(
                "name a field in 1 to 256 characters, or list several, such as [x1, x2]; "
                "put a name in quotes if it holds a bracket or is true, false or null"
            )
        if several and not 2 <= len(names) <= MAX_SUBGROUP:
            raise ValueError(
                f"a list takes 2 to {MAX_SUBGROUP:,} fields; write a single one without brackets, "
                "or in quotes if the brackets are part of its path"
            )
        name, times = Counter(map(str, names)).most_common(1)[0]
        if times > 1:
            raise ValueError(f"'{name}' is listed {times} times; list each field once")
        return given

    @field_validator("chart")
    @classmethod
    def _plans_for_a_fixed_size(cls, chart: ChartType[Any], info: ValidationInfo) -> ChartType[Any]:
        size = _fixed_size(info.data.get("size"))
        unset = chart.sized != "no" and getattr(chart, "n", 0) is None
        return msgspec.structs.replace(chart, n=size) if size and unset else chart

    @field_validator("time_format")
    @classmethod
    def _is_a_format(cls, format: str) -> str:
        codes = set(re.findall("%(.?)", format))
        valid = codes and codes <= set("aAwdbBmyYHIpMSfzZjUWcxXGuV%")
        if not valid and format not in ("spreadsheet", "s", "ms", "us", "ns"):
            raise ValueError(
                'use strptime codes such as "%d.%m.%Y %H:%M:%S", or spreadsheet, s, ms, us or ns; '
                "ISO 8601 needs no format"
            )
        return format

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("unknown zone; use an IANA name such as Europe/Berlin") from None
        return name

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError("unknown encoding; use a name such as cp1252 or shift_jis") from None
        return name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_labels()
        self._check_inputs()
        self._check_budget()
        return self

    def _check_labels(self) -> None:
        if self.topic is not None:
            topics.check_pattern(self.topic, "topic")
        for name in self.labels:
            topics.check_label(name, f"labels.{name}")
        named = [name for name in self.label_names if name]
        require(len(set(named)) == len(named), "topic", "two labels share a name; rename one")
        if self.active_when is not None:
            topics.check_pattern(self.active_when.topic, "active_when.topic")
            for capture in topics.captures(self.active_when.topic):
                require(
                    capture in named,
                    "active_when.topic",
                    "name each wildcard after one of the monitor's own labels, such as {line}",
                )

    def _check_inputs(self) -> None:
        chart, counts = self.chart, self.chart.family == "counts"
        size = chart.sample_size
        for key, applies, remedy in (
            ("size", chart.sized != "no", "p, np or u"),
            ("total", counts, "a count chart"),
            ("window", counts and chart.sized != "required", "c, count_cusum or count_ewma"),
            ("subgroup", size > 1 and chart.family != "events", "a chart with n above 1"),
            ("spec", chart.family == "measurements", "a chart for measurements"),
        ):
            problem = f"it does not apply to this {chart.name} chart; remove it, or use {remedy}"
            require(applies or not getattr(self, key), key, problem)
        require(
            chart.sized != "required" or self.size is not None,
            "size",
            f"a {chart.name} chart needs the sample size; add `size: FIELD`, or a number",
        )
        require(size <= MAX_SUBGROUP, "chart", f"a point holds at most {MAX_SUBGROUP:,} readings")
        require(
            not self.is_sparkplug or self.value is not None,
            "value",
            "a Sparkplug message holds many metrics; name the one to chart",
        )
        require(
            not self.is_sparkplug or isinstance(self.value, str),
            "value",
            "Sparkplug sends each metric when it changes, so a list of them makes no row; "
            "give each metric its own monitor, or name one array metric",
        )
        least = 1 if chart.family == "events" else size
        require(
            (self.baseline.learn or MAX_BASELINE) >= 2 * least,
            "baseline.learn",
            f"it counts readings, and one point takes {size}; use {25 * size} or more",
        )

    def _check_budget(self) -> None:
        budget, known = self.false_alarms, self.known
        if budget is None:
            problem = "say how many you can bear, such as `false_alarms: {every: 30d}`"
            require(self.chart.explicit, "false_alarms", problem)
            return
        problem = "the chart has explicit limits; remove either them or false_alarms"
        require(not self.chart.explicit, "false_alarms", problem)
        paced = self.window is not None or self.counts_messages or budget.period is not None
        require(
            budget.every is None or known is None or paced,
            "false_alarms.period",
            "a known baseline does not show how often readings come; add it, such as `period: 1s`",
        )
        try:
            if budget.guarantee is not None:
                self.chart.check_guarantee(budget.guarantee, fitted=known is None)
        except ParameterError as error:
            raise ParameterError("false_alarms.guarantee", error.problem) from None
