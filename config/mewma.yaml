# Several measurements of each part, with parts independent of each other: one score, one alarm.
monitors:
  - name: shaft
    topic: plant/{line}/shaft
    sensors: [diameter, length]
    chart:
      type: mewma
      # The newest row's weight. Smaller values suit smaller shifts; 1 is Hotelling's T².
      # smoothing: 0.1
      # The score that signals, if you remove false_alarms.
      # limit: null
    baseline:
      # To estimate these from the first rows instead, write `learn: 500`.
      known:
        mean: [20, 150]
        covariance: [[0.0001, 0.0003], [0.0003, 0.0025]]
    false_alarms: {every: 30d, period: 1m}
