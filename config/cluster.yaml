# One file for `monitord bridge` and every `monitord worker`. See docs/cluster.md.
mqtt:
  url: mqtt://127.0.0.1:1883
  version: 5                  # lets the broker send 1,000 messages for each round trip to Kafka
  client_id: monitordplant1   # lets a bridge on another machine resume the session

kafka:
  brokers: [127.0.0.1:9092]
  # name: monitord            # of the topics and the workers' group; one for each bridge
  # partitions: 12            # the most workers; fixed once the topics exist
  # replicas: 3               # by default as Kafka's servers are set
  # retention: 7d             # of readings and events
  # takeover_after: 10s       # the silence after which a worker's streams move
  # security:                 # librdkafka's own names; by default none
  #   security.protocol: sasl_ssl
  #   ssl.ca.location: kafka-ca.pem
  #   sasl.mechanism: SCRAM-SHA-512
  #   sasl.username: monitord
  # password_env: KAFKA_PASSWORD   # or password_file

monitors:
  - name: bore
    topic: plant/{line}/bore
    value: diameter
    time: ts
    chart: {type: cusum}
    baseline: {known: {mean: 74, sigma: 0.01}}
    false_alarms: {every: 30d, period: 1s}
