"""Does `envelope` keep to its budget, whatever the readings are like?"""

import functools

import numpy as np

from charts import Envelope
from tests.calibration.auto import PROCESSES, TARGET


def alarm_rate(process, streams, readings=5000):
    """Alarms over the budget in the readings that follow the default warm-up."""
    rng, chart, raised = np.random.default_rng(6), Envelope(), 0
    for _ in range(streams):
        stream = process(rng, chart.warm_up + readings).tolist()
        running = chart.design(chart.fit(stream[: chart.warm_up]), TARGET).start()
        for reading in stream[chart.warm_up :]:
            running.update(reading)
        raised += running.alarms
    return raised * TARGET / (streams * readings)


RATE_STUDIES = {label: functools.partial(alarm_rate, draw) for label, draw in PROCESSES.items()}
