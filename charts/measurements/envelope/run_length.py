"""How soon `envelope` sees a shift in independent normal readings, just after its warm-up."""

import functools

import numpy as np

from charts.measurements.envelope.running import RunningEnvelope
from charts.samples import Floats
from charts.sides import Sides

_RUNS = 100
_LONGEST_RUN = 1000


@functools.lru_cache(maxsize=64)
def simulated_delays(sides: Sides, arl: float, warm_up: int, shift: float) -> Floats:
    """Points to the first signal in each run. A shift that is missed for long has been learnt,
    so such a run counts as lasting until the next false alarm."""
    rng, delays = np.random.default_rng(0), []
    for state in _warmed_up(sides, arl, warm_up):
        chart = RunningEnvelope(sides, arl, warm_up)
        chart.restore(state)
        readings = rng.normal(shift, 1, _LONGEST_RUN).tolist()
        signals = (n for n, reading in enumerate(readings, 1) if chart.update(reading).signal)
        delays.append(next(signals, max(arl, _LONGEST_RUN)))
    return np.array(delays, float)


@functools.lru_cache(maxsize=2)
def _warmed_up(sides: Sides, arl: float, warm_up: int) -> list[list[object]]:
    states = []
    for readings in np.random.default_rng(1).standard_normal((_RUNS, warm_up)).tolist():
        chart = RunningEnvelope(sides, arl, warm_up)
        for reading in readings:
            chart.update(reading)
        states.append(chart.save())
    return states
