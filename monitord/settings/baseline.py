"""A monitor's `baseline` and `false_alarms`: what its limits are designed from, and for."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from charts.errors import require
from monitord.settings.values import FilePath, PositiveDuration, Section

MAX_BASELINE = 1_000_000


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
