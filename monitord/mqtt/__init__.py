"""The connection to a broker, and the bundled broker."""
