"""Sends alarm events to their destinations."""
