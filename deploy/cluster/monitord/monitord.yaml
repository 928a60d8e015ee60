# The bridge and the workers of ../compose.yaml. Baseline files go beside this one.
mqtt:
  url: mqtt://mosquitto:1883
  version: 5
  username: monitord
  password_env: MONITORD_MQTT_PASSWORD
kafka:
  brokers: [kafka:9092]
http:
  listen: 0.0.0.0:9750
state_dir: /var/lib/monitord

# Replace this with your own; config/ has a sample for each chart.
monitors:
  - name: fill_weight
    topic: plant/{line}/weight
    unit: g
    chart: {type: cusum}
    baseline: {known: {mean: 500, sigma: 1.5}}
    false_alarms: {every: 30d, period: 1s}
