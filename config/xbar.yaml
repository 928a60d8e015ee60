# Subgroup means, with a learnt baseline that screens out outliers.
monitors:
  - name: bore
    topic: plant/{line}/bore
    value: diameter
    unit: mm
    chart:
      type: xbar
      # Readings in a subgroup.
      n: 5
      # Watch both limits of the mean, or only upper or lower.
      # sides: both
      # r adds a track for the subgroup's range, s for its standard deviation.
      # spread: null
      # Patterns that signal inside the limits, such as [we2, we3].
      # rules: []
      # How a learnt baseline's sigma (ats, sbar, rbar, iqr, iqr20, d7) and mean (screened, mean)
      # are estimated.
      # estimator: ats
      # location: screened
      # The limit in standard errors, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate these from the first 50 subgroups instead, write `learn: 250`.
      known: {mean: 74.0, sigma: 0.01}
    # One false alarm in 370 subgroups. With a learnt baseline, `guarantee: average` gives
    # Schoonhoven's factor.
    false_alarms: {arl: 370.4}
    # Specification limits raise alarms of their own, and give Cp and Cpk.
    spec: {lower: 73.95, upper: 74.05}
