# The number of defective items in each sample.
monitors:
  - name: rejects
    topic: plant/{line}/rejects
    value: rejected
    size: inspected
    chart:
      type: np
      # The usual sample size, for the reported figures. Limits follow the size of each sample.
      n: 200
      # Watch both directions, or only upper or lower.
      # sides: both
      # Textbook limits, this many standard errors out, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate this from the first samples instead, write `learn: 100`.
      known: {proportion: 0.05}
    false_alarms: {every: 30d, period: 1h}
