# Sparkplug B. Births, aliases and deaths are followed without further settings.
mqtt:
  url: mqtt://127.0.0.1:1883
  # Ask a node to declare its metrics again when its birth was missed. Other hosts see that too.
  # sparkplug_rebirth: false

monitors:
  - name: oven
    topic: spBv1.0/plant/DDATA/{node}/{device}   # for a node's own metrics: .../NDATA/{node}
    value: Zone 1/Temperature                    # the metric's name
    unit: °C
    labels: {recipe: Recipe}                     # the latest value of another metric
    active_when:
      topic: spBv1.0/plant/DDATA/{node}/{device}
      value: Running
      equals: true
      settle: 10m
    baseline: {learn: 500}
    # A node sends only changes, so the budget is in points, and silence is no fault.
    false_alarms: {arl: 10000}
    alarm: {stale_after: never}
