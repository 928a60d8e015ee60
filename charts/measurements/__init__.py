"""Charts for continuous measurements."""
