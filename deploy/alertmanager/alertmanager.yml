route:
  receiver: operators
  # One message names all the streams of a monitor that alarm together.
  group_by: [alertname, monitor]
  # Keep both under the 2 minutes for which the rules hold a short alarm.
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h
  routes:
    - matchers: ['priority="low"']
      repeat_interval: 24h

receivers:
  - name: operators
    webhook_configs:
      - url: https://replace-me.invalid/alerts

inhibit_rules:
  # Without a broker, deliveries to it are bound to be stuck.
  - source_matchers: ['alertname="MonitordBrokerDown"']
    target_matchers: ['alertname="MonitordDeliveriesStuck"', 'destination="mqtt"']
    equal: [instance]
