"""Sparkplug B: its payload, and a host that follows births and deaths."""
