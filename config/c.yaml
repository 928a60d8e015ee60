# The number of defects in samples of one size.
monitors:
  - name: solder
    topic: plant/{line}/solder
    value: defects
    # If the value is a running total, chart its increases.
    # total: false
    # To count messages instead, remove `value` and give a window such as 1h.
    # window: null
    chart:
      type: c
      # Watch both directions, or only upper or lower.
      # sides: both
      # Textbook limits, this many standard errors out, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate this from the first samples instead, write `learn: 100`.
      known: {mean: 20}
    false_alarms: {every: 30d, period: 1h}
