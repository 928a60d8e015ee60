# Messages to people. See docs/messages.md; `monitord check --notify` sends a test to each address.
http:
  public_url: https://spc.plant.example   # where links lead; by default the listen address

notify:
  # Every alarm, with one message for each line.
  - url: "mailto://mail.plant.example:25?from=spc@plant.example&to=shift@plant.example"
    group_by: [line]          # by default all together
    # group_wait: 30s         # how long an alarm waits for others to share its message

  # The supervisor hears only of what matters and has been left alone.
  - url: "ntfys://ntfy.plant.example/supervisor"
    # url_env: SUPERVISOR_URL # or url_file, in place of url, for an address with a secret
    priority: high            # and above
    match: {line: [a, b], kind: [signal, spec]}   # `monitor`, `kind`, `stream` or labels
    after: 15m                # only if still unacknowledged by then

monitors:
  - name: bore
    topic: plant/{line}/bore
    value: diameter
    timezone: Europe/Berlin   # of the times in messages too; by default the machine's
    baseline: {learn: 2000}
    false_alarms: {every: 30d}
    alarm: {priority: high}
