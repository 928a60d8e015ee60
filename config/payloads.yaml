# Ways to find readings in a payload. docs/inputs.md has the rules.
monitors:
  # 21.75, from a probe that sends -127 or 85 when it fails
  - name: room
    topic: plant/{room}/temperature
    valid: {lower: -55, upper: 125}   # outside this, the sensor is at fault
    sentinels: [85]                   # error codes within that range
    # decimal: "."                    # needed only for numbers like 1,234
    baseline: {learn: 500}
    false_alarms: {every: 30d}

  # {"part": {"bore": "74.002", "type": "A7"}, "status": "ok", "at": "01.03.2025 09:00:00"}
  - name: bore
    topic: plant/{line}/gauge
    value: part.bore
    labels: {product: part.type}      # each product has its own baseline
    where: {status: [ok, rework]}     # other messages are left out
    time: at
    time_format: "%d.%m.%Y %H:%M:%S"  # not needed for RFC 3339 or epoch times
    timezone: Europe/Berlin           # of times that name no zone; UTC by default
    active_when:                      # chart only while this line runs
      topic: plant/{line}/state
      equals: running
      settle: 2m
    baseline: {learn: 250}
    false_alarms: {arl: 1000}

  # {"t": 1740816000000, "values": [{"id": "a", "v": 3.1}, {"id": "b", "v": 9.4}]}
  - name: gateway
    topic: gateways/{gateway}
    records: values                   # the paths below start at each record
    value: v
    labels: {sensor: id}
    time: t                           # absent from the record, so taken from the message
    baseline: {learn: 500}
    false_alarms: {every: 30d}

  # {"grams": [500.2, 499.8, 500.1, 500.4, 499.9], "n": 17}
  - name: fill
    topic: plant/{line}/checkweigher
    value: grams                      # an array is one subgroup
    sequence: n                       # a message that comes twice counts once
    chart: {type: xbar, n: 5}
    baseline: {learn: 125}
    false_alarms: {arl: 1000}
