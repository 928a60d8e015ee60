# Time between events: signal when stoppages come much faster or slower than usual.
monitors:
  - name: stoppages
    # Each message is one event. If messages carry the gap itself, name that field as `value`.
    topic: plant/{line}/stoppage
    chart:
      type: tr
      # Gaps in a plotted point (1 by default). More see a rising rate better.
      r: 3
      # Watch both directions, only longer gaps (upper) or only shorter ones (lower).
      # sides: both
      # What balances the two limits of a learnt baseline: aarl, afar or sd.
      # criterion: aarl
    baseline:
      # Events per second. To estimate it from the first gaps instead, write `learn: 50`.
      known: {rate: 0.001}
    false_alarms: {arl: 200}
