# river's Page-Hinkley test: signals when a stream leaves its own recent mean.
monitors:
  - name: flow
    topic: plant/{line}/flow
    unit: l/min
    chart:
      type: page_hinkley
      # Deviations below this many sigmas are ignored; half the shift to catch is a good choice.
      # delta: 0.005
      # The share of each sum that is kept from one reading to the next.
      # alpha: 0.9999
      # Readings after a start or a signal before the next can come.
      # min_instances: 30
      # Watch both directions, or only upper or lower. river calls this mode.
      # sides: both
      # river's threshold in sigmas, if you remove false_alarms.
      # threshold: null
    baseline:
      # Only sigma matters. To estimate it from the first readings instead, write `learn: 250`.
      known: {mean: 120, sigma: 2}
    false_alarms: {arl: 500}
