"""MQTT messages, live or recorded, to the engine's inputs."""
