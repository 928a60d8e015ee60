"""Bytes to readings: MQTT payloads and files."""
