# river's ADWIN: signals when the older and the newer part of a window differ.
monitors:
  - name: load
    topic: plant/{line}/load
    unit: kW
    chart:
      type: adwin
      # Readings between two tests.
      # clock: 32
      # The fewest readings on either side of a cut.
      # min_window_length: 5
      # Readings after a start or a signal before the first test.
      # grace_period: 10
      # Summaries kept of each size; more try more cuts.
      # max_buckets: 5
      # river's significance value, if you remove false_alarms.
      # delta: null
    baseline:
      # To estimate these from the first readings instead, write `learn: 250`.
      known: {mean: 75, sigma: 3}
    false_alarms: {arl: 500}
