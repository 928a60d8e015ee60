# Cumulative sums: catch a small lasting shift soon.
monitors:
  - name: coating
    topic: plant/{line}/coating
    value: thickness
    unit: µm
    chart:
      type: cusum
      # Half the shift to catch, in standard errors.
      # k: 0.5
      # Watch both directions, or only upper or lower.
      # sides: both
      # Start the sums at this fraction of the limit; 0.5 catches a bad start-up sooner.
      # head_start: 0
      # Readings in a plotted point.
      # n: 1
      # How a learnt baseline's sigma and mean are estimated. With n above 1: ats and screened.
      # estimator: mr
      # location: mean
      # The limit h in standard errors, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate these from the first readings instead, write `learn: 250`.
      known: {mean: 10, sigma: 0.2}
    false_alarms: {every: 30d, period: 1m}
