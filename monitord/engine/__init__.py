"""Readings and clock ticks in, events out. No I/O and no clock: every driver runs this code."""
