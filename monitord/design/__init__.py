"""The process that designs limits, and its cache on disk."""
