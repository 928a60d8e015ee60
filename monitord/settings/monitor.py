"""One entry of `monitors`: what to read, how to chart it and when to alarm."""

from functools import cached_property
from typing import Annotated, Any, Self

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
from monitord.common.fingerprint import fingerprint
from monitord.settings.alarm import AlarmOptions
from monitord.settings.baseline import MAX_BASELINE, BaselineSource, FalseAlarms
from monitord.settings.chart import build_chart, build_known
from monitord.settings.input import MAX_SUBGROUP, Bounds, MonitorInput, fixed_size_of


class Monitor(MonitorInput):
    """An input, with its chart and its alarms."""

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
    def known(self) -> Baseline | None:
        known = self.baseline.known
        return None if known is None else build_known(self.chart, known)

    @cached_property
    def counts_messages(self) -> bool:
        """Whether a message is itself the observation, whatever its payload."""
        by_arrival = self.chart.traits.takes_gaps or (self.window is not None and not self.total)
        return by_arrival and self.value is None

    @cached_property
    def times_events(self) -> bool:
        """Whether the chart's gaps are seconds between messages, rather than values in them."""
        return self.counts_messages and self.chart.traits.takes_gaps

    @cached_property
    def baseline_key(self) -> str:
        """Changes when the stored baseline no longer describes what the monitor reads."""
        source = self.baseline
        origin = source.known or (source.file and source.file.name)
        measured = (self.records, self.value, self.size, self.total, self.window)
        return fingerprint(len(self.label_names), measured, self.chart.family, origin)

    @cached_property
    def design_key(self) -> str:
        """Changes when the limits must be designed again from the same baseline."""
        budget = self.false_alarms and self.false_alarms.model_dump(exclude_defaults=True)
        defaults = {field.name: field.default for field in msgspec.structs.fields(self.chart)}
        chart = msgspec.structs.asdict(self.chart)
        chosen = {key: value for key, value in chart.items() if value != defaults[key]}
        return fingerprint(
            self.baseline_key, self.chart.name, chosen, budget, self.baseline.exclude
        )

    @field_validator("chart")
    @classmethod
    def _designs_for_a_fixed_size(
        cls, chart: ChartType[Any], info: ValidationInfo
    ) -> ChartType[Any]:
        size = fixed_size_of(info.data.get("size"))
        unset = chart.sized != "no" and getattr(chart, "n", 0) is None
        return msgspec.structs.replace(chart, n=size) if size and unset else chart

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_labels()
        self._check_inputs()
        self._check_budget()
        return self

    def _check_inputs(self) -> None:
        chart, counts = self.chart, self.chart.traits.takes_counts
        size = chart.sample_size
        for key, applies, remedy in (
            ("size", chart.sized != "no", "p, np or u"),
            ("total", counts, "a count chart"),
            ("window", counts and chart.sized != "required", "c, count_cusum or count_ewma"),
            ("subgroup", size > 1 and not chart.traits.takes_gaps, "a chart with n above 1"),
            ("spec", chart.traits.measures, "a chart for measurements"),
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
        least = 1 if chart.traits.takes_gaps else size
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
