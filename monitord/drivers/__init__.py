"""The daemon, replay and the cluster, which drive the one engine, and what they share."""
