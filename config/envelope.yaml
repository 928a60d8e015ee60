# Limits that keep learning: what a monitor gets with no baseline. See docs/charts/envelope.md.
monitors:
  - name: bearing_temperature
    topic: plant/{machine}/bearing/temperature
    unit: °C
    chart:
      type: envelope
      # Which way is trouble: both, upper or lower. A stuck sensor is reported either way.
      # sides: both
    baseline:
      # The warm-up: readings that only teach. Learning goes on after it.
      learn: 500
    false_alarms:
      every: 30d
