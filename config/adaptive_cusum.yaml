# A CUSUM that tunes itself: for shifts whose size you cannot foresee.
monitors:
  - name: fill
    topic: plant/{line}/fill
    value: weight
    unit: g
    chart:
      type: adaptive_cusum
      # How the shift is estimated: ewma, huber, bisquare or sparks.
      # method: ewma
      # The smallest shift that matters, in standard errors.
      # min_shift: 0.5
      # The weight of an ordinary sample in that estimate.
      # smoothing: 0.2
      # A sample further than this many standard errors from the estimate weighs more.
      # gamma: 2.5
      # For huber and bisquare: the allowance of their inner CUSUM.
      # k: 0.5
      # For sparks: the ARL that its increments are scaled for; by default the target.
      # tuned_arl: null
      # Watch both directions, or only upper or lower.
      # sides: both
      # Readings in a plotted point.
      # n: 1
      # The limit h, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate these from the first readings instead, write `learn: 500`.
      known: {mean: 500, sigma: 1.5}
    false_alarms: {arl: 500}
