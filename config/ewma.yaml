# A smoothed average in the reading's own unit: catches small and moderate shifts.
monitors:
  - name: bath_ph
    topic: plant/{bath}/ph
    chart:
      type: ewma
      # The newest reading's weight. Smaller values suit smaller shifts.
      # smoothing: 0.2
      # Watch both directions, or only upper or lower.
      # sides: both
      # Readings in a plotted point.
      # n: 1
      # How a learnt baseline's sigma and mean are estimated. With n above 1: ats and screened.
      # estimator: mr
      # location: mean
      # The limit in standard deviations of the average, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate these from the first readings instead, write `learn: 250`.
      known: {mean: 7.2, sigma: 0.05}
    false_alarms: {every: 30d, period: 1m}
