#!/bin/sh
# Makes two logins from the environment, `monitord` and `plant`, and starts the broker.
set -eu
umask 077
passwords=/mosquitto/data/passwords
: > "$passwords"
mosquitto_passwd -b "$passwords" monitord "${MONITORD_MQTT_PASSWORD:?}"
mosquitto_passwd -b "$passwords" plant "${PLANT_MQTT_PASSWORD:?}"
exec mosquitto -c /mosquitto/config/mosquitto.conf
