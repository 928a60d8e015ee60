"""The configuration file: its models and how it is read."""

from monitord.settings.file import load_settings, parse_settings
from monitord.settings.monitor import Monitor
from monitord.settings.root import Settings

__all__ = ["Monitor", "Settings", "load_settings", "parse_settings"]
