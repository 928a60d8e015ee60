"""Charts for counts."""
