# Cumulative sums of the time between events: catch a lasting change of their rate soon.
monitors:
  - name: jams
    # Each message is one event. If messages carry the gap itself, name that field as `value`.
    topic: plant/{line}/jam
    chart:
      type: event_cusum
      # The factor by which the rate must rise or fall to matter.
      # shift: 2
      # Watch both directions, only longer gaps (upper) or only shorter ones (lower).
      # sides: both
      # The limit in mean gaps, if you remove false_alarms.
      # limit: null
    baseline:
      # Events per second. To estimate it from the first gaps instead, write `learn: 250`.
      known: {rate: 0.005}
    false_alarms: {every: 30d}
