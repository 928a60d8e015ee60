# An EWMA that smooths small deviations and follows a large jump at once.
monitors:
  - name: torque
    topic: plant/{line}/torque
    value: peak
    unit: Nm
    chart:
      type: adaptive_ewma
      # The weight of an ordinary sample.
      # smoothing: 0.2
      # A sample further than this many standard errors from the average weighs more.
      # Raise it for targets above an ARL of a few thousand; the design says how far.
      # gamma: 2.5
      # Watch both directions, or only upper or lower.
      # sides: both
      # Readings in a plotted point.
      # n: 1
      # The limit in standard errors of a sample, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate these from the first readings instead, write `learn: 250`.
      known: {mean: 42, sigma: 0.6}
    false_alarms: {arl: 500}
