# The default chart: it learns what normal running looks like. See docs/charts/auto.md.
monitors:
  - name: bearing_temperature
    topic: plant/{machine}/bearing/temperature
    unit: °C
    chart:
      type: auto
      # Which way is trouble: both, upper or lower.
      # sides: both
    baseline:
      # Normal running, long enough to hold its slow swings and four of any regular cycle.
      learn: 2000
    false_alarms:
      every: 30d
      # How sure that promise is, given a finite baseline: a probability, average or none.
      # guarantee: 0.9
