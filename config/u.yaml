# Defects per unit, in samples of any size.
monitors:
  - name: flaws
    topic: plant/{line}/flaws
    value: flaws
    size: square_metres
    chart:
      type: u
      # The usual sample size, for the reported figures. Limits follow the size of each sample.
      n: 25
      # Watch both directions, or only upper or lower.
      # sides: both
      # Textbook limits, this many standard errors out, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate this from the first samples instead, write `learn: 100`.
      known: {mean: 0.8}
    false_alarms: {every: 30d, period: 1h}
