# A cluster on one machine, to try: Mosquitto, Kafka, a bridge, three workers and Prometheus.
# THIS FILE HAS NOT BEEN RUN, nor has monitord been run against Apache Kafka: see docs/cluster.md.
# It does not start until .env, in this folder, holds the two MQTT passwords.
name: monitord-cluster

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

x-monitord: &monitord
  <<: *service
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
    args: {EXTRAS: cluster}
  init: true
  read_only: true
  tmpfs: [/tmp]
  depends_on:
    kafka: {condition: service_healthy}

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    entrypoint: [sh, /mosquitto/config/start.sh]
    environment:
      MONITORD_MQTT_PASSWORD: ${MONITORD_MQTT_PASSWORD:?set it in .env}
      PLANT_MQTT_PASSWORD: ${PLANT_MQTT_PASSWORD:?set it in .env}
    ports: ["${BIND:-127.0.0.1}:1883:1883"]
    stop_grace_period: 1m
    volumes:
      - ../mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data

  # One server with no login, so it publishes no port. Production needs three, with TLS and SASL.
  kafka:
    <<: *service
    image: apache/kafka:4.0.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_OFFSETS_RETENTION_MINUTES: 525600  # state is void once the workers' offsets expire
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      start_period: 1m

  bridge:
    <<: *monitord
    command: [bridge, /etc/monitord/monitord.yaml]
    environment:
      MONITORD_MQTT_PASSWORD: ${MONITORD_MQTT_PASSWORD:?set it in .env}
    volumes:
      - ./monitord:/etc/monitord:ro
      - bridge:/var/lib/monitord

  worker:
    <<: *monitord
    command: [worker, /etc/monitord/monitord.yaml]
    deploy: {replicas: 3}
    volumes:
      - ./monitord:/etc/monitord:ro
      - designs:/var/cache/monitord

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - prometheus:/prometheus

volumes:
  mosquitto:
  kafka:
  bridge:
  designs:
  prometheus:
