"""Statistical process control for MQTT sensor streams. Every module here is internal."""
