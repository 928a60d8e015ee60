"""Designs for the contract suite. Every module here lists some in `EXAMPLES`."""

import importlib
import pkgutil
from dataclasses import dataclass

from charts import Baseline, ChartType


@dataclass(frozen=True)
class Example:
    chart: ChartType
    baseline: Baseline  # a known one
    shift: float  # one that the chart catches within some tens of points
    arl: float = 100
    tolerance: float = 0.02  # relative error of the design's own ARL figures
    quiet_start: int = 0  # for a chart that sees a shift only against the points before it

    def design(self):
        return self.chart.design(self.baseline, arl=None if self.chart.explicit else self.arl)


def all_examples():
    modules = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return [
        example
        for module in modules
        for example in importlib.import_module(f"{__name__}.{module}").EXAMPLES
    ]
