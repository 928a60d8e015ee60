"""Errors, wording and fingerprints that every layer uses."""
