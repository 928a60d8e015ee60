# Each reading against fixed limits: catches a large change at once.
monitors:
  - name: fill_weight
    topic: plant/{line}/fill_weight
    unit: g
    chart:
      type: individuals
      # Watch both limits, or only upper or lower.
      # sides: both
      # mr adds a track for the distance between neighbouring readings.
      # spread: null
      # Patterns that signal inside the limits, such as [we2, we3].
      # rules: []
      # How a learnt baseline's sigma (mr, sd, ats) and mean (mean, screened) are estimated.
      # estimator: mr
      # location: mean
      # The limit in sigmas, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate these from the first readings instead, write `learn: 250`.
      known: {mean: 500, sigma: 1.5}
    false_alarms: {every: 30d, period: 10s}
