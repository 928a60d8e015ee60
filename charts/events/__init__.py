"""Charts for the time between events."""
