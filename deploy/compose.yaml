# The whole stack. It does not start until .env holds the four secrets: see docs/deployment.md.
# BIND=0.0.0.0 in .env opens MQTT, the page and Grafana to other machines.
name: monitord

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}  # the default driver never rotates

services:
  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    entrypoint: [sh, /mosquitto/config/start.sh]
    environment:
      MONITORD_MQTT_PASSWORD: ${MONITORD_MQTT_PASSWORD:?set it in .env}
      PLANT_MQTT_PASSWORD: ${PLANT_MQTT_PASSWORD:?set it in .env}
    ports: ["${BIND:-127.0.0.1}:1883:1883"]
    stop_grace_period: 1m  # a long queue takes time to save
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data

  monitord:
    <<: *confined
    build: {context: .., dockerfile: deploy/Dockerfile}
    init: true
    depends_on: [mosquitto]
    environment:
      MONITORD_MQTT_PASSWORD: ${MONITORD_MQTT_PASSWORD:?set it in .env}
      MONITORD_TOKEN: ${MONITORD_TOKEN:?set it in .env}
    ports: ["${BIND:-127.0.0.1}:9750:9750"]
    volumes:
      - ./monitord:/etc/monitord:ro
      - state:/var/lib/monitord
      - designs:/var/cache/monitord
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:9750/-/ready")
      start_period: 2m

  # Prometheus and Alertmanager have no login, so they stay on loopback.
  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *confined
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *confined
    image: grafana/grafana:12.3.1
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/plant.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["${BIND:-127.0.0.1}:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  mosquitto:
  state:
  designs:
  prometheus:
  alertmanager:
  grafana:
