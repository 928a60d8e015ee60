# A machine's sensors in one chart, whose alarm names the sensors to look at.
monitors:
  - name: pump
    topic: plant/{line}/pump
    sensors: [flow, pressure, current, vibration]
    # These explain the others, and are never charted or blamed.
    given: [speed]
    chart:
      type: multivariate
      # With false, the limits are frozen on the baseline. Without a baseline it always learns.
      keep_learning: true
    # Rows to warm up on.
    baseline: {learn: 1000}
    false_alarms: {every: 30d}
