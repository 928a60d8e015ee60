"""Turns a stream's readings into the observations that its chart takes."""
