# A smoothed level of independent counts: catches a small lasting change.
monitors:
  - name: jams
    topic: plant/{line}/jams
    value: count
    # If samples differ in size, name the field that holds the size.
    # size: null
    chart:
      type: count_ewma
      # The weight of the newest count. Smaller values suit smaller changes.
      # smoothing: 0.2
      # Watch both directions, or only upper or lower.
      # sides: both
      # The usual sample size. Give it when there is a size field and the baseline is known.
      # n: null
      # The limit in standard errors of the smoothed level, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate the mean from the first counts instead, write `learn: 250`.
      known: {mean: 12}
    false_alarms: {every: 30d, period: 10m}
